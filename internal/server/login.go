package server

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"path"
	"strconv"
	"time"

	"github.com/google/uuid"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/volume"
)

const (
	defaultExpiry  = 3600
	maxLoginExpiry = 86_400
)

// credentials are what the three password logins have in common.
type credentials struct {
	username, password string
	expiry, subdir     string
	basic              bool
}

// checkLogin is the one gate of every login route.
func (s *Server) checkLogin(x *exchange, username, proof string, prove func(password string) string) (user User, err error) {
	err = s.lockout.Attempt(x.peer(), username, func() error {
		user, err = s.keys.Users.Check(username, proof, prove)
		return err
	})
	x.user = user.Name
	return user, err
}

func (s *Server) logIn(x *exchange, given credentials) (token string, grant auth.Grant, err error) {
	seconds, validExpiry := parseNumber(given.expiry, defaultExpiry, maxLoginExpiry)
	switch {
	case given.username == "":
		return "", grant, errNoUsername
	case given.password == "":
		return "", grant, errNoPassword
	case !validExpiry || seconds == 0:
		return "", grant, errExpiry
	}
	if grant.User, err = s.checkLogin(x, given.username, given.password, func(password string) string { return password }); err != nil {
		return "", grant, err
	}
	if grant.Subdir, err = volume.Clean(given.subdir); err != nil {
		return "", grant, errSubdir
	}
	if grant.Subdir != "/" || !s.isGateway() { // a plain login need not wait for a store
		if info, err := s.files(grant).Stat(x.context(), "/"); errors.Is(err, volume.ErrUnavailable) {
			return "", grant, err
		} else if err != nil || !info.Dir {
			return "", grant, errSubdir
		}
	}
	token = uuid.NewString()
	expires := time.Now().Add(time.Duration(seconds) * time.Second)
	return token, grant, s.sessions.Start(token, auth.Session{Grant: grant, Expires: expires, Basic: given.basic})
}

func account(grant auth.Grant) originwire.Account {
	return originwire.Account{UID: grant.User.ID(), GID: grant.User.ID(), Path: grant.Display("/")}
}

func (s *Server) login(c *call) (any, error) {
	if !c.args.has("username") || !c.args.has("password") {
		return nil, &originwire.Fault{Code: originwire.CodeInternal, Message: "login needs a username and a password"}
	}
	token, grant, err := s.logIn(c.exchange, credentials{username: c.args.text("username"), password: c.args.text("password"), basic: true})
	if errors.Is(err, auth.ErrRefused) {
		loginCodes.refuse(c.exchange, err) // for the log
		return []any{nil, nil}, nil
	}
	details := account(grant)
	if !c.args.flag("detail") {
		details.Path = ""
	}
	return []any{token, details}, err
}

func (s *Server) authenticate(c *call) (any, error) {
	given := credentials{
		username: c.args.text("username"), password: c.args.text("password"), expiry: c.args.text("expiry"), subdir: c.args.text("subdir"),
	}
	refused := map[string]any{"uid": 0, "gid": 0, "token": nil, "path": path.Join("/", given.username, given.subdir)}
	if !c.args.has("username") || !c.args.has("password") {
		return refused, auth.ErrRefused
	}
	token, grant, err := s.logIn(c.exchange, given)
	if err != nil {
		return refused, err
	}
	// Only the tokens that the guide names end, so that clients which all use
	// one of the two calls do not keep logging each other out.
	s.sessions.EndIf(func(other auth.Session) bool { return other.Basic && other.User.Name == grant.User.Name })
	return originwire.Authenticated{Account: account(grant), Token: &token}, nil
}

func (s *Server) serveLogin(x *exchange) {
	given := credentials{username: x.header(originwire.Username), password: x.header(originwire.Password), expiry: x.header(originwire.Expiry)}
	names, err := newHeaderNames(cmp.Or(x.header(originwire.Encoding), x.header("X-Agile-Content-Encoding")))
	if err == nil {
		given.subdir, err = names.decode(x.header(originwire.Subdir))
	}
	var token string
	var grant auth.Grant
	if err == nil {
		token, grant, err = s.logIn(x, given)
	}
	if err != nil {
		refuseHTTP(x, codes{errNoUsername: originwire.CodeBadToken, errNoPassword: originwire.CodeBadToken, errExpiry: -34, errSubdir: -47, errEncoding: -51}, err)
		return
	}
	x.Header().Set(originwire.Token, token)
	x.Header().Set(originwire.UID, strconv.Itoa(grant.User.ID()))
	x.Header().Set(originwire.GID, strconv.Itoa(grant.User.ID()))
	x.Header().Set(originwire.Path, names.encode(grant.Display("/")))
	succeed(x, http.StatusOK, nil)
}

func (s *Server) logout(c *call) (any, error) {
	s.sessions.End(c.session)
	return 0, nil
}

func (s *Server) echo(c *call) (any, error) {
	if !c.args.has("operation") {
		return originwire.Echo{Operation: json.RawMessage(`"pong"`)}, nil
	}
	return originwire.Echo{Operation: c.args["operation"]}, nil
}

func (s *Server) checkToken(c *call) (any, error) {
	return originwire.TokenInfo{Account: account(c.session.Grant), Age: time.Since(c.session.Started).Seconds(), Username: c.user}, nil
}

func (s *Server) updateSession(c *call) (any, error) {
	seconds, ok := c.args.number("expire", 0, math.MaxInt32)
	if !ok {
		return nil, errExpiry
	}
	var expires time.Time
	if seconds > 0 {
		expires = time.Now().Add(time.Duration(seconds) * time.Second)
	}
	return 0, s.sessions.SetExpiry(c.token, expires)
}

func (s *Server) initKeyPair(c *call) (any, error) {
	if c.session.Subdir != "/" {
		return nil, fmt.Errorf("%w: a key pair would reach outside the token's sub-directory", volume.ErrDenied)
	}
	accessKey, secretKey, err := s.keys.NewPair(c.session.User)
	return originwire.KeyPair{AccessKey: accessKey, SecretKey: secretKey}, err
}
