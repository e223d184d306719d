// Package match reads what the user types to pick out files.
package match

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"

	"ferry/client"
	"ferry/config"
	"ferry/internal/base/duration"
	"ferry/internal/base/lazy"
)

// Fuzzy reports whether the characters of query occur in text in that order.
func Fuzzy(query, text string) bool {
	for _, r := range query {
		at := strings.IndexRune(text, r)
		if at < 0 {
			return false
		}
		_, size := utf8.DecodeRuneInString(text[at:])
		text = text[at+size:]
	}
	return true
}

// Name returns a test for names that contain pattern, or that match it if it is
// a glob. Case counts only if the pattern has a capital.
func Name(pattern string) func(name string) bool {
	return matcher(pattern, func(pattern, name string) bool { return strings.Contains(name, pattern) })
}

func matcher(pattern string, plain func(pattern, name string) bool) func(string) bool {
	anyCase := pattern == strings.ToLower(pattern)
	glob := strings.ContainsAny(pattern, "*?[{") && doublestar.ValidatePattern(pattern)
	return func(name string) bool {
		if anyCase {
			name = strings.ToLower(name)
		}
		if glob {
			return strings.Contains(name, pattern) || doublestar.MatchUnvalidated(pattern, name)
		}
		return plain(pattern, name)
	}
}

// Query is what to find. An entry must meet all of its terms.
type Query struct {
	paths   []func(relative string) bool
	details []func(client.Entry) bool
}

var comparison = lazy.Regexp(`^(size|age)?([<>]=?)(.*)$`)

// ParseQuery reads terms separated by blanks: part of a name, a glob,
// "size>100M" or "age<7d".
func ParseQuery(text string, now time.Time) (Query, error) {
	var q Query
	for term := range strings.FieldsSeq(text) {
		if parts := comparison().FindStringSubmatch(term); parts != nil {
			test, err := parseComparison(parts[1], parts[2], parts[3], now)
			if err != nil {
				return q, err
			}
			q.details = append(q.details, test)
			continue
		}
		matches, wholePath := matcher(term, Fuzzy), strings.Contains(term, "/")
		q.paths = append(q.paths, func(relative string) bool {
			if !wholePath {
				relative = relative[strings.LastIndexByte(relative, '/')+1:]
			}
			return matches(relative)
		})
	}
	return q, nil
}

func parseComparison(subject, sign, amount string, now time.Time) (func(client.Entry) bool, error) {
	more, orEqual := sign[0] == '>', len(sign) == 2
	size, err := config.ParseSize(amount)
	if bytes := int64(size); subject == "size" || subject == "" && err == nil {
		return func(e client.Entry) bool {
			return e.Kind == client.File && (e.Size == bytes && orEqual || e.Size != bytes && e.Size > bytes == more)
		}, err
	}
	limit, err := duration.Parse(amount)
	return func(e client.Entry) bool { return !e.ModTime.IsZero() && now.Sub(e.ModTime) > limit == more }, err
}

// MatchesPath tests the path below the folder being searched.
func (q Query) MatchesPath(relative string) bool { return all(q.paths, relative) }

// NeedsDetails reports whether the query asks about size or age.
func (q Query) NeedsDetails() bool { return len(q.details) > 0 }

// MatchesDetails tests the size and the age.
func (q Query) MatchesDetails(entry client.Entry) bool { return all(q.details, entry) }

func all[T any](tests []func(T) bool, value T) bool {
	return !slices.ContainsFunc(tests, func(test func(T) bool) bool { return !test(value) })
}
