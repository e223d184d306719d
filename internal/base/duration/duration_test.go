package duration

import (
	"math"
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"2w": 14 * day, "1h30m": 90 * time.Minute, "1d12h": 36 * time.Hour, "1d 12h": 36 * time.Hour, "90min": 90 * time.Minute,
		" 7 Days ": 7 * day, "1 day": day, "1.5d": 36 * time.Hour, "1y": 365 * day, "12H": 12 * time.Hour, "0": 0, "0d": 0,
		"+5s": 5 * time.Second, ".5h": 30 * time.Minute, "250ms": 250 * time.Millisecond, "3µs": 3000, "1d1ms": day + time.Millisecond,
		"65535d": 65535 * day, "999999y": math.MaxInt64,
	} {
		if got, err := Parse(text); err != nil || got != want {
			t.Errorf("%q is %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "5", "h", "-1h", "-1d", "1h30", "1 month", "1,5h", "1e3s", "1d-1h"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("%q is taken for %v", text, got)
		}
	}
}
