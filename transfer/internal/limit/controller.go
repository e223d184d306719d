package limit

import (
	"math"
	"time"
)

const (
	// A raise must bring this much more throughput to be followed by another,
	// and this much to be kept.
	rising, better = 1.2, 1.05
	// Work that is in flight is lost in a kill. So the level takes long strides
	// only as far as what the link delivers in this time.
	horizon = 4 * time.Second

	shortestSample, longestSample = 50 * time.Millisecond, 5 * time.Second
	firstRest, longestRest        = 500 * time.Millisecond, 16 * time.Second
)

// A controller finds how much work to keep in flight, from what gets done. It
// raises the level while throughput rises, takes back a raise that brought
// nothing, and tries again after ever longer rests. It has no clock of its own.
type controller struct {
	level float64
	start float64 // the first level, and the lowest but for a busy server
	// The share of what is in flight that must be done for a sample. It is small
	// while the first level is sought, and whole afterwards, which evens out buffers.
	sample float64

	before  float64 // the level before a raise that is on trial, or 0
	chances int     // samples left for that raise to show a gain
	best    float64 // work a second, at the last level that was kept
	stride  float64 // the factor of the next raise
	rest    time.Duration

	restUntil, calmFrom time.Time
	// The sample that is being taken.
	since   time.Time
	done    float64
	limited bool // work had to wait for the level
}

func newController(start, sample float64) controller {
	return controller{level: start, start: start, sample: sample, stride: 3, rest: firstRest}
}

// load is what a Gate holds.
type load struct {
	held    float64
	surplus bool // more than the level admits now, so it says nothing about that
	waiting bool // a higher level would admit more
}

// did takes in work that has been done.
func (c *controller) did(now time.Time, work float64, load load, roundTrip time.Duration) {
	if c.since.IsZero() || load.surplus {
		c.settle(now, roundTrip)
	}
	elapsed := now.Sub(c.since)
	if elapsed < 0 {
		return
	}
	c.done, c.limited = c.done+work, c.limited || load.waiting
	if elapsed < max(2*roundTrip, shortestSample) || c.done < load.held*c.sample && elapsed < longestSample {
		return
	}
	level := c.level
	if c.limited || c.before > 0 {
		c.judge(now, c.done/elapsed.Seconds(), load.held)
	}
	if c.since, c.done, c.limited = now, 0, false; c.level != level {
		c.settle(now, roundTrip)
	}
}

// settle puts the next sample off until new connections are under way and
// their buffers are full.
func (c *controller) settle(now time.Time, roundTrip time.Duration) {
	c.since, c.done = now.Add(max(3*roundTrip, shortestSample)), 0
}

func (c *controller) judge(now time.Time, rate, held float64) {
	onTrial := c.before > 0
	switch {
	case onTrial && rate > c.best*rising:
		// A link that is beginning to fill gets a shorter stride.
		c.stride, c.rest = min(max(rate/c.best*1.25, 1.5), 3), firstRest
		c.raise(rate, held)
	case onTrial && c.sample < 1 && c.chances > 1:
		c.chances--
	case onTrial:
		if rate < c.best*better || c.level > rate*horizon.Seconds()/2 {
			c.level = c.before
		}
		c.before, c.best = 0, max(c.best, rate)
		c.restAWhile(now)
	case rate < c.best/3: // the link has slowed
		c.level, c.best, c.rest = max(c.level*2*rate/c.best, min(c.start, c.level)), rate, firstRest
		c.restAWhile(now)
	case now.Before(c.restUntil):
		c.best = max(rate, c.best*0.9)
	default:
		c.raise(max(rate, c.best*0.9), held)
	}
}

func (c *controller) raise(rate, held float64) {
	if c.before, c.best = 0, rate; !c.limited {
		return
	}
	from := max(c.level, held)
	c.before, c.chances = c.level, 2
	c.level = math.Ceil(max(min(from*c.stride, rate*horizon.Seconds()), from*1.5))
}

func (c *controller) restAWhile(now time.Time) {
	c.restUntil, c.rest, c.stride, c.sample = now.Add(c.rest), min(2*c.rest, longestRest), 1.5, 1
}

// busy halves the level. Refusals that come together count as one.
func (c *controller) busy(now time.Time, load load, roundTrip time.Duration) {
	if now.Before(c.calmFrom) || load.surplus || load.held == 0 {
		return
	}
	c.calmFrom = now.Add(max(3*roundTrip, firstRest))
	c.level, c.before, c.best = max(min(c.level, load.held)/2, 1), 0, 0
	c.restAWhile(c.calmFrom)
	c.settle(now, roundTrip)
}
