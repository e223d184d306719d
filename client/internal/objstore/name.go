// Package objstore holds what Swift and S3 have in common: folders made of
// flat keys, the metadata kept with an object, checks of downloads by MD5, and
// a login that many workers share.
package objstore

import (
	"errors"
	"fmt"
	"path"
	"strings"
	"unicode/utf8"

	"ferry/client"
)

// MaxKeyLength is the longest key, in bytes, that both protocols take.
const MaxKeyLength = 1024

// Name is an object, a container (without Key) or the account (without either).
type Name struct {
	Container string `json:"container"`
	Key       string `json:"key"`
}

// Split takes a path apart without judging it.
func Split(path string) Name {
	container, key, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	return Name{container, key}
}

// Parse takes a path apart, and refuses one that no object store holds.
func Parse(op, path string) (Name, error) {
	name := Split(path)
	switch {
	case !utf8.ValidString(path) || strings.ContainsRune(path, 0):
		return name, Fail(op, name, client.ErrInvalidName, "names on an object store must be UTF-8 text; rename the file")
	case len(name.Key) > MaxKeyLength:
		return name, Fail(op, name, client.ErrInvalidName,
			"the path has %d bytes, and an object store takes %d; shorten it", len(name.Key), MaxKeyLength)
	}
	return name, nil
}

// ParseFile is [Parse] for a path that must be a file's.
func ParseFile(op, path string) (Name, error) {
	name, err := Parse(op, path)
	if err == nil && name.Key == "" {
		err = Fail(op, name, client.ErrInvalidName,
			"the top level holds only containers or buckets, not files; use a path inside one, such as /media/%s", name.Container)
	}
	return name, err
}

// Path returns the name as a Store's path.
func (n Name) Path() string {
	if n.Key == "" {
		return "/" + n.Container
	}
	return "/" + n.Container + "/" + n.Key
}

// Base returns the last segment of the path.
func (n Name) Base() string { return path.Base(n.Path()) }

// With returns the name of another key in the same container.
func (n Name) With(key string) Name { return Name{n.Container, key} }

// Inside returns the prefix of everything in the folder n, which is also the
// name of the folder's marker.
func (n Name) Inside() Name {
	if n.Key == "" {
		return n
	}
	return n.With(n.Key + "/")
}

func (n Name) parent() Name { return Split(path.Dir(n.Path())) }

// Fail describes a call that failed for a reason that the client found.
func Fail(op string, name Name, kind error, format string, args ...any) error {
	return &client.Error{Op: op, Path: name.Path(), Kind: kind, Reason: fmt.Sprintf(format, args...)}
}

// Changed is the error for a file that is no longer as Stat described it.
func Changed(op string, name Name) error {
	return Fail(op, name, client.ErrChecksum, "the file changed while it was being read")
}

// Ignore returns nil if err is of one of the kinds, and otherwise err.
func Ignore(err error, kinds ...error) error {
	for _, kind := range kinds {
		if errors.Is(err, kind) {
			return nil
		}
	}
	return err
}
