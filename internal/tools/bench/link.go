//go:build linux

package main

import (
	"net"
	"time"
)

const roundTrip = 50 * time.Millisecond

// link shapes TCP connections as a long-distance path would.
type link struct {
	roundTrip time.Duration
	rate      float64 // bytes a second for each connection and direction; 0 is no limit
}

// shape returns a loopback address that leads to target over the link.
func (b *bench) shape(l link, target string) (address string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	b.later(func() { _ = listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go l.connect(near, target)
		}
	}()
	return listener.Addr().String()
}

func (l link) connect(near net.Conn, target string) {
	defer near.Close()
	time.Sleep(l.roundTrip) // the handshake
	far, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer far.Close()
	ended := make(chan struct{}, 2)
	go func() { l.carry(far, near); ended <- struct{}{} }()
	go func() { l.carry(near, far); ended <- struct{}{} }()
	<-ended
}

func (l link) carry(to, from net.Conn) {
	type packet struct {
		data []byte
		due  time.Time
	}
	const packetSize, packetsOnWire = 64 << 10, 64
	wire, spare := make(chan packet, packetsOnWire), make(chan []byte, packetsOnWire+2)
	go func() {
		defer close(wire)
		for free := time.Now(); ; {
			var buffer []byte
			select {
			case buffer = <-spare:
			default:
				buffer = make([]byte, packetSize)
			}
			n, err := from.Read(buffer[:packetSize])
			if now := time.Now(); free.Before(now) {
				free = now
			}
			if l.rate > 0 {
				free = free.Add(time.Duration(float64(n) / l.rate * float64(time.Second)))
			}
			wire <- packet{buffer[:n], free.Add(l.roundTrip / 2)}
			if err != nil {
				return
			}
		}
	}()
	for p := range wire {
		time.Sleep(time.Until(p.due))
		_, _ = to.Write(p.data) // when one side goes, the other's read ends too
		spare <- p.data
	}
}
