package client

import (
	"context"
	"encoding/binary"
	"hash/maphash"
	"iter"
	"path"
)

// Pages lists a folder page by page. An error ends the sequence, and means
// that the listing is incomplete. Entries whose names could lead out of the
// folder come marked [BadName]. A folder that changes meanwhile may repeat an
// entry; [Entries] does not.
func Pages(ctx context.Context, lister Lister, dir string) iter.Seq2[[]Entry, error] {
	return func(yield func([]Entry, error) bool) {
		seen := map[string]bool{}
		for cookie := ""; ; {
			page, err := lister.List(ctx, dir, cookie)
			if err != nil {
				yield(nil, err)
				return
			}
			for i, entry := range page.Entries {
				if !ValidName(entry.Name) {
					page.Entries[i].Kind = BadName
				}
			}
			if !yield(page.Entries, nil) || page.Next == "" {
				return
			}
			if seen[page.Next] {
				yield(nil, &Error{Op: "list", Path: dir, Reason: "the server repeats a page, so the listing is incomplete"})
				return
			}
			cookie, seen[page.Next] = page.Next, true
		}
	}
}

// Entries lists a folder as [Pages] does, entry by entry and each one once.
// On an object store, a file and a folder may share a name.
func Entries(ctx context.Context, lister Lister, dir string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		seen, seeds := map[digest]struct{}{}, [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}
		for page, err := range Pages(ctx, lister, dir) {
			if err != nil {
				yield(Entry{}, err)
				return
			}
			for _, entry := range page {
				before := len(seen)
				if seen[digestOf(seeds, entry)] = struct{}{}; len(seen) > before && !yield(entry, nil) {
					return
				}
			}
		}
	}
}

// Found is an entry and the folder that [Walk] found it in.
type Found struct {
	Dir string
	Entry
}

// Path returns the entry's full path, which a [BadName] entry does not have.
func (f Found) Path() string { return path.Join(f.Dir, f.Name) }

// Walk lists everything below root, each folder before its contents, without
// following links to folders. A folder that cannot be listed to its end yields
// an error with only Dir set, and the walk goes on with the others.
func Walk(ctx context.Context, lister Lister, root string) iter.Seq2[Found, error] {
	return func(yield func(Found, error) bool) {
		for pending := []string{root}; len(pending) > 0; pending = pending[1:] {
			for entry, err := range Entries(ctx, lister, pending[0]) {
				found := Found{Dir: pending[0], Entry: entry}
				if !yield(found, err) || err != nil && ctx.Err() != nil {
					return
				}
				if entry.IsDir() && !entry.Link {
					pending = append(pending, found.Path())
				}
			}
		}
	}
}

// A digest stands for an entry in a third of the memory that its name takes. Of
// a million entries, two have the same one in fewer than 1 of 10^17 listings.
type digest [12]byte

func digestOf(seeds [2]maphash.Seed, entry Entry) (d digest) {
	type key struct {
		name string
		dir  bool
	}
	binary.LittleEndian.PutUint64(d[:], maphash.Comparable(seeds[0], key{entry.Name, entry.IsDir()}))
	binary.LittleEndian.PutUint64(d[4:], maphash.Comparable(seeds[1], key{entry.Name, entry.IsDir()}))
	return d
}
