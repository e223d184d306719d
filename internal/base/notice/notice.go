// Package notice carries warnings from a Store to whoever made the call: what
// the user should know about a step that did not fail.
package notice

import (
	"context"
	"fmt"
)

type key struct{}

// To returns a context whose calls tell their warnings to listener, which must
// be safe for concurrent use.
func To(ctx context.Context, listener func(text string)) context.Context {
	return context.WithValue(ctx, key{}, listener)
}

// Tell gives a warning. A job shows equal texts once, so one that holds for
// many files names their container and not each file.
func Tell(ctx context.Context, format string, args ...any) {
	if listener, ok := ctx.Value(key{}).(func(string)); ok {
		listener(fmt.Sprintf(format, args...))
	}
}
