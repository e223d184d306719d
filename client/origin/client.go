// Package origin is a client for the Origin Storage API, and for servers that
// speak it, such as "ferry serve".
//
// A [Client] has a method for each call. It logs in when first used, and when
// its token expires it logs in again, once for all the goroutines that use it.
// It repeats nothing else. [NewStore] makes a Client a [client.Store], which
// adds what spans several calls, such as following a multipart join to its end.
//
// Paths are slash-separated, start at the account's root or [Config.Subdir],
// and must be UTF-8. The server judges all else about a name.
//
// Failures are [client.Error] values. Test their kind with [errors.Is], as in
// errors.Is(err, client.ErrNotFound), or get the API's own number with [Code].
package origin

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/internal/httpx"
)

// Auth is a way to prove who the caller is.
type Auth uint8

// The ways to log in.
const (
	// AuthLogin uses the login call, or authenticate if Subdir or Expiry is set.
	AuthLogin Auth = iota
	// AuthHTTP uses /account/login.
	AuthHTTP
	// AuthSigned signs each request: Username is the access key and Password the
	// secret key. It has no token, so only the Post methods work.
	AuthSigned
	// AuthAgent uses the Agent login, in which the password is never sent.
	AuthAgent
	// AuthAgentXML is AuthAgent with XML in place of JSON.
	AuthAgentXML
)

// Config says where a server is and how to log in. It needs URL, Username and Password.
type Config struct {
	URL      string
	Auth     Auth
	Username string

	// Password is called before each login, and each signed request. See [Secret].
	Password func(context.Context) (string, error)
	// Refused, if set, is told that the server has refused the password.
	// The Client never sends that password again.
	Refused func()
	// AskAgain, if set, reports after a refusal whether Password may now give another.
	AskAgain func() bool

	Subdir    string        // the folder that paths start at
	Expiry    time.Duration // of a token; the default is an hour
	EgressURL string        // where the account's root is downloaded from, if the server makes no links
	CAFile    string        // PEM certificates to trust besides the system's

	// StallAfter is how long a request may make no progress; the default is 20 s.
	StallAfter time.Duration
}

// Secret returns a [Config.Password] for a password that is at hand.
func Secret(password string) func(context.Context) (string, error) {
	return func(context.Context) (string, error) { return password, nil }
}

// Client calls one server as one user. It is safe for concurrent use.
type Client struct {
	config    Config
	transport *httpx.Transport
	logins    logins
	noLinks   atomic.Bool // the server has said that it makes no download links
}

// New checks the Config. It does not touch the network.
func New(config Config) (*Client, error) {
	_, urlErr := httpx.ParseEndpoint(config.URL)
	_, egressErr := httpx.ParseEndpoint(config.EgressURL)
	switch {
	case config.Password == nil:
		return nil, errors.New("there is no password")
	case urlErr != nil:
		return nil, errors.New("the url must look like https://host[:port], with no user name, password or query")
	case config.EgressURL != "" && egressErr != nil:
		return nil, errors.New("the egress url must look like https://host[/path], with no user name, password or query")
	case !utf8.ValidString(config.Subdir + config.Username):
		return nil, errors.New("the user name and the sub-directory must be UTF-8")
	}
	transport, err := httpx.NewTransport(httpx.Options{CAFile: config.CAFile, StallAfter: config.StallAfter})
	if err != nil {
		return nil, err
	}
	config.URL, config.EgressURL = strings.TrimRight(config.URL, "/"), strings.TrimRight(config.EgressURL, "/")
	config.Subdir = path.Join("/", config.Subdir)
	return &Client{config: config, transport: transport, logins: logins{turn: semaphore.NewWeighted(1), refusals: map[[sha256.Size]byte]error{}}}, nil
}

// Close logs out, if the server answers at once, and closes the connections.
func (c *Client) Close() error {
	const patience = 500 * time.Millisecond
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	_ = c.Logout(ctx) // the token expires by itself otherwise
	c.transport.CloseIdleConnections()
	return nil
}

func (c *Client) usesAgent() bool { return c.config.Auth == AuthAgent || c.config.Auth == AuthAgentXML }

// wirePath returns p as a request spells it. Only a token from a password
// login starts at Subdir by itself.
func (c *Client) wirePath(op, p string) (string, error) {
	if !utf8.ValidString(p) {
		return "", &client.Error{Op: op, Path: p, Kind: client.ErrInvalidName,
			Reason: "the name is not UTF-8, which Origin Storage cannot carry; rename it first"}
	}
	if p = path.Join("/", p); c.usesAgent() || c.config.Auth == AuthSigned {
		p = path.Join(c.config.Subdir, p)
	}
	return p, nil
}

// root returns where paths start, as replies spell it: "/account/subdir".
func (c *Client) root(ctx context.Context) (string, error) {
	login, err := c.login(ctx)
	if err != nil || login.Path != "" {
		return path.Join("/", login.Path), err
	}
	info, err := c.CheckToken(ctx)
	if c.usesAgent() || !strings.HasSuffix(info.Path, c.config.Subdir) {
		info.Path = path.Join(info.Path, c.config.Subdir)
	}
	return path.Join("/", info.Path), err
}

// relative returns a path from a reply as the Client's methods take it.
// If it is not below root, it stays as it is.
func relative(root, replied string) (p string, inside bool) {
	replied = path.Join("/", replied)
	if rest, ok := strings.CutPrefix(replied, strings.TrimSuffix(root, "/")+"/"); ok {
		return "/" + rest, true
	}
	return replied, false
}

func seconds(d time.Duration) int64 { return int64((d + time.Second - 1) / time.Second) }

func preferWait(d time.Duration) http.Header {
	return http.Header{"Prefer": {fmt.Sprint("wait=", seconds(d))}}
}
