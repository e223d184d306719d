package client

import (
	"context"
	"errors"
	"path"
	"slices"
	"strings"
)

// Unpacker is a Store, such as an archive, whose files are cheap to read only
// whole, once, one at a time and in its own order. It tests what it reads
// against whatever checksums it has.
type Unpacker interface {
	// Unpack visits every entry in that order, each folder before its contents.
	// The context that visit gets ties Stat and Open to the entry, since a
	// later file of the same path may come to replace it.
	Unpack(ctx context.Context, visit func(context.Context, Found)) error
}

// ErrInArchive is the answer to every change inside an archive.
var ErrInArchive = &Error{Kind: ErrDenied, Reason: "an archive can only be read; copy out of it, or make a new one with `ferry pack`"}

var archiveEndings = []string{".zip", ".7z", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tbz", ".tar.xz", ".txz", ".tar.zst", ".tzst"}

// IsArchiveName reports whether a file of that name can be opened as a folder.
func IsArchiveName(name string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc(archiveEndings, func(ending string) bool { return strings.HasSuffix(name, ending) })
}

// An archive's remote is its file's location with this after it, which no clean path has.
const archiveMark = "/."

// Inside returns the top folder of the archive that l is.
func (l Location) Inside() Location { return Location{Remote: l.String() + archiveMark, Path: "/"} }

// InArchive reports whether l lies inside an archive.
func (l Location) InArchive() bool { return strings.HasSuffix(l.Remote, archiveMark) }

// Archive returns the file that l lies inside, or else l.
func (l Location) Archive() Location {
	if !l.InArchive() {
		return l
	}
	return Location{Path: "/"}.Resolve(strings.TrimSuffix(l.Remote, archiveMark))
}

// Outermost returns the file that holds l through any number of archives, or else l.
func (l Location) Outermost() Location {
	for l.InArchive() {
		l = l.Archive()
	}
	return l
}

// Flat spells l as if the archives on its way were folders.
func (l Location) Flat() Location {
	if !l.InArchive() {
		return l
	}
	return l.Archive().Flat().Join(l.Path)
}

// cutArchive splits "day.zip/./notes" at the last mark that follows an archive's name.
func cutArchive(text string) (file, inside string, found bool) {
	for end := len(text); ; {
		if end = strings.LastIndex(text[:end], archiveMark+"/"); end < 0 {
			return "", "", false
		}
		if file, inside = text[:end], text[end+len(archiveMark):]; IsArchiveName(file) {
			return file, inside, !strings.Contains(inside+"/", "/../")
		}
	}
}

// Locate finds the archives on the way to a location that a person has spelled,
// since only a look tells one from a folder named like it. With asFolder, the
// last name may be one too. A path that exists as it is spelled wins.
func Locate(ctx context.Context, stores Resolver, spelled Location, asFolder bool) (Location, error) {
	asFolder = asFolder || spelled.InArchive() && spelled.IsRoot()
	return locate(ctx, stores, spelled.Flat(), asFolder)
}

func locate(ctx context.Context, stores Resolver, at Location, asFolder bool) (Location, error) {
	names := strings.Split(at.Path, "/")
	for i, name := range names {
		last := i == len(names)-1
		if !IsArchiveName(name) || last && !asFolder {
			continue
		}
		store, err := stores.Store(at.Remote)
		if err != nil {
			return at, err
		}
		file := Location{at.Remote, strings.Join(names[:i+1], "/")}
		entry, err := store.Stat(ctx, file.Path)
		if errors.Is(err, ErrTemporary) || errors.Is(err, ErrLogin) {
			return at, err
		} else if err != nil || entry.Kind != File {
			continue
		}
		if !last && FactsOf(store).ImpliesFolders { // where a file and a folder can share a name
			if _, err := store.Stat(ctx, at.Path); !errors.Is(err, ErrNotFound) {
				return at, err
			}
		}
		return locate(ctx, stores, file.Inside().Join(path.Join(names[i+1:]...)), asFolder)
	}
	return at, nil
}
