// Package toll lets a Store that reads another one count that as its caller's traffic.
package toll

import "context"

type key struct{}

// To returns a context in which [Pay] calls collect.
func To(ctx context.Context, collect func(ctx context.Context, bytes int) error) context.Context {
	return context.WithValue(ctx, key{}, collect)
}

// Pay counts bytes that were read, and waits until they fit the caller's rate limit.
func Pay(ctx context.Context, bytes int) error {
	if collect, ok := ctx.Value(key{}).(func(context.Context, int) error); ok {
		return collect(ctx, bytes)
	}
	return nil
}
