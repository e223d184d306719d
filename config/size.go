package config

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var sizeSyntax = regexp.MustCompile(`^(\d+(?:\.\d+)?|\.\d+)\s*(?:([kmgt])(i?b?)|b|bytes?)?(?:/s)?$`)

// ParseSize reads a size such as "8M", "8 MB", "8MiB" or "1.5g/s". As in the
// GNU tools, M and MiB count in 1024s and MB in 1000s.
func ParseSize(text string) (Size, error) {
	match := sizeSyntax.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(text), " ")))
	if match == nil {
		return 0, fmt.Errorf("%.40q is not a size; write one such as 8MiB, 1.5G or 500 kB", text)
	}
	size, err := strconv.ParseFloat(match[1], 64)
	if prefix := match[2]; prefix != "" {
		base := 1024.0
		if match[3] == "b" {
			base = 1000
		}
		size *= math.Pow(base, float64(1+strings.Index("kmgt", prefix)))
	} else if size != math.Trunc(size) {
		return 0, fmt.Errorf("%.40q needs a unit, such as MiB", text)
	}
	if err != nil || size >= math.MaxInt64 {
		return 0, fmt.Errorf("%.40q is too large a size", text)
	}
	return Size(math.Ceil(size - 1e-6)), nil // a tiny size must not become 0, which means the default
}
