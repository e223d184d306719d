package transfer

import (
	"errors"
	"sync"

	"ferry/client"
)

var errTwoSources = errors.New("another source of this job goes to the same name; copy it separately, or keep both")

// owners knows which source each target is for. Whatever the conflict policy,
// a job must not overwrite what it has just put there.
type owners struct {
	mu      sync.Mutex
	sources map[client.Location]string
}

// newOwners returns nil if no root's target is, or lies in, another's.
func (p *pass) newOwners(roots []Pair) *owners {
	if !targetsNest(roots) {
		return nil
	}
	o := &owners{sources: map[client.Location]string{}}
	if p.job.ranBefore {
		records, _ := p.queue.journal().Files(string(p.job.id)) // the journal reports its own failures
		for _, record := range records {
			o.sources[record.Target] = record.Source
		}
	}
	return o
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
func (o *owners) take(pair Pair) bool {
	if o == nil {
		return true
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if _, owned := o.sources[pair.To]; !owned {
		o.sources[pair.To] = pair.From.String()
	}
	return o.sources[pair.To] == pair.From.String()
}
