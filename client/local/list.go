package local

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"time"

	"ferry/client"
)

const (
	firstBatch = 256
	laterBatch = 8192
	// A cookie holds its folder open, so one that is never used must expire.
	cookieLifetime = 10 * time.Minute
)

// List implements [client.Store]. Its entries are [client.NameOnly], because a
// stat of each costs several times what the names do. A cookie works once.
func (s *Store) List(_ context.Context, dir, cookie string) (client.Page, error) {
	folder, err := s.listings.take(dir, cookie)
	if err != nil {
		return client.Page{}, err
	}
	size := laterBatch
	if cookie == "" {
		size = firstBatch
	}
	batch, err := folder.ReadDir(size)
	page := client.Page{Entries: make([]client.Entry, len(batch))}
	for i, found := range batch {
		page.Entries[i] = nameOnly(folder.Name(), found)
	}
	if err == nil {
		page.Next = s.listings.keep(folder)
		return page, nil
	}
	_ = folder.Close()
	if !errors.Is(err, io.EOF) {
		return client.Page{}, failure("list", dir, err)
	}
	return page, nil
}

func nameOnly(dir string, found fs.DirEntry) client.Entry {
	entry := client.Entry{Name: found.Name(), Kind: kindOf(found.Type()), Detail: client.NameOnly}
	if found.Type()&fs.ModeSymlink != 0 {
		entry.Link = true
		if target, err := os.Stat(filepath.Join(dir, found.Name())); err == nil {
			entry.Kind = kindOf(target.Mode())
		}
	}
	return entry
}

// listings holds the open folders that cookies stand for.
type listings struct {
	mu     sync.Mutex
	open   map[string]listing
	issued int
}

type listing struct {
	folder *os.File
	expiry *time.Timer
}

func (l *listings) keep(folder *os.File) (cookie string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open == nil {
		l.open = map[string]listing{}
	}
	l.issued++
	cookie = strconv.Itoa(l.issued)
	l.open[cookie] = listing{folder, time.AfterFunc(cookieLifetime, func() {
		if abandoned, err := l.take("", cookie); err == nil {
			_ = abandoned.Close()
		}
	})}
	return cookie
}

func (l *listings) take(dir, cookie string) (*os.File, error) {
	if cookie == "" {
		folder, err := os.OpenFile(osPath(dir), os.O_RDONLY|syscall.O_NONBLOCK, 0)
		return folder, failure("list", dir, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	found, ok := l.open[cookie]
	if !ok {
		return nil, &client.Error{Op: "list", Path: osPath(dir), Reason: "the listing was left for too long; list the folder again"}
	}
	delete(l.open, cookie)
	found.expiry.Stop()
	return found.folder, nil
}
