package auth

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"ferry/internal/server/state"
)

func TestABlockGrowsAndEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lockout Lockout
		try := func(from, user string, outcome error) time.Duration {
			err := lockout.Attempt(netip.MustParseAddr(from), user, func() error { return outcome })
			if blocked, ok := errors.AsType[*BlockedError](err); ok {
				return time.Until(blocked.Until)
			}
			return 0
		}
		for range freeFailures - 1 {
			try("2001:db8::1", "victim", ErrRefused)
			try("2001:db8::1", "guesser", nil)
		}
		for want := firstBlock; want < 4*longestBlock; want *= 2 {
			try("2001:db8::1", "victim", ErrRefused)
			if got := try("2001:db8::2", "victim", nil); got != min(want, longestBlock) {
				t.Fatalf("blocked for %v, want %v", got, min(want, longestBlock))
			}
			if try("192.0.2.1", "victim", nil) != 0 {
				t.Fatal("another address is blocked")
			}
			time.Sleep(min(want, longestBlock))
		}
		try("2001:db8::1", "victim", nil)
		if try("2001:db8::1", "victim", ErrRefused); try("2001:db8::1", "victim", nil) != 0 {
			t.Error("the right password did not clear the count")
		}
	})
}

func TestSessionsExpireAndAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sessions Sessions
		start := func(user string, i int) error {
			return sessions.Start(fmt.Sprint(user, i), Session{Grant: Grant{User: User{Name: user}}, Expires: time.Now().Add(time.Hour)})
		}
		for i := range MaxSessions {
			if err := start("a", i); err != nil {
				t.Fatal(err)
			}
		}
		if !errors.Is(start("a", -1), ErrTooManySessions) || start("b", 0) != nil {
			t.Error("the limit is not one of each user")
		}
		_ = sessions.SetExpiry("a0", time.Time{})
		time.Sleep(time.Hour)
		_, forever := sessions.Get("a0")
		if _, expired := sessions.Get("a1"); forever != nil || expired == nil || start("a", -1) != nil {
			t.Errorf("after an hour: the lasting token gives %v, the other %v", forever, expired)
		}
	})
}

func TestALinkOutlivesTheProcessButNotItsTime(t *testing.T) {
	dir, user := t.TempDir(), User{Name: "a", Root: "/"}
	open := func() Keys {
		st, err := state.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		return Keys{Users{"a": user}, st}
	}
	for validFor, want := range map[time.Duration]error{time.Hour: nil, -2 * time.Second: ErrBadLink} {
		query := open().SignLink(Grant{user, "/"}, "/file", time.Now().Add(validFor))
		if _, err := open().CheckLink("/file", query); !errors.Is(err, want) {
			t.Errorf("a link for %v gave %v", validFor, err)
		}
	}
}
