// Package trail lets the caller of a copy on the server learn of the upload
// that the copy is made in, so that it can remove what a kill leaves of it.
package trail

import "context"

// Keeper remembers the unfinished upload to one file.
type Keeper interface {
	// Last returns the id of the upload that an earlier call has left, or "".
	Last() string
	// Begin calls begin, which makes an upload. The last one is aborted first,
	// unless it is the planned one. Planned is "" if the server chooses the id.
	Begin(ctx context.Context, planned string, begin func() (id string, err error)) error
	// End says that the upload has become its file.
	End()
}

type key struct{}

// To returns a context in which [Of] returns keeper.
func To(ctx context.Context, keeper Keeper) context.Context {
	return context.WithValue(ctx, key{}, keeper)
}

// Of returns what [To] was given, or else a Keeper that remembers nothing.
func Of(ctx context.Context) Keeper {
	if keeper, ok := ctx.Value(key{}).(Keeper); ok {
		return keeper
	}
	return nobody{}
}

type nobody struct{}

func (nobody) Last() string { return "" }
func (nobody) End()         {}

func (nobody) Begin(_ context.Context, _ string, begin func() (string, error)) error {
	_, err := begin()
	return err
}
