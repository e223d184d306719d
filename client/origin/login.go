package origin

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"encoding/xml"
	"errors"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"time"

	"ferry/client"
	"ferry/internal/httpx"
	"ferry/internal/originwire"
)

const defaultExpiry = time.Hour

// errWrongPassword lies under the error of a login that must not be repeated.
var errWrongPassword = errors.New("the password was refused")

// Session is a login. The Agent login gives only the Token.
type Session struct {
	Token    string
	UID, GID int
	Path     string // "/account/subdir"
}

// Login logs in, unless the Client is logged in already. Other methods do this
// themselves, so it is needed only to learn the Session.
func (c *Client) Login(ctx context.Context) (Session, error) {
	t, err := c.login(ctx)
	if err != nil {
		return Session{}, err
	}
	return t.Session, nil
}

func (c *Client) loginSubject() subject { return subject{"log in as", c.config.Username, loginCodes} }

func (c *Client) logIn(ctx context.Context, password string) (t *token, err error) {
	var session Session
	lifetime := cmp.Or(c.config.Expiry, defaultExpiry)
	switch {
	case c.usesAgent():
		t, err = c.agentLogin(ctx, password)
	case c.config.Auth == AuthHTTP:
		session, err = c.loginHTTP(ctx, password, lifetime)
	case c.config.Subdir == "/" && c.config.Expiry == 0:
		// Unlike authenticate, this logs no other program out.
		session, err = c.loginRPC(ctx, password)
	default:
		session, err = c.authenticate(ctx, password, lifetime)
	}
	if t == nil {
		t = newToken(session, lifetime)
	}
	if tokenRefused(err) || err == nil && t.Token == "" {
		refusal := c.loginSubject().refused(originwire.CodeBadToken, "")
		refusal.Err = errWrongPassword
		return nil, refusal
	}
	return t, err
}

func (c *Client) loginRPC(ctx context.Context, password string) (Session, error) {
	var token string
	var account originwire.Account
	err := c.callWith(ctx, request{subject: c.loginSubject(), method: "login",
		params: params{"username": c.config.Username, "password": password, "detail": true}}, "", &[]any{&token, &account})
	return Session{token, account.UID, account.GID, account.Path}, err
}

func (c *Client) authenticate(ctx context.Context, password string, lifetime time.Duration) (Session, error) {
	result := originwire.Authenticated{Token: new("")}
	err := c.callWith(ctx, request{subject: c.loginSubject(), method: "authenticate",
		params: params{"username": c.config.Username, "password": password, "expiry": seconds(lifetime), "subdir": c.config.Subdir}}, "", &result)
	return Session{value(result.Token), result.UID, result.GID, result.Path}, err
}

func (c *Client) loginHTTP(ctx context.Context, password string, lifetime time.Duration) (Session, error) {
	header := http.Header{
		originwire.Username: {c.config.Username}, originwire.Password: {password}, originwire.Expiry: {strconv.FormatInt(seconds(lifetime), 10)},
	}
	setFolder(header, originwire.Subdir, c.config.Subdir)
	resp, err := c.send(ctx, c.loginSubject(), originwire.RouteLogin, header, nil, 0)
	if err == nil {
		err = c.loginSubject().check(resp)
	}
	uid, _ := strconv.Atoi(resp.Header.Get(originwire.UID))
	gid, _ := strconv.Atoi(resp.Header.Get(originwire.GID))
	return Session{resp.Header.Get(originwire.Token), uid, gid, repliedPath(header, resp.Header)}, err
}

// Logout ends the session, if there is one. A later call logs in again.
func (c *Client) Logout(ctx context.Context) error {
	switch t := c.logins.current.Swap(nil); {
	case t == nil:
		return nil
	case c.usesAgent():
		return c.agentCall(ctx, subject{op: "log out"}, originwire.RouteAgentLogout, t.Token, originwire.AgentRequest{}, nil)
	default:
		return c.callWith(ctx, newRequest("logout", "log out", "", nil), t.Token, nil)
	}
}

// Ping tests the connection without logging in. It returns the operation that
// it was given, or "pong" for "".
func (c *Client) Ping(ctx context.Context, operation string) (string, error) {
	var echo originwire.Echo
	err := c.callWith(ctx, echoRequest("ping", operation), "", &echo)
	return echoed(echo), err
}

// Noop is [Client.Ping] with the token.
func (c *Client) Noop(ctx context.Context, operation string) (string, error) {
	var echo originwire.Echo
	err := c.call(ctx, echoRequest("noop", operation), &echo)
	return echoed(echo), err
}

func (c *Client) noop(ctx context.Context, token string) error {
	return c.callWith(ctx, echoRequest("noop", ""), token, nil)
}

func echoRequest(method, operation string) request {
	return newRequest(method, method, "", params{"operation": cmp.Or(operation, "pong")})
}

func echoed(echo originwire.Echo) (operation string) {
	_ = json.Unmarshal(echo.Operation, &operation) // a string went out
	return operation
}

