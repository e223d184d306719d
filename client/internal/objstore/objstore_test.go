package objstore

import (
	"context"
	"errors"
	"testing"
	"time"

	"ferry/client"
)

func TestTimesAreExact(t *testing.T) {
	for text, want := range map[string]time.Time{
		"1617602828.000000":    time.Unix(1617602828, 0),
		"1617602828.123456789": time.Unix(1617602828, 123456789),
		"-0.250000":            time.Unix(-1, 750_000_000),
	} {
		if got, ok := ParseTime(text); !ok || !got.Equal(want) || formatTime(want) != text {
			t.Errorf("%s is read as %v, and written as %s", text, got, formatTime(want))
		}
	}
	for _, text := range []string{"", "soon", "1.x", "99999999999999999"} {
		if got, ok := ParseTime(text); ok {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}

func TestCheckRefusesAnotherLength(t *testing.T) {
	sum := client.Bytes([]byte("ab"), time.Time{}).MD5
	for content, want := range map[string]error{"abab": nil, "aba": client.ErrChecksum, "ababa": client.ErrChecksum} {
		check := CheckSums(Name{}, []int64{2, 2}, []string{sum, sum})
		_, _ = check.Write([]byte(content))
		if err := check.Verify(); !errors.Is(err, want) {
			t.Errorf("%s gives %v", content, err)
		}
	}
}

func TestAFailedRenewalLeavesTheTokenInUse(t *testing.T) {
	logins := 0
	session := NewSession(func(context.Context, string) (Grant[string], error) {
		if logins++; logins > 1 {
			return Grant[string]{}, client.ErrTemporary
		}
		return Grant[string]{Value: "token", Renew: time.Now(), Expires: time.Now().Add(time.Hour)}, nil
	})
	for range 3 {
		if got, err := session.Value(t.Context()); got != "token" || err != nil {
			t.Fatalf("got %q, %v", got, err)
		}
	}
	if logins != 2 {
		t.Errorf("%d logins, want 2", logins)
	}
}
