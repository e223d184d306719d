package sftp

import (
	"context"
	"crypto/rand"
	"path"
	"strings"
	"sync"
	"time"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
)

const (
	// A reply has about a hundred names.
	firstPageReplies, laterPageReplies = 3, 50
	// A cookie holds its folder open, so one that is never used must expire.
	cookieLifetime = 5 * time.Minute
)

// listing is a folder that is open on the server.
type listing struct {
	conn           *conn
	release        func()
	handle         string
	dir            string // as the caller spells it
	path, realPath string
	expiry         *time.Timer
}

func (l *listing) close() {
	l.conn.CloseHandle(l.handle)
	l.release()
}

// listings holds what cookies stand for.
type listings struct{ open sync.Map }

func (all *listings) keep(l *listing) (cookie string) {
	cookie = rand.Text()
	l.expiry = time.AfterFunc(cookieLifetime, func() {
		if _, unused := all.open.LoadAndDelete(cookie); unused {
			l.close()
		}
	})
	all.open.Store(cookie, l)
	return cookie
}

func (all *listings) take(cookie string) *listing {
	found, _ := all.open.LoadAndDelete(cookie)
	l, ok := found.(*listing)
	if ok {
		l.expiry.Stop()
	}
	return l
}

// List implements [client.Store]. A cookie that has expired, or whose
// connection is lost, starts the listing over.
func (s *Store) List(ctx context.Context, dir, cookie string) (page client.Page, err error) {
	l, replies := s.listings.take(cookie), laterPageReplies
	if l == nil {
		if l, err = s.openListing(ctx, dir); err != nil {
			return page, failure("list", dir, err)
		}
		replies = firstPageReplies
	}
	names, more, err := l.read(ctx, replies)
	if err == nil {
		page.Entries, err = s.entries(ctx, l, names)
	}
	if err != nil || !more {
		l.close()
		return page, failure("list", dir, err)
	}
	page.Next = s.listings.keep(l)
	return page, nil
}

func (s *Store) openListing(ctx context.Context, dir string) (*listing, error) {
	c, release, err := s.pool.take(ctx)
	if err != nil {
		return nil, err
	}
	l := &listing{conn: c, release: release, dir: dir, path: s.onServer(c, dir)}
	opening, inside, resolving := c.OpenDir(l.path), c.Lstat(strings.TrimSuffix(l.path, "/")+"/."), c.RealPath(l.path)
	if l.handle, err = opening.Handle(ctx); err != nil {
		release()
		return nil, err
	}
	// OpenSSH leaves out what it cannot look at, so a folder that may be read but not entered would seem empty.
	if _, err := inside.Attrs(ctx); wire.CodeOf(err) == wire.Denied {
		l.close()
		return nil, err
	}
	if l.realPath, err = resolving.Path(ctx); err != nil {
		l.realPath = l.path
	}
	return l, nil
}

func (l *listing) read(ctx context.Context, replies int) (names []wire.Name, more bool, err error) {
	if !l.conn.inOrder() {
		replies = 1
	}
	calls := make([]*wire.Call, replies)
	for i := range calls {
		calls[i] = l.conn.ReadDir(l.handle)
	}
	for _, call := range calls {
		batch, err := call.Names(ctx)
		if wire.CodeOf(err) == wire.EOF || err == nil && len(batch) == 0 {
			return names, false, nil
		} else if err != nil {
			return nil, false, err
		}
		names = append(names, batch...)
	}
	return names, true, nil
}

func (s *Store) entries(ctx context.Context, l *listing, names []wire.Name) ([]client.Entry, error) {
	behind := make([]*wire.Call, len(names))
	for i, found := range names {
		if found.IsLink() && client.ValidName(found.Name) {
			behind[i] = l.conn.Stat(path.Join(l.path, found.Name))
		}
	}
	entries := make([]client.Entry, 0, len(names))
	for i, found := range names {
		if found.Name == "." || found.Name == ".." {
			continue
		}
		if _, known := s.owners.Load(found.Owner); !known {
			if columns := strings.Fields(found.Long); len(columns) > 8 {
				s.owners.Store(found.Owner, columns[2])
			}
		}
		entry, err := s.entry(ctx, path.Join(l.realPath, found.Name), found.Attrs, behind[i])
		if err != nil {
			return nil, err
		}
		// A path through /~ would lead to the home folder instead.
		if entry.Name = found.Name; !client.ValidName(found.Name) || found.Name == "~" && l.dir == "/" && s.top == "/" {
			entry.Kind = client.BadName
		}
		entries = append(entries, entry)
	}
	return entries, nil
}
