package wire

import (
	"encoding/binary"
	"errors"
)

var errGarbled = errors.New("the server's reply is garbled")

// packet is a request being built. Its length and id are filled in when it is sent.
type packet []byte

func request(kind byte) packet { return append(make(packet, 0, 128), 0, 0, 0, 0, kind, 0, 0, 0, 0) }

func (p packet) uint32(n uint32) packet { return binary.BigEndian.AppendUint32(p, n) }
func (p packet) uint64(n uint64) packet { return binary.BigEndian.AppendUint64(p, n) }
func (p packet) string(s string) packet { return append(p.uint32(uint32(len(s))), s...) }

func (p packet) attrs(a Attrs) packet {
	p = p.uint32(a.Has & (HasMode | HasTime))
	if a.Has&HasMode != 0 {
		p = p.uint32(a.Mode)
	}
	if a.Has&HasTime != 0 {
		p = p.uint32(a.Accessed).uint32(a.Modified)
	}
	return p
}

// fields is what remains of a reply. Reading past its end gives zeros, and sets short.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) take(n uint32) (taken []byte) {
	if uint64(n) > uint64(len(f.rest)) {
		f.rest, f.short = nil, true
		return make([]byte, min(n, 8))
	}
	taken, f.rest = f.rest[:n], f.rest[n:]
	return taken
}

func (f *fields) uint32() uint32 { return binary.BigEndian.Uint32(f.take(4)) }
func (f *fields) uint64() uint64 { return binary.BigEndian.Uint64(f.take(8)) }
func (f *fields) bytes() []byte  { return f.take(f.uint32()) }
func (f *fields) string() string { return string(f.bytes()) }

func (f *fields) attrs() Attrs {
	const hasMore = 1 << 31
	a := Attrs{Has: f.uint32()}
	if a.Has&HasSize != 0 {
		a.Size = int64(f.uint64())
		f.short = f.short || a.Size < 0
	}
	if a.Has&HasOwner != 0 {
		a.Owner, _ = f.uint32(), f.uint32()
	}
	if a.Has&HasMode != 0 {
		a.Mode = f.uint32()
	}
	if a.Has&HasTime != 0 {
		a.Accessed, a.Modified = f.uint32(), f.uint32()
	}
	if a.Has&hasMore != 0 {
		for n := f.uint32(); n > 0 && !f.short; n-- {
			f.bytes()
			f.bytes()
		}
	}
	return a
}

// Attrs describe a file. Only the mode and the times can be set.
type Attrs struct {
	Has                uint32
	Size               int64
	Owner              uint32
	Mode               uint32 // as in stat(2)
	Accessed, Modified uint32
}

// The bits of [Attrs.Has].
const (
	HasSize = 1 << iota
	HasOwner
	HasMode
	HasTime
)

const modeType = 0o170000

// IsFile is also true if the server names no type.
func (a Attrs) IsFile() bool { return a.Mode&modeType == 0o100000 || a.Mode&modeType == 0 }

// IsDir reports whether it is a folder.
func (a Attrs) IsDir() bool { return a.Mode&modeType == 0o040000 }

// IsLink reports whether it is a symbolic link.
func (a Attrs) IsLink() bool { return a.Mode&modeType == 0o120000 }
