package auth

import (
	"errors"
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	freeFailures = 5
	firstBlock   = 30 * time.Second
	longestBlock = 24 * time.Hour
	remembered   = 2 * longestBlock
	maxAddresses = 100_000
)

// BlockedError refuses a login without looking at it.
type BlockedError struct{ Until time.Time }

func (e *BlockedError) Error() string {
	return "too many failed logins; this address is blocked until " + e.Until.Add(time.Second-1).UTC().Format(time.RFC3339)
}

// Lockout blocks addresses that keep failing to log in, twice as long each
// time. The zero value is ready to use, and a nil one blocks nobody.
type Lockout struct {
	mu      sync.Mutex
	records map[netip.Prefix]*record
}

type record struct {
	// By user, so that logging in as oneself does not excuse guessing at others.
	failures map[string]int
	last     time.Time
}

func (r *record) blockedUntil() time.Time {
	total := 0
	for _, n := range r.failures {
		total += n
	}
	if total < freeFailures {
		return time.Time{}
	}
	const doublings = 20 // more would overflow
	return r.last.Add(min(firstBlock<<min(total-freeFailures, doublings), longestBlock))
}

// Attempt runs login unless the address is blocked, and counts an [ErrRefused]
// against it. Attempts take turns, so sending many at once gains nothing.
func (l *Lockout) Attempt(from netip.Addr, username string, login func() error) error {
	if l == nil {
		return login()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	key := network(from)
	known := l.records[key]
	if known == nil || time.Since(known.last) > remembered {
		known = &record{failures: map[string]int{}}
	}
	if until := known.blockedUntil(); time.Now().Before(until) {
		return &BlockedError{until}
	}
	const maxName = 256
	username = string([]byte(username[:min(len(username), maxName)]))
	err := login()
	if err == nil {
		delete(known.failures, username)
	} else if errors.Is(err, ErrRefused) {
		known.failures[username]++
		known.last = time.Now()
		l.keep(key, known)
	}
	return err
}

func (l *Lockout) keep(key netip.Prefix, known *record) {
	if l.records == nil {
		l.records = map[netip.Prefix]*record{}
	}
	if len(l.records) >= maxAddresses {
		maps.DeleteFunc(l.records, func(_ netip.Prefix, r *record) bool {
			return len(l.records) > maxAddresses/2 || time.Since(r.last) > remembered
		})
	}
	l.records[key] = known
}

// network treats an IPv6 /64 as one address, since one host has them all.
func network(addr netip.Addr) netip.Prefix {
	addr = addr.Unmap()
	prefix, _ := addr.Prefix(min(addr.BitLen(), 64))
	return prefix
}
