package auth

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"
)

// MaxSessions is how many tokens one user may hold at a time.
const MaxSessions = 10_000

// The ways a call on a session can be refused.
var (
	ErrTooManySessions = fmt.Errorf("the user has %d sessions; log out of some, or let them expire", MaxSessions)
	ErrUpdated         = errors.New("the session's expiry has been set already")
)

// Session is a login.
type Session struct {
	Grant
	Started time.Time
	Expires time.Time // zero is never
	Basic   bool      // made by the login call, and so ended by authenticate

	family  tokenKey // shared with the tokens that it was refreshed from and to
	updated bool
}

func (s Session) live() bool { return s.Expires.IsZero() || time.Now().Before(s.Expires) }

// tokenKey is a token's hash, so that a look-up's timing tells nothing of tokens.
type tokenKey [sha256.Size]byte

func keyOf(token string) tokenKey { return sha256.Sum256([]byte(token)) }

// Sessions are kept in memory: after a restart, clients log in again.
// The zero value is ready to use.
type Sessions struct {
	mu     sync.Mutex
	byKey  map[tokenKey]Session
	counts map[string]int // by user
}

// Start makes token stand for the session. A session that came from Get stays
// one with its earlier tokens, and ends with them.
func (s *Sessions) Start(token string, session Session) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byKey == nil {
		s.byKey, s.counts = map[tokenKey]Session{}, map[string]int{}
	}
	name := session.User.Name
	if s.counts[name] >= MaxSessions {
		if s.drop(func(Session) bool { return false }); s.counts[name] >= MaxSessions {
			return ErrTooManySessions
		}
	}
	if session.family == (tokenKey{}) {
		session.family, session.Started = keyOf(token), time.Now()
	}
	s.byKey[keyOf(token)] = session
	s.counts[name]++
	return nil
}

// Get returns the session of a token that is valid.
func (s *Sessions) Get(token string) (Session, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	session, found := s.byKey[keyOf(token)]
	if !found || !session.live() {
		return Session{}, ErrBadToken
	}
	return session, nil
}

// SetExpiry works once for each token.
func (s *Sessions) SetExpiry(token string, expires time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	session, found := s.byKey[keyOf(token)]
	if !found {
		return ErrBadToken
	} else if session.updated {
		return ErrUpdated
	}
	session.Expires, session.updated = expires, true
	s.byKey[keyOf(token)] = session
	return nil
}

// End logs a session out.
func (s *Sessions) End(session Session) {
	s.EndIf(func(other Session) bool { return other.family == session.family })
}

// EndIf logs out the sessions that match.
func (s *Sessions) EndIf(match func(Session) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drop(match)
}

// drop removes the sessions that match or have expired.
func (s *Sessions) drop(match func(Session) bool) {
	maps.DeleteFunc(s.byKey, func(_ tokenKey, session Session) bool {
		if session.live() && !match(session) {
			return false
		}
		s.counts[session.User.Name]--
		return true
	})
}
