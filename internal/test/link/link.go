// Package link is a long or slow network path on loopback, for tests and the benchmark.
package link

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	packetSize    = 64 << 10
	packetsOnWire = 256
	queue         = 20 * time.Millisecond // a short one, as a router has
)

// Shape describes a link. Rates are in bytes a second each way, and 0 is no limit.
type Shape struct {
	RoundTrip            time.Duration
	PerConnection, Total float64
}

// Link leads from an address on loopback to a target.
type Link struct {
	Addr string

	shape       Shape
	up, down    direction
	connections atomic.Int64
	stop        context.CancelFunc
}

// direction is what all connections share one way.
type direction struct {
	pace
	delivered atomic.Int64
}

// Start opens a link to target, which is HOST:PORT. The caller must close it.
func Start(target string, shape Shape) (*Link, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	l := &Link{Addr: listener.Addr().String(), shape: shape, stop: stop}
	l.up.rate, l.down.rate = shape.Total, shape.Total
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			l.connections.Add(1)
			go l.connect(ctx, near, target)
		}
	}()
	return l, nil
}

// Close cuts every connection.
func (l *Link) Close() { l.stop() }

// Up returns the bytes that have reached the target.
func (l *Link) Up() int64 { return l.up.delivered.Load() }

// Down returns the bytes that have come back from the target.
func (l *Link) Down() int64 { return l.down.delivered.Load() }

// Connections returns how many have been opened.
func (l *Link) Connections() int64 { return l.connections.Load() }

func (l *Link) connect(ctx context.Context, near net.Conn, target string) {
	defer near.Close()
	time.Sleep(l.shape.RoundTrip) // the handshake
	far, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer far.Close()
	ctx, end := context.WithCancel(ctx)
	defer end()
	go func() { l.carry(far, near, &l.up); end() }()
	go func() { l.carry(near, far, &l.down); end() }()
	<-ctx.Done()
}

type packet struct {
	data *[packetSize]byte
	size int
	due  time.Time
}

var buffers = sync.Pool{New: func() any { return new([packetSize]byte) }}

func (l *Link) carry(to, from net.Conn, way *direction) {
	wire, own := make(chan packet, packetsOnWire), &pace{rate: l.shape.PerConnection}
	go func() {
		defer close(wire)
		for {
			data := buffers.Get().(*[packetSize]byte)
			n, err := from.Read(data[:])
			now := time.Now()
			sent := own.after(now, n)
			if shared := way.after(now, n); shared.After(sent) {
				sent = shared
			}
			wire <- packet{data, n, sent.Add(l.shape.RoundTrip / 2)}
			if err != nil {
				return
			}
			time.Sleep(time.Until(sent) - queue)
		}
	}()
	for p := range wire {
		time.Sleep(time.Until(p.due))
		n, _ := to.Write(p.data[:p.size]) // when one side goes, the other's read ends too
		way.delivered.Add(int64(n))
		buffers.Put(p.data)
	}
}

// pace hands out the times at which bytes have left a wire of a given speed.
type pace struct {
	rate float64
	mu   sync.Mutex
	free time.Time
}

func (p *pace) after(ready time.Time, bytes int) time.Time {
	if p.rate == 0 {
		return ready
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.free.Before(ready) {
		p.free = ready
	}
	p.free = p.free.Add(time.Duration(float64(bytes) / p.rate * float64(time.Second)))
	return p.free
}
