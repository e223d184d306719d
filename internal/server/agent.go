package server

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/volume"
)

const maxAgentBytes = 16 << 10

var errAgentRequest = errors.New("bad request")

var agentCodes = codes{errAgentRequest: -1, errTooLarge: -1, auth.ErrSpent: -1}

// agentRoute answers in JSON or XML as it was asked, and refuses in plain text.
func agentRoute(handle func(*exchange, originwire.AgentRequest) (any, error), element string) func(*exchange) {
	return func(x *exchange) {
		var reply any
		request, isXML, err := readAgentRequest(x)
		if err == nil {
			reply, err = handle(x, request)
		}
		switch {
		case err != nil:
			refused := agentCodes.refuse(x, err)
			switch {
			case errors.Is(err, auth.ErrRefused), errors.Is(err, auth.ErrSpent):
				refused.status = http.StatusForbidden
			case errors.Is(err, auth.ErrBadToken):
				refused.status = http.StatusUnauthorized
				x.Header().Set("WWW-Authenticate", "Bearer")
			case errors.Is(volume.Classify(err), volume.ErrFull):
				refused.status = http.StatusInsufficientStorage // the nonce cannot be recorded
			}
			x.reply(refused.status, "text/plain; charset=utf-8", []byte(refused.Message+"\n"))
		case isXML:
			var body bytes.Buffer
			_ = xml.NewEncoder(&body).EncodeElement(reply, xml.StartElement{Name: xml.Name{Space: originwire.AgentNamespace, Local: element}})
			x.reply(http.StatusOK, "text/xml; charset=utf-8", body.Bytes())
		default:
			x.replyJSON(http.StatusOK, "application/json", reply)
		}
	}
}

func readAgentRequest(x *exchange) (request originwire.AgentRequest, isXML bool, err error) {
	body, err := x.readSmall(maxAgentBytes)
	if body = bytes.TrimSpace(body); err != nil || len(body) == 0 {
		return request, false, err
	}
	unmarshal := json.Unmarshal
	if isXML = body[0] == '<'; isXML {
		unmarshal = xml.Unmarshal
	}
	if unmarshal(body, &request) != nil {
		return request, isXML, fmt.Errorf("%w: the body is not the JSON or XML of this call", errAgentRequest)
	}
	return request, isXML, nil
}

func agentLifetime(request originwire.AgentRequest) (time.Duration, error) {
	seconds, ok := parseNumber(request.Seconds.String(), 0, originwire.AgentMaxSeconds)
	if !ok || seconds == 0 {
		return 0, fmt.Errorf("%w: seconds must be from 1 to %d", errAgentRequest, originwire.AgentMaxSeconds)
	}
	return time.Duration(seconds) * time.Second, nil
}

func (s *Server) agentLogin(x *exchange, request originwire.AgentRequest) (any, error) {
	lifetime, err := agentLifetime(request)
	if err != nil {
		return nil, err
	} else if request.Username == "" || request.Signature == "" || len(request.Nonce) < originwire.AgentMinNonce {
		return nil, fmt.Errorf("%w: a login needs a userName, a signature and a nonce of %d characters or more", errAgentRequest, originwire.AgentMinNonce)
	}
	user, err := s.checkLogin(x, request.Username, request.Signature, func(password string) string {
		return originwire.AgentSignature(request.Username, x.request.Host, request.Nonce, password)
	})
	if err != nil {
		return nil, err
	}
	if err := s.keys.SpendNonce(request.Nonce); err != nil {
		return nil, fmt.Errorf("the nonce: %w", err)
	}
	return s.issueJWT(auth.Session{Grant: auth.Grant{User: user, Subdir: "/"}}, lifetime)
}

// agentRefresh leaves the old token to expire, since requests may be under way with it.
func (s *Server) agentRefresh(x *exchange, request originwire.AgentRequest) (any, error) {
	session, err := s.sessions.Get(x.bearer())
	if err != nil {
		return nil, err
	}
	x.user = session.User.Name
	lifetime, err := agentLifetime(request)
	if err != nil {
		return nil, err
	}
	return s.issueJWT(session, lifetime)
}

func (s *Server) agentLogout(x *exchange, _ originwire.AgentRequest) (any, error) {
	session, err := s.sessions.Get(x.bearer())
	if err == nil {
		x.user = session.User.Name
		s.sessions.End(session)
	}
	return struct{}{}, err
}

// issueJWT makes a token that is looked up like any other, so a logout ends it.
func (s *Server) issueJWT(session auth.Session, lifetime time.Duration) (any, error) {
	session.Expires = time.Now().Add(lifetime)
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.RegisteredClaims{
		ID: rand.Text(), Subject: session.User.Name, IssuedAt: jwt.NewNumericDate(time.Now()), ExpiresAt: jwt.NewNumericDate(session.Expires),
	}).SignedString(originwire.MAC(s.state.Secret(), "jwt"))
	if err != nil {
		return nil, err
	}
	return originwire.AgentToken{JWT: token, Expires: originwire.AgentTime(session.Expires)}, s.sessions.Start(token, session)
}
