//go:build linux

package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"ferry/internal/test/link"
)

// With -cutoff, a peer on a shaped link is stopped once it has lost to another by this much.
const (
	cutoffFactor = 1.5
	cutoffLeast  = 5 * time.Second
)

// A race is one piece of work, done by ferry and by each peer with default settings.
type race struct {
	name, title string // the title has a %s for the data
	backEnd     *backEnd
	shape       link.Shape
	data        dataset
	work        func(*trial) sample
	judgedBy    criterion
}

type criterion int

const (
	seconds criterion = iota
	secondsWithoutContent
	extraBytes
	memory
)

// timed tells the races that need the machine to themselves.
func (r race) timed() bool { return r.judgedBy == seconds || r.judgedBy == secondsWithoutContent }

// A trial is one contestant's turn, with a home and a link of its own.
type trial struct {
	tool        string
	user        *bench // reaches the store over the link
	link        *link.Link
	store       *store
	data        dataset
	files       string // the data, on the disk
	here, there string // new folders, on the disk and in the store
	cutoff      *atomic.Int64
}

func (r race) run(b *bench) {
	r.data = r.data.scaled(b.scale)
	tools := []string{"ferry"}
	if b.peers {
		tools = append(tools, r.backEnd.peers...)
	}
	samples := make([][]sample, len(tools))
	for range b.runs {
		var cutoff atomic.Int64
		var together sync.WaitGroup
		failures := make([]error, len(tools))
		for i, tool := range tools {
			together.Go(func() {
				if err := b.fork().attempt(func(user *bench) { samples[i] = append(samples[i], r.try(user, tool, &cutoff)) }); err != nil {
					failures[i] = fmt.Errorf("%s: %w", tool, err)
				}
			})
			// A peer that sends one file over a shaped link only waits, so the next need not.
			if waits := i > 0 && r.shape != unshaped && r.data.count == 1; r.timed() && !waits {
				together.Wait()
			}
		}
		together.Wait()
		check(errors.Join(failures...))
	}
	r.print(tools, samples)
}

func (r race) try(user *bench, tool string, cutoff *atomic.Int64) sample {
	store := user.store(r.backEnd)
	t := &trial{
		tool: tool, user: user, store: store, data: r.data, files: user.folderOf(r.data),
		here: user.home + "/copy", there: store.root + "/" + rand.Text(),
	}
	user.later(func() { store.wipe(t.there) })
	address := store.address
	if r.shape != unshaped {
		t.link = user.shape(r.shape, address)
		address = t.link.Addr
		if user.cutoff && tool != "ferry" {
			t.cutoff = cutoff
		}
	}
	store.use(user, address)
	return r.work(t)
}

func (t *trial) measure(args []string) sample {
	if t.cutoff == nil {
		return timed(t.user.command(t.tool, args...))
	}
	s := timedUntil(t.user.command(t.tool, args...), func(took time.Duration) bool {
		limit := time.Duration(t.cutoff.Load())
		return limit > 0 && took > max(limit, cutoffLeast)
	})
	t.cutoff.CompareAndSwap(0, int64(cutoffFactor*s.seconds*float64(time.Second)))
	return s
}

// checked compares every byte of a finished copy with the data.
func (t *trial) checked(s sample, copied string) sample {
	switch copied = t.store.forRclone(copied); {
	case s.stopped:
	case filepath.IsAbs(copied) && t.data.count > 1: // many times as fast as rclone
		t.store.direct.run("diff", "-rq", t.files, copied)
	default:
		// rclone and s5cmd leave their partial files behind when they are killed.
		oneWay := fmt.Sprint("--one-way=", t.tool != "ferry")
		t.store.direct.run("rclone", "check", "--download", "--checkers=16", oneWay, t.files, copied)
	}
	return s
}

const raceHeader = "\n| Name | Work | ferry | Peers | Link's limit | ferry / best peer |\n|---|---|---|---|---|---|"

func (r race) print(tools []string, samples [][]sample) {
	ours, ferry := r.judge(median(samples[0]))
	var peers []string
	best, ratio := math.Inf(1), ""
	for i, tool := range tools[1:] {
		theirs, text := r.judge(median(samples[i+1]))
		peers, best = append(peers, tool+" "+text), min(best, theirs)
		ratio = fmt.Sprintf("%.2f", ours/best)
	}
	slices.Sort(peers)
	fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", r.name, fmt.Sprintf(r.title, r.data), ferry, strings.Join(peers, "; "), r.limit(), ratio)
}

func (r race) judge(s sample) (value float64, text string) {
	peak := figure(s.mib) + " MiB"
	switch {
	case r.judgedBy == memory:
		return s.mib, peak
	case r.judgedBy == extraBytes:
		return s.extra, fmt.Sprintf("%.0f%%, %s", s.extra, peak)
	case s.stopped:
		return s.seconds, fmt.Sprintf("stopped at %s s, %s", figure(s.seconds), peak)
	}
	return s.seconds, fmt.Sprintf("%s s, %s", figure(s.seconds), peak)
}

// limit is what no program could beat: a handshake, one request, and the content at the link's full rate.
func (r race) limit() string {
	least := 2 * r.shape.RoundTrip.Seconds()
	switch {
	case r.shape == unshaped:
		return ""
	case r.judgedBy == extraBytes:
		return "0%"
	case r.judgedBy == seconds:
		least += float64(r.data.count) * float64(r.data.size) / r.shape.Total
	}
	return figure(least) + " s"
}
