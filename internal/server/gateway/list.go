package gateway

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"path"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/server/volume"
)

const (
	listingBytes = 48 << 20
	// With this many entries of one kind waiting, a page does not look further for the other.
	lookAhead     = 2000
	parallelStats = 16
)

// A listing is kept in memory under the cursor that continues it, so that paging
// reads a folder once. If it has been forgotten, or began on another gateway,
// the folder is read again up to the names in the cursor.
type listingKey struct {
	folder string
	cursor volume.Cursor
}

// A position has the mark of the last name that was given, or zero, and above
// that random bits that tell listings apart.
const markBits, randomBits = 48, 14

func markOf(name string) uint64 {
	sum := sha256.Sum256([]byte(name))
	return max(1, binary.BigEndian.Uint64(sum[:])>>(64-markBits))
}

func markIn(position uint64) uint64 {
	if position == volume.End {
		return 0
	}
	return position % (1 << markBits)
}

type listing struct {
	waiting [2][]item // read from the store and not given yet, by kind
	cookie  string    // the store's
	ended   bool
	before  volume.Cursor // the page before, which is kept in case its reply was lost
}

type item struct {
	name    string
	modTime int64 // in seconds, of a folder that has one
	other   bool
	badName bool
	link    bool
}

func (l listing) bytes() (total int) {
	const perListing, perItem = 2000, 48
	for _, items := range l.waiting {
		for _, it := range items {
			total += perItem + len(it.name)
		}
	}
	return perListing + total
}

func (s scope) List(ctx context.Context, p string, query volume.Query) (volume.Page, error) {
	if query.From.Ended() {
		return volume.Page{Next: query.From}, nil
	}
	full, err := s.locate(ctx, p)
	if errors.Is(err, volume.ErrNoParent) {
		err = volume.ErrNotFound
	}
	if err != nil {
		return volume.Page{}, err
	}
	l, err := s.resume(ctx, full, query.From)
	for err == nil && !l.ended && (s.onDisk || !l.suffices(query)) {
		err = s.readOn(ctx, full, &l, query.From)
	}
	if err != nil {
		return volume.Page{}, err
	}
	page := volume.Page{Next: volume.Cursor{volume.End, volume.End}}
	for kind, items := range l.waiting {
		given := items[:min(len(items), query.Sizes[kind])]
		if err := s.add(ctx, &page, full, kind, given, query.Details); err != nil {
			return volume.Page{}, err
		}
		if l.waiting[kind] = slices.Clip(items[len(given):]); query.From[kind] == volume.End || l.ended && len(given) == len(items) {
			continue
		}
		mark := markIn(query.From[kind])
		if len(given) > 0 {
			mark = markOf(given[len(given)-1].name)
		}
		page.Next[kind] = rand.Uint64N(1<<randomBits)<<markBits | mark
	}
	s.listings.Delete(listingKey{full, l.before})
	if l.before = query.From; !page.Next.Ended() {
		s.listings.Put(listingKey{full, page.Next}, l, l.bytes())
	}
	return page, nil
}

func (l listing) suffices(query volume.Query) bool {
	enough := true
	for kind, items := range l.waiting {
		if len(items) > query.Sizes[kind]+lookAhead {
			return true
		}
		enough = enough && (query.From[kind] == volume.End || len(items) > query.Sizes[kind])
	}
	return enough
}

// resume refuses a cursor whose names have gone, rather than guess and skip entries.
func (g *Gateway) resume(ctx context.Context, full string, from volume.Cursor) (l listing, err error) {
	if l, found := g.listings.Get(listingKey{full, from}); found {
		return l, nil
	}
	if g.onDisk {
		if _, err := g.find(ctx, full); err != nil {
			return l, err
		}
	}
	for sought := ([2]uint64{markIn(from[0]), markIn(from[1])}); sought != [2]uint64{}; {
		if l.ended {
			return l, volume.ErrBadCookie
		} else if err := g.readOn(ctx, full, &l, from); err != nil {
			return l, err
		}
		for kind, mark := range sought {
			if mark == 0 {
				continue
			}
			if at := slices.IndexFunc(l.waiting[kind], func(it item) bool { return markOf(it.name) == mark }); at >= 0 {
				l.waiting[kind], sought[kind] = l.waiting[kind][at+1:], 0
			} else {
				l.waiting[kind] = nil
			}
		}
	}
	return l, nil
}

// readOn adds the store's next page, without the kinds that have ended.
func (g *Gateway) readOn(ctx context.Context, full string, l *listing, from volume.Cursor) error {
	page, err := ask(ctx, g, func(ctx context.Context) (client.Page, error) { return g.Store.List(ctx, full, l.cookie) })
	if err != nil {
		return err
	} else if page.Next != "" && page.Next == l.cookie {
		return g.explain(ctx, &client.Error{Op: "list", Path: full, Reason: "the server repeats a page"})
	}
	l.cookie, l.ended = page.Next, page.Next == ""
	folders := map[string]bool{} // one may be there as a marker and as a prefix
	for _, entry := range page.Entries {
		it, kind := item{name: entry.Name, link: entry.Link}, volume.Plain
		it.badName = entry.Kind == client.BadName || !client.ValidName(it.name) || !volume.ValidName(it.name) || !safeName(it.name)
		partial, _ := path.Match(".ferry-*.part", it.name)
		if it.other = it.badName || partial || !servable(entry); !it.other && entry.IsDir() {
			kind, it.modTime = volume.Folders, max(entry.ModTime.Unix(), 0)
		}
		if from[kind] != volume.End && !volume.Reserved(it.name) && (kind == volume.Plain || !folders[it.name]) {
			l.waiting[kind] = append(l.waiting[kind], it)
			folders[it.name] = folders[it.name] || kind == volume.Folders
		}
	}
	return nil
}

// add asks about each file if details are wanted, because an object store's
// listing has neither checksums nor the files' own times.
func (g *Gateway) add(ctx context.Context, page *volume.Page, dir string, kind int, items []item, details bool) error {
	infos, budget := make([]volume.Info, len(items)), new(hashBudget)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelStats)
	for i, it := range items {
		switch full := path.Join(dir, it.name); {
		case it.other:
			page.Others = append(page.Others, volume.Other{Name: it.name, BadName: it.badName, Link: it.link})
		case !details:
			infos[i].Name = it.name
		case kind == volume.Folders:
			folder := client.Entry{Kind: client.Dir}
			if it.modTime > 0 {
				folder.ModTime = time.Unix(it.modTime, 0)
			}
			infos[i] = g.describe(full, folder)
		case ctx.Err() == nil:
			group.Go(func() (err error) {
				infos[i], err = g.detail(ctx, full, budget)
				return err
			})
		default:
			group.Go(ctx.Err)
		}
	}
	err := group.Wait()
	page.Entries[kind] = slices.DeleteFunc(infos, func(info volume.Info) bool { return info.Name == "" })
	return err
}

type hashBudget struct{ files, bytes atomic.Int64 }

// detail returns nothing for a file that has gone since it was listed.
func (g *Gateway) detail(ctx context.Context, full string, spent *hashBudget) (volume.Info, error) {
	entry, err := g.find(ctx, full)
	if err != nil || entry.IsDir() {
		return volume.Info{}, ignore(err, volume.ErrNotFound)
	}
	info := g.describe(full, entry)
	if info.SHA256 == "" && info.Size <= volume.HashBytes && spent.files.Add(1) <= volume.HashFiles && spent.bytes.Add(info.Size) <= volume.HashBytes {
		if hashed, err := g.hash(ctx, full); err == nil {
			return hashed, nil
		}
	}
	return info, nil
}