// TokenInfo describes the Client's token.
type TokenInfo struct {
	Username string
	UID, GID int
	Path     string
	Age      time.Duration
}

// CheckToken asks the server about the token.
func (c *Client) CheckToken(ctx context.Context) (TokenInfo, error) {
	var info originwire.TokenInfo
	err := c.call(ctx, newRequest("checkToken", "check the token", "", nil), &info)
	return TokenInfo{info.Username, info.UID, info.GID, info.Path, time.Duration(info.Age * float64(time.Second))}, err
}

// UpdateSession makes the token expire after a time, or for 0, never.
// It works once for each token.
func (c *Client) UpdateSession(ctx context.Context, expire time.Duration) error {
	r := newRequest("updateSession", "update the session", "", params{"expire": seconds(expire)})
	return c.withToken(ctx, r.subject, func(token string) error {
		err := c.callWith(ctx, r, token, nil)
		if t := c.logins.current.Load(); err == nil && t != nil && t.Token == token {
			c.logins.current.CompareAndSwap(t, newToken(t.Session, expire))
		}
		return err
	})
}

// KeyPair signs requests. See [AuthSigned].
type KeyPair struct{ AccessKey, SecretKey string }

// InitKeyPair makes a new key pair for the account. The earlier one stops working.
func (c *Client) InitKeyPair(ctx context.Context) (KeyPair, error) {
	var pair originwire.KeyPair
	err := c.call(ctx, newRequest("initKeyPair", "make a key pair", "", nil), &pair)
	return KeyPair{pair.AccessKey, pair.SecretKey}, err
}

func value[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}

func (c *Client) agentLogin(ctx context.Context, password string) (*token, error) {
	address, _ := url.Parse(c.config.URL) // New has checked it
	nonce := rand.Text() + rand.Text()
	return c.agentToken(ctx, originwire.RouteAgentLogin, "", originwire.AgentRequest{
		Username: c.config.Username, Nonce: nonce, Signature: originwire.AgentSignature(c.config.Username, address.Host, nonce, password),
	})
}

func (c *Client) agentToken(ctx context.Context, route, jwt string, body originwire.AgentRequest) (*token, error) {
	lifetime := min(cmp.Or(c.config.Expiry, defaultExpiry), originwire.AgentMaxSeconds*time.Second)
	body.Seconds = json.Number(strconv.FormatInt(seconds(lifetime), 10))
	var issued originwire.AgentToken
	if err := c.agentCall(ctx, c.loginSubject(), route, jwt, body, &issued); err != nil {
		return nil, err
	}
	// A server may give less time than was asked, but the clocks may differ too,
	// and must not cause a refresh before every call.
	const believable = 10 * time.Second
	if left := time.Until(time.Time(issued.Expires)); left > believable {
		lifetime = min(lifetime, left)
	}
	return newToken(Session{Token: issued.JWT}, lifetime), nil
}

func (c *Client) agentCall(ctx context.Context, about subject, route, jwt string, request originwire.AgentRequest, result any) error {
	var body bytes.Buffer
	header, unmarshal := http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json"}}, json.Unmarshal
	if c.config.Auth == AuthAgentXML {
		header, unmarshal = http.Header{"Content-Type": {"text/xml"}, "Accept": {"text/xml"}}, xml.Unmarshal
		_ = xml.NewEncoder(&body).EncodeElement(request, xml.StartElement{Name: xml.Name{Space: originwire.AgentNamespace, Local: path.Base(route)}})
	} else {
		_ = json.NewEncoder(&body).Encode(request)
	}
	if jwt != "" {
		header.Set("Authorization", "Bearer "+jwt)
	}
	resp, err := c.send(ctx, about, route, header, &body, int64(body.Len()))
	switch {
	case err != nil:
		return err
	case resp.Status != http.StatusOK:
		return agentFailure(about, resp)
	case result == nil:
		return nil
	}
	if err := unmarshal(resp.Body, result); err != nil {
		return about.garbled(err)
	}
	return nil
}

// agentFailure makes a block final too, since trying on can make it permanent.
func agentFailure(about subject, resp httpx.Reply) error {
	failure := about.failed(resp)
	if resp.Status == http.StatusInsufficientStorage {
		failure.Kind, failure.Reason = client.ErrLogin, `the server's disk is too full to record an Agent login; use auth = "login" to make room`
	}
	if resp.Status < http.StatusBadRequest || resp.Status >= http.StatusInternalServerError {
		return failure
	}
	failure.Kind, failure.Err = client.ErrLogin, nil
	switch said := httpx.Brief(message(resp)); resp.Status {
	case http.StatusUnauthorized, http.StatusForbidden:
		failure.Err = errWrongPassword
		failure.Reason = "the server refuses the login (" + said + "); check the user name, the password and the url's host"
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		failure.Reason = `the server has no Agent login; try auth = "login"`
	default:
		failure.Reason = cmp.Or(said, failure.Reason)
	}
	return failure
}
