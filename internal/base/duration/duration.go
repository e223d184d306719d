// Package duration reads the lengths of time that users type.
package duration

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"ferry/internal/base/lazy"
)

const day = 24 * time.Hour

var term = lazy.Regexp(`^(\d+\.?\d*|\.\d+)\s*(\pL+)\s*`)

// Parse reads numbers with units, such as "90min", "1h30m", "1d12h" or "2 weeks".
// What is longer than a [time.Duration] becomes the longest one.
func Parse(text string) (time.Duration, error) {
	rest := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "+")
	if exact, err := time.ParseDuration(rest); err == nil && exact >= 0 {
		return exact, nil
	}
	for total := 0.0; ; {
		parts := term().FindStringSubmatch(rest)
		if parts == nil || unit(parts[2]) == 0 {
			return 0, fmt.Errorf("%.40q is not a length of time; write it like 90s, 30m, 1h30m, 7d or 2w", text)
		}
		count, _ := strconv.ParseFloat(parts[1], 64) // too many digits give infinity
		total += count * float64(unit(parts[2]))
		if rest = rest[len(parts[0]):]; rest != "" {
			continue
		} else if total >= math.MaxInt64 {
			return math.MaxInt64, nil
		}
		return time.Duration(math.Round(total)), nil
	}
}

func unit(name string) time.Duration {
	switch name {
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return day
	case "w", "week", "weeks":
		return 7 * day
	case "y", "year", "years":
		return 365 * day
	}
	small, _ := time.ParseDuration("1" + name)
	return small
}
