package httpx

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"ferry/client"
)

// Wrap names the call that a request belonged to, keeping the kind of its error, if any.
// It drops the URL that net/http adds, because a query may hold a signature.
func Wrap(op, path string, err error) error {
	if err == nil {
		return nil
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return &client.Error{Op: op, Path: path, Err: err}
}

// StatusError describes a failed reply by its HTTP status alone. A back end
// refines it where its protocol says more.
func StatusError(op, path string, status int, header http.Header) *client.Error {
	failure := &client.Error{Op: op, Path: path, Code: "HTTP " + strconv.Itoa(status)}
	switch {
	case status == http.StatusNotFound:
		failure.Kind = client.ErrNotFound
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		failure.Kind = client.ErrDenied
	case status == http.StatusInsufficientStorage:
		failure.Kind = client.ErrNoSpace
	case status == http.StatusNotImplemented:
		failure.Kind, failure.Reason = client.ErrUnsupported, "the server cannot do this"
	case status == http.StatusTooManyRequests:
		failure.Kind, failure.Err, failure.Reason = client.ErrTemporary, client.ErrBusy, "the server is busy"
	case status == http.StatusServiceUnavailable: // the reply to a HEAD cannot say SlowDown
		failure.Kind, failure.Err, failure.Reason = client.ErrTemporary, client.ErrBusy, "the server is failing"
	case status == http.StatusRequestTimeout, status >= http.StatusInternalServerError:
		failure.Kind, failure.Reason = client.ErrTemporary, "the server is failing"
	default:
		failure.Reason = "the server answered " + strconv.Quote(http.StatusText(status))
	}
	failure.RetryAfter = retryAfter(header.Get("Retry-After"))
	return failure
}

func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if when, err := http.ParseTime(value); err == nil {
		return max(time.Until(when), 0)
	}
	return 0
}

func stallError(host string, limit time.Duration) error {
	return &client.Error{Kind: client.ErrTemporary, Err: client.ErrBusy, Reason: fmt.Sprintf("the connection to %s stalled for %s", host, limit)}
}

func networkError(host string, err error) error {
	failure := &client.Error{Kind: client.ErrTemporary, Err: err}
	if cert, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		failure.Kind = client.ErrLogin
		failure.Reason = fmt.Sprintf("the certificate of %s is not trusted (%v); for a private authority, set ca_file", host, cert.Err)
	} else if record, ok := errors.AsType[tls.RecordHeaderError](err); ok && record.Conn != nil {
		failure.Kind = client.ErrLogin
		failure.Reason = fmt.Sprintf("%s does not speak TLS; check the url's port, or write http:// if that is meant", host)
	} else if dial, ok := errors.AsType[*net.OpError](err); ok && (dial.Op == "dial" || dial.Op == "proxyconnect") {
		failure.Reason = fmt.Sprintf("cannot reach %s (%s); check the url and the network", host, rootCause(err))
	} else {
		failure.Reason = fmt.Sprintf("the connection to %s broke (%s)", host, rootCause(err))
	}
	return failure
}

func rootCause(err error) string {
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return dns.Err
	}
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		return call.Err.Error()
	}
	return err.Error()
}

// Brief makes one short line of a server's message.
func Brief(message string) string {
	const most = 200
	line := []rune(strings.Join(strings.Fields(message), " "))
	if len(line) > most {
		return string(line[:most]) + "..."
	}
	return string(line)
}

// ParseEndpoint checks a server's address, and drops a slash at its end.
func ParseEndpoint(address string) (*url.URL, error) {
	endpoint, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || endpoint.Host == "" || endpoint.Scheme != "http" && endpoint.Scheme != "https" ||
		endpoint.User != nil || endpoint.RawQuery != "" || endpoint.Fragment != "" {
		return nil, errors.New("the url must look like https://host/path, without a user name or a query")
	}
	return endpoint, nil
}
