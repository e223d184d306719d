package limit

import (
	"container/list"
	"slices"
	"testing"
	"time"
)

const mib = 1 << 20

// wire is a simulated link. Speeds are in MiB a second.
type wire struct {
	roundTrip       time.Duration
	each, all       float64
	buffer          float64       // bytes that a new request seems to send at once
	slowsAt         time.Duration // when all falls to a twentieth
	refusesPast     int           // streams
	size, pieceSize int64
}

type stream struct {
	ticket *ticket
	place  *list.Element
	from   time.Duration
	sent   float64
}

// outcome is what sending over a wire came to.
type outcome struct {
	took            time.Duration
	atRisk          float64 // the most bytes of unfinished pieces, in the second half
	streamsLate     int     // the most at once, in the second half
	refused, pieces int
}

func (w wire) send() (o outcome) {
	const tick = 10 * time.Millisecond
	throttle := New(1)
	throttle.Tune(256, 0)
	link := throttle.NewLink()
	link.now = func() time.Time { return time.Unix(0, 0).Add(o.took) }
	link.Answered(w.roundTrip)
	total := int(w.size / w.pieceSize)
	var flying []*stream
	var next *stream
	for ; o.pieces < total; o.took += tick {
		for o.pieces+len(flying) < total {
			if next == nil {
				next = &stream{}
				next.ticket, next.place = link.Streams.queue(w.pieceSize)
			}
			if link.Streams.waiting.Len() > 0 {
				break
			}
			next.from, flying, next = o.took+2*w.roundTrip, append(flying, next), nil
		}
		all, atRisk := w.all, 0.0
		if w.slowsAt > 0 && o.took > w.slowsAt {
			all /= 20
		}
		moving := slices.DeleteFunc(slices.Clone(flying), func(s *stream) bool { return o.took < s.from })
		for i, s := range moving {
			if w.refusesPast > 0 && i >= w.refusesPast && s.sent == 0 {
				s.from, o.refused = o.took+time.Second, o.refused+1
				link.Busy()
				continue
			}
			seen := func() float64 { return min(s.sent+w.buffer, float64(w.pieceSize)) }
			before := seen() * min(s.sent, 1)
			s.sent += min(w.each, all/float64(len(moving))) * mib * tick.Seconds()
			link.Moved(int64(seen() - before))
			if atRisk += s.sent; s.sent >= float64(w.pieceSize) {
				link.Streams.leave(s.ticket, s.place)
				flying, o.pieces = slices.DeleteFunc(flying, func(other *stream) bool { return other == s }), o.pieces+1
			}
		}
		if o.pieces > total/2 {
			o.atRisk, o.streamsLate = max(o.atRisk, atRisk), max(o.streamsLate, len(flying))
		}
	}
	return o
}

func TestTheLevelFillsAnyLink(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		wire
		within      time.Duration
		mostStreams int
	}{
		"far":                  {wire{roundTrip: 50 * ms, each: 5, all: 100, size: 512 * mib}, 7 * time.Second, 64},
		"10 ms":                {wire{roundTrip: 10 * ms, each: 5, all: 100, size: 512 * mib}, 7 * time.Second, 64},
		"200 ms":               {wire{roundTrip: 200 * ms, each: 5, all: 100, size: 512 * mib}, 10 * time.Second, 90},
		"a middle-sized file":  {wire{roundTrip: 50 * ms, each: 5, all: 100, size: 30 * mib}, 1700 * ms, 6},
		"one connection fills": {wire{roundTrip: ms, each: 100, all: 100, size: 2000 * mib}, 21 * time.Second, 12},
		"narrow":               {wire{roundTrip: 50 * ms, each: 4, all: 4, size: 120 * mib}, 32 * time.Second, 3},
		"slow connections":     {wire{roundTrip: 200 * ms, each: 0.25, all: 5, size: 500 * mib}, 135 * time.Second, 40},
		"it slows down":        {wire{roundTrip: 50 * ms, each: 5, all: 100, size: 1000 * mib, slowsAt: 3 * time.Second}, 170 * time.Second, 8},
	} {
		for _, c.buffer = range []float64{0, 128 << 10, 512 << 10} {
			c.pieceSize = 5 * mib
			if o := c.send(); o.took > c.within || o.streamsLate > c.mostStreams {
				t.Errorf("%s, with buffers of %.0f: took %v, with up to %d streams", name, c.buffer, o.took, o.streamsLate)
			}
		}
	}
}

func TestAKillOnANarrowLinkCostsLittle(t *testing.T) {
	for _, roundTrip := range []time.Duration{time.Millisecond, 50 * time.Millisecond, 200 * time.Millisecond} {
		for _, buffer := range []float64{0, 128 << 10, 512 << 10} {
			w := wire{roundTrip: roundTrip, each: 4, all: 4, buffer: buffer, size: 120 * mib, pieceSize: 5 * mib}
			if o := w.send(); o.atRisk > 0.15*float64(w.size) {
				t.Errorf("%+v: a kill could cost %.1f MiB", w, o.atRisk/mib)
			}
		}
	}
}

func TestABusyServerGetsFewerStreams(t *testing.T) {
	o := wire{roundTrip: 50 * time.Millisecond, each: 5, all: 100, refusesPast: 6, size: 2000 * mib, pieceSize: 5 * mib}.send()
	if o.refused > o.pieces/2 || o.took > 130*time.Second {
		t.Errorf("%d of %d pieces were refused, and it took %v", o.refused, o.pieces, o.took)
	}
}

func TestParallelIsACap(t *testing.T) {
	throttle := New(1)
	throttle.Tune(3, 0)
	link := throttle.NewLink()
	for range 5 {
		link.Requests.queue(0)
	}
	before := link.Requests.holders
	throttle.Tune(4, 0)
	if link.Retune(); before != 3 || link.Requests.holders != 4 {
		t.Errorf("%d were admitted, and %d after raising the cap", before, link.Requests.holders)
	}
}

// Files that held back their own streams would make every raise look useless.
func TestFilesOfOneStreamAreAdmittedAsTheirStreamsAre(t *testing.T) {
	throttle := New(1)
	throttle.Tune(256, 0)
	link := throttle.NewLink()
	link.bytes.level = 80 * mib
	for range 20 {
		link.Files.queue(Weight(30*mib, 0))
		link.Streams.queue(30 * mib)
	}
	if link.Files.holders != 10 || link.Streams.holders != 10 {
		t.Errorf("%d files and %d streams were admitted", link.Files.holders, link.Streams.holders)
	}
}
