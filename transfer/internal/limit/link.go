package limit

import (
	"cmp"
	"container/list"
	"context"
	"sync"
	"time"
)

const (
	firstRequests = 32
	// Two pieces of the smallest size that S3 takes.
	firstBytes = 10 << 20
	// A stream counts for no less and no more than this, whatever its size.
	leastStream, mostStream = 16 << 10, 8 << 20
	mostFile                = 64 << 20
)

// Link decides how much one run has in flight. A user's limits are caps on that.
type Link struct {
	// Requests admits anything that takes about a round trip, such as a small file.
	Requests *Gate
	// Streams admits a request that carries bytes: a file, a piece or a range.
	Streams *Gate
	// Files admits a file that is sent, so that few large ones are under way at once.
	Files *Gate

	throttle *Throttle
	now      func() time.Time

	mu              sync.Mutex
	requests, bytes controller
	roundTrip       time.Duration
}

// NewLink returns a Link that knows nothing yet.
func (t *Throttle) NewLink() *Link {
	l := &Link{throttle: t, now: time.Now, requests: newController(firstRequests, 1), bytes: newController(firstBytes, 0.2)}
	l.Requests = &Gate{link: l, control: &l.requests, least: 1, most: 1}
	l.Streams = &Gate{link: l, control: &l.bytes, least: leastStream, most: mostStream}
	l.Files = &Gate{link: l, control: &l.bytes, least: 1, most: mostFile}
	return l
}

// Weight is what a file counts for among the Files: as much as its streams
// would together. A partSize of 0 is one stream.
func Weight(size, partSize int64) int64 {
	if partSize == 0 || partSize >= size {
		return min(size, mostStream)
	}
	return size/partSize*min(partSize, mostStream) + min(size%partSize, mostStream)
}

// Answered takes in how long a call took. The shortest is the round trip.
func (l *Link) Answered(after time.Duration) {
	const noRequest = 30 * time.Microsecond
	l.mu.Lock()
	defer l.mu.Unlock()
	if after > noRequest && (l.roundTrip == 0 || after < l.roundTrip) {
		l.roundTrip = after
	}
}

// Near reports whether one connection is likely to fill the link.
func (l *Link) Near() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.roundTrip < 5*time.Millisecond && l.throttle.Rate() == 0
}

// Rate returns the bytes a second that the link has been found to deliver, or 0.
func (l *Link) Rate() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return int64(l.bytes.best)
}

// Moved takes in bytes that have crossed the link.
func (l *Link) Moved(bytes int64) {
	l.change(func() {
		load := l.Streams.load()
		load.waiting = load.waiting || l.Files.load().waiting
		l.bytes.did(l.now(), float64(bytes), load, l.roundTrip)
	})
}

// Busy takes in that a server has asked for fewer requests, or that one has stalled.
func (l *Link) Busy() {
	l.change(func() {
		l.requests.busy(l.now(), l.Requests.load(), l.roundTrip)
		l.bytes.busy(l.now(), l.Streams.load(), l.roundTrip)
	})
}

// Retune applies a change to the Throttle's limits at once.
func (l *Link) Retune() { l.change(func() {}) }

func (l *Link) change(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
	for _, gate := range []*Gate{l.Requests, l.Streams, l.Files} {
		gate.admit()
	}
}

// A Gate admits work in the order in which it came, as far as the level allows.
type Gate struct {
	link        *Link
	control     *controller
	least, most int64 // what one holder counts for

	holders int
	held    int64
	waiting list.List // of *ticket
}

type ticket struct {
	cost     int64
	admitted chan struct{}
}

// Enter waits for a place for work of that many bytes.
func (g *Gate) Enter(ctx context.Context, size int64) (leave func(), err error) {
	t, place := g.queue(size)
	leave = func() { g.leave(t, place) }
	if err := cmp.Or(Await(ctx, t.admitted), ctx.Err()); err != nil {
		leave()
		return nil, err
	}
	return leave, nil
}

func (g *Gate) queue(size int64) (t *ticket, place *list.Element) {
	t = &ticket{min(max(size, g.least), g.most), make(chan struct{})}
	g.link.change(func() { place = g.waiting.PushBack(t) })
	return t, place
}

func (g *Gate) leave(t *ticket, place *list.Element) {
	l := g.link
	l.change(func() {
		select {
		case <-t.admitted:
			if g == l.Requests {
				g.control.did(l.now(), 1, g.load(), l.roundTrip)
			}
			g.holders, g.held = g.holders-1, g.held-t.cost
		default:
			g.waiting.Remove(place)
		}
	})
}

func (g *Gate) admit() {
	for g.waiting.Len() > 0 && g.holders < g.link.throttle.inFlight() {
		next := g.waiting.Front().Value.(*ticket)
		if !g.fits(g.holders+1, g.held+next.cost) {
			return
		}
		g.waiting.Remove(g.waiting.Front())
		g.holders, g.held = g.holders+1, g.held+next.cost
		close(next.admitted)
	}
}

// fits takes two of any size, so that one is sent while the other is read or answered.
func (g *Gate) fits(holders int, held int64) bool {
	return holders <= 1 || holders == 2 && g.control.level >= g.control.start || float64(held) <= g.control.level
}

func (g *Gate) load() load {
	return load{float64(g.held), !g.fits(g.holders, g.held), g.waiting.Len() > 0 && g.holders < g.link.throttle.inFlight()}
}

// Await waits for a channel to close, unless ctx ends first.
func Await(ctx context.Context, event <-chan struct{}) error {
	select {
	case <-event:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
