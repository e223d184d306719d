// Package suggest finds what a mistyped word was meant to be.
package suggest

import "strings"

const longestWord = 64

// Nearest returns the known word that takes the fewest edits to reach from
// word, ignoring case. It returns "" only if none is known.
func Nearest(word string, known []string) string {
	typed := []rune(strings.ToLower(word))
	typed = typed[:min(len(typed), longestWord)]
	best, least := "", 0
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		cost := 2 * distance(typed, []rune(lower))
		if strings.HasPrefix(lower, string(typed)) || strings.HasSuffix(string(typed), lower) {
			cost = min(cost, 3) // "user" means "username", and "auth_url" means "url"
		}
		if best == "" || cost < least {
			best, least = candidate, cost
		}
	}
	return best
}

// distance counts insertions, deletions, substitutions and swaps of neighbours.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-2][j-2])
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
