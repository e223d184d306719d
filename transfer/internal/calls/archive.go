package calls

import (
	"context"

	"ferry/client"
	"ferry/internal/base/toll"
	"ferry/transfer/internal/limit"
)

// Packed reports whether the location's Store is a [client.Unpacker].
func (c *Caller) Packed(at client.Location) bool { return Has[client.Unpacker](c, at) }

// Unpack visits each entry once, going on from where it was after a failure that passes.
func (c *Caller) Unpack(ctx context.Context, top client.Location, visit func(context.Context, client.Found)) error {
	unpacker, _ := client.As[client.Unpacker](c.Once(top))
	type identity struct{ path, version string }
	visited := map[identity]bool{}
	return c.Try(ctx, func() error {
		return unpacker.Unpack(ctx, func(ctx context.Context, found client.Found) {
			key := identity{found.Dir + "/" + found.Name, found.Version}
			if !visited[key] {
				visited[key] = true
				visit(ctx, found)
			}
		})
	}, top)
}

// Tolled returns a context in which the traffic of an archive is what is read of its file.
func (c *Caller) Tolled(ctx context.Context) context.Context { return toll.To(ctx, c.Pay) }

// Pay counts bytes that no Store's call does, and holds them to the rate limit.
func (c *Caller) Pay(ctx context.Context, bytes int) error {
	return limit.Traffic{Throttle: c.Throttle, Moved: c.moved}.Pay(ctx, bytes)
}
