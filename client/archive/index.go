package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"ferry/client"
)

const (
	pageSize = 5000
	// How long a page waits for more of a tar.
	pageTime = 150 * time.Millisecond
)

// index is what is known of one version of an archive. A zip or 7z tells all at
// once. A tar tells of its members only as it is read.
type index struct {
	file    *file
	cursors cursors
	turn    chan struct{} // to read on
	tar     *tarFormat
	count   int // of the archive's own entries

	mu sync.Mutex
	tree
	begun, ended bool
	fault        error // that ended it early
	pages        int
}

func newIndex(f *file) *index {
	return &index{file: f, cursors: cursors{file: f}, turn: make(chan struct{}, 1), tree: newTree(f.Entry)}
}

// await reads on until enough, which sees the tree at rest, says so, or the archive ends.
func (x *index) await(ctx context.Context, enough func() bool) error {
	for {
		x.mu.Lock()
		done := x.ended || x.begun && enough()
		x.mu.Unlock()
		if err := ctx.Err(); done || err != nil {
			return err
		}
		select {
		case x.turn <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
		err := x.step(ctx)
		if <-x.turn; err != nil {
			return err
		}
	}
}

// step learns a little more. Its errors are those that may pass.
func (x *index) step(ctx context.Context) error {
	if x.ended { // only the holder of the turn writes it
		return nil
	}
	var found []*member
	var err error
	if x.tar == nil {
		w := &window{ctx: ctx, file: x.file}
		err = w.explain(func() (err error) { found, err = x.begin(w); return err })
	} else {
		found, err = x.tar.readOn(ctx, &x.cursors, x.count)
	}
	_, refused := errors.AsType[refusal](err)
	_, damaged := errors.AsType[damage](err)
	if err != nil && !refused && !damaged {
		return err
	} else if x.count+len(found) > maxMembers {
		found, err = nil, refusal(fmt.Sprintf("the archive has more than %d entries, which is too many for ferry", maxMembers))
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for _, m := range found {
		m.Version = x.file.Version + "#" + strconv.Itoa(m.number)
		x.add(m)
	}
	x.count += len(found)
	x.begun, x.ended, x.fault = true, err != nil || x.tar == nil || x.tar.ended, err
	return nil
}

// begin goes by the first bytes, since names lie. A zip may have anything there.
func (x *index) begin(w *window) (all []*member, err error) {
	head := make([]byte, 512)
	n, _ := w.ReadAt(head, 0) // the file may be shorter
	if w.failure != nil {
		return nil, w.failure
	}
	start, name := string(head[:n]), strings.ToLower(x.file.at.Name())
	plainTar := strings.HasPrefix(start[min(n, 257):], "ustar")
	switch decompress := decompressorFor(start); {
	case plainTar:
		x.tar = &tarFormat{}
	case strings.HasPrefix(start, "7z\xbc\xaf\x27\x1c"):
		all, x.cursors.newDecoder, err = readSevenZip(w)
	case decompress == nil && (strings.HasPrefix(start, "PK\x03\x04") || strings.HasSuffix(name, ".zip")):
		all, x.cursors.newDecoder, err = readZip(w)
	case n == 0 || decompress == nil && !strings.HasSuffix(name, ".tar"):
		err = errNoArchive
	default:
		x.tar = &tarFormat{decompress: decompress}
	}
	if x.tar != nil {
		x.cursors.newDecoder = x.tar.newDecoder
	}
	return all, err
}

const errNoArchive = refusal("it is not a zip, 7z or tar archive, or its beginning or end is missing")

// find reads to the end for all but a folder, since a later member replaces one of the same name.
func (x *index) find(ctx context.Context, at string) (*member, error) {
	if err := x.await(ctx, func() bool { return x.byPath[at] != nil && x.byPath[at].IsDir() }); err != nil {
		return nil, err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if m := x.byPath[at]; m != nil && (x.fault == nil || len(x.order) > 0) {
		return m, nil
	}
	return nil, cmp.Or(x.fault, client.ErrNotFound)
}

func (x *index) describe(m *member) client.Entry {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.entry(m)
}

func (x *index) behindLinks(m *member) *member {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.follow(m)
}

// doubt returns the damage that may lie in any member: a compressed tar has one checksum for all.
func (x *index) doubt() error {
	x.mu.Lock()
	defer x.mu.Unlock()
	if found, ok := errors.AsType[damage](x.fault); ok && !found.cutShort() && x.tar != nil && x.tar.decompress != nil {
		return x.fault
	}
	return nil
}

// list's cookie says how many entries have been listed, and then a number that keeps it from repeating.
func (x *index) list(ctx context.Context, dir, cookie string) (page client.Page, err error) {
	text, _, _ := strings.Cut(cookie, " ")
	listed, _ := strconv.Atoi(text)
	folder, err := x.find(ctx, dir)
	if err != nil {
		return page, err
	} else if folder = x.behindLinks(folder); folder == nil || !folder.IsDir() {
		return page, errors.New("it is not a folder")
	}
	began := time.Now()
	if err := x.await(ctx, func() bool { return time.Since(began) > pageTime }); err != nil {
		return page, err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	total := len(folder.children)
	if folder.path == "/" && x.ended {
		total += len(x.strays)
	}
	for ; listed < total && len(page.Entries) < pageSize; listed++ {
		page.Entries = append(page.Entries, x.row(folder, listed))
	}
	if listed == total && x.ended && (x.fault == nil || len(page.Entries) == 0) {
		return page, x.fault
	}
	x.pages++
	page.Next = fmt.Sprint(listed, x.pages)
	return page, nil
}

func (x *index) row(folder *member, i int) client.Entry {
	if i >= len(folder.children) {
		return x.strays[i-len(folder.children)].Entry
	}
	entry := x.entry(x.byPath[folder.children[i]])
	if !x.ended && !entry.IsDir() {
		entry.Detail = client.Approximate
	}
	return entry
}

// inOrder visits each member as soon as it is known. Links come last, in the
// order of what they lead to, so that together they cost one more pass at most.
func (x *index) inOrder(ctx context.Context, visit func(*member)) error {
	var links []*member
	for i := 0; ; i++ {
		if err := x.await(ctx, func() bool { return i < len(x.order) }); err != nil {
			return err
		}
		m, replaced := x.nth(i)
		if m == nil {
			break
		}
		if m.Link || m.hardLink {
			links = append(links, m)
		} else if !replaced {
			visit(m)
		}
	}
	// The tree no longer changes.
	place := func(m *member) int { return cmp.Or(x.follow(m), m).number }
	slices.SortStableFunc(links, func(a, b *member) int { return place(a) - place(b) })
	for _, m := range links {
		if x.byPath[m.path] == m && ctx.Err() == nil {
			visit(m)
		}
	}
	if x.doubt() != nil {
		return fmt.Errorf("%w; any file that was taken from it may be wrong", x.fault)
	}
	return cmp.Or(x.fault, ctx.Err())
}

func (x *index) nth(i int) (m *member, replaced bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if i >= len(x.order) {
		return nil, false
	}
	m = x.order[i]
	return m, m.path != "" && x.byPath[m.path] != m
}
