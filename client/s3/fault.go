package s3

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
	"ferry/internal/policy/retry"
)

const longestDiskName = 255

// fault is a failure as the server reports it.
type fault struct {
	XMLName  xml.Name `xml:"Error"`
	Code     string
	Message  string
	Region   string // where the bucket is, if the request went elsewhere
	Endpoint string

	status int
	header http.Header
}

func parseFault(status int, header http.Header, body []byte) *fault {
	f := &fault{status: status, header: header}
	_ = newDecoder(body).Decode(f) // a proxy's page leaves only the status
	f.Region = cmp.Or(header.Get("X-Amz-Bucket-Region"), f.Region)
	if _, expected, ok := strings.Cut(f.Message, "expecting '"); ok && f.Region == "" {
		f.Region, _, _ = strings.Cut(expected, "'")
	}
	return f
}

func (f *fault) describe(r objstore.Request, keys Keys) error {
	e := httpx.StatusError(r.Op, r.Name.Path(), f.status, f.header)
	e.Code = cmp.Or(httpx.Brief(f.Code), e.Code)
	rejected := func(reason string) { e.Kind, e.Reason, e.Err = client.ErrLogin, reason, objstore.ErrRejected }
	if f.status/100 == 3 && f.destination() != "" {
		e.Reason = "the server sends this request on to " + f.destination() + "; if you trust that address, make it the url"
		return e
	}
	switch f.Code {
	case "InvalidAccessKeyId":
		rejected("the server does not know the access key id")
	case "SignatureDoesNotMatch":
		rejected("the access key id or the secret key is wrong")
	case "ExpiredToken", "TokenRefreshRequired", "InvalidToken", "InvalidTokenId":
		rejected("the session token is wrong or has expired; get new keys")
	case "RequestTimeTooSkewed":
		e.Kind, e.Reason = client.ErrLogin, "this computer's clock is too far from the server's; set it right"
	case "AuthorizationHeaderMalformed", "PermanentRedirect", "IllegalLocationConstraintException", "InvalidLocationConstraint":
		e.Kind, e.Reason = nil, "the bucket is in another region; check url and region"
	case "NoSuchBucket":
		e.Kind, e.Reason = client.ErrNotFound, "the bucket does not exist"
	case "NoSuchUpload":
		e.Kind, e.Reason = client.ErrNotFound, "the upload is not on the server"
	case "BucketAlreadyExists":
		e.Kind, e.Reason = client.ErrExists, "another account has a bucket of that name"
	case "BucketNotEmpty":
		e.Kind, e.Reason = client.ErrNotEmpty, "the bucket still holds files, old versions or unfinished uploads"
	case "InvalidBucketName":
		if r.Method == http.MethodPut {
			return badBucket(r.Op, r.Name.With(""))
		}
		e.Kind, e.Reason = client.ErrNotFound, "no bucket can have that name"
	case "KeyTooLongError", "KeyTooLong", "InvalidURI", "XMinioInvalidObjectName":
		e.Kind, e.Reason = client.ErrInvalidName, ""
	case "BadDigest", "InvalidDigest", "InvalidPart":
		e.Kind, e.Reason = client.ErrChecksum, "the server received other bytes than were sent"
	case "QuotaExceeded", "XMinioStorageFull", "XMinioAdminBucketQuotaExceeded":
		e.Kind, e.Reason = client.ErrNoSpace, "the quota or the disk is full"
	case "RequestTimeout", "IncompleteBody", "OperationAborted", "ConditionalRequestConflict":
		e.Kind, e.Reason = client.ErrTemporary, cmp.Or(f.text(keys), e.Reason)
	case "SlowDown":
		e.Kind, e.Err, e.Reason = client.ErrTemporary, client.ErrBusy, cmp.Or(f.text(keys), e.Reason)
	case "InvalidObjectState":
		e.Kind, e.Reason = nil, "the object is archived; restore it first"
	case "EntityTooSmall":
		e.Kind, e.Reason = nil, "a piece other than the last is smaller than the server allows"
	default:
		return f.describeStatus(r, e, keys)
	}
	return e
}

func (f *fault) describeStatus(r objstore.Request, e *client.Error, keys Keys) error {
	switch {
	case f.status == http.StatusRequestedRangeNotSatisfiable:
		e.Err = objstore.ErrRange
	case f.status == http.StatusPreconditionFailed && r.Header.Get("If-None-Match") != "":
		e.Kind, e.Reason = client.ErrExists, ""
	case f.status == http.StatusPreconditionFailed || f.Code == "PreconditionFailed":
		return objstore.Changed(r.Op, r.Name)
	case f.Code == "InternalError" && slices.ContainsFunc(strings.Split(r.Name.Key, "/"), func(name string) bool { return len(name) > longestDiskName }):
		e.Kind, e.Reason = client.ErrInvalidName, "the name may be too long for the server's disk; shorten it to 255 bytes"
	case f.status == http.StatusForbidden && r.Name.Container == "":
		e.Reason = "these keys may not list the buckets; name one in the path, such as /media"
	case f.status == http.StatusForbidden && keys.ID == "":
		e.Reason = "permission denied to a remote without keys"
	case e.Kind == nil, f.status == http.StatusNotImplemented:
		e.Reason = cmp.Or(f.text(keys), e.Reason)
	}
	return e
}

// text is the server's message, which may quote the request's headers.
func (f *fault) text(keys Keys) string { return objstore.WithoutSecret(f.Message, keys.SessionToken) }

const (
	mostTries    = 6
	longestPause = 30 * time.Second
)

// persist repeats one of the many requests behind a Store call, since the
// caller could only repeat them all.
func persist[T any](ctx context.Context, request func() (T, error)) (T, error) {
	return persistWhile(ctx, func(err error) bool { return errors.Is(err, client.ErrTemporary) }, request)
}

func persistWhile[T any](ctx context.Context, passing func(error) bool, request func() (T, error)) (T, error) {
	pauses := retry.NewBackoff(100 * time.Millisecond)
	for try := 1; ; try++ {
		result, err := request()
		if !passing(err) || try == mostTries {
			return result, err
		}
		if pause := pauses.After(err); pause > longestPause || retry.Sleep(ctx, pause) != nil {
			return result, err
		}
	}
}

// turnedAway reports whether a busy server has said that it did nothing.
func turnedAway(err error) bool {
	failure, ok := errors.AsType[*client.Error](err)
	return ok && (failure.Code == "SlowDown" || failure.Code == "SlowDownWrite" || failure.Code == "HTTP 429")
}
