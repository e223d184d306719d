package wire

import (
	"errors"
	"testing"
)

func FuzzAReplyNeverPanics(f *testing.F) {
	f.Add(byte(typeName), []byte(packet{}.uint32(1).string("a").string("").attrs(Attrs{Has: HasMode | HasTime})))
	f.Add(byte(typeName), []byte(packet{}.uint32(1<<31)))
	f.Add(byte(typeAttrs), []byte(packet{}.uint32(1<<31).uint32(1<<31)))
	f.Add(byte(typeData), []byte(packet{}.uint32(9).uint32(0)))
	f.Fuzz(func(t *testing.T, kind byte, body []byte) {
		call := &Call{done: make(chan struct{}), kind: kind, body: fields{rest: body}}
		close(call.done)
		names, namesErr := call.Names(t.Context())
		data, dataErr := call.Data(t.Context())
		_, attrsErr := call.Attrs(t.Context())
		if len(names) > len(body)/12 || len(data) > max(len(body)-4, 0) || errors.Join(namesErr, dataErr, attrsErr) == nil {
			t.Errorf("%d bytes gave %d names and %d bytes of data", len(body), len(names), len(data))
		}
	})
}
