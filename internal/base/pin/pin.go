// Package pin ties the reads of a file to one version of it.
package pin

import "context"

type key struct{}

// To returns a context in which a Store that can tell refuses to open any but
// that Version of a file.
func To(ctx context.Context, version string) context.Context {
	return context.WithValue(ctx, key{}, version)
}

// Version returns what [To] was given, or "".
func Version(ctx context.Context) string {
	version, _ := ctx.Value(key{}).(string)
	return version
}
