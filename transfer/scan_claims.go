package transfer

import (
	"errors"
	"slices"
	"sync"

	"ferry/client"
	"ferry/transfer/internal/send"
)

var errTwoSources = errors.New("another source of this job goes to the same name; copy it separately, or keep both")

// claims knows which source each target is for. Whatever the conflict policy,
// a job must not overwrite what it has just put there.
type claims struct {
	mu      sync.Mutex
	sources map[client.Location]string
}

// newClaims returns nil if no root's target is, or lies in, another's.
func (s *scan) newClaims(roots []Pair) *claims {
	if !targetsNest(roots) {
		return nil
	}
	c := &claims{sources: map[client.Location]string{}}
	if s.run.job.ranBefore {
		records, _ := s.run.book.Files() // the journal reports its own failures
		for _, record := range slices.DeleteFunc(records, send.IsTrail) {
			c.sources[record.Target] = record.Source
		}
	}
	return c
}

func targetsNest(roots []Pair) bool {
	counts := map[client.Location]int{}
	for _, root := range roots {
		counts[root.To]++
	}
	for at, count := range counts {
		for ; count == 1 && !at.IsRoot(); count += counts[at] {
			at = at.Parent()
		}
		if count > 1 {
			return true
		}
	}
	return false
}

// take reports whether the target is the source's, making it so if it is nobody's.
func (c *claims) take(pair Pair) bool {
	if c == nil {
		return true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, owned := c.sources[pair.To]; !owned {
		c.sources[pair.To] = pair.From.String()
	}
	return c.sources[pair.To] == pair.From.String()
}
