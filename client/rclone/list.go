package rclone

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"
	"time"
	"unicode/utf8"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
	"ferry/internal/base/notice"
)

// item is a file or folder as rclone describes it.
type item struct {
	Name    string
	Size    int64 // negative for a document that is only made when it is read
	ModTime string
	IsDir   bool
	ID      string
	Hashes  map[string]string
}

// query is what rclone is to find out about items.
type query struct {
	FilesOnly  bool     `json:"filesOnly"`
	DirsOnly   bool     `json:"dirsOnly"`
	NoModTime  bool     `json:"noModTime"`
	NoMimeType bool     `json:"noMimeType"`
	HashTypes  []string `json:"hashTypes,omitempty"`
	ShowHash   bool     `json:"showHash"`

	whole bool // an entry that cannot be read fails the listing
}

// details asks for all that makes up a Version, and for the checksum at any cost if it is needed.
func (t *traits) details(needsHash bool) query {
	if t.hash == "" || t.Features.SlowHash && !needsHash {
		return query{NoMimeType: true}
	}
	return query{NoMimeType: true, ShowHash: true, HashTypes: []string{t.hash}}
}

var namesOnly = query{NoModTime: true, NoMimeType: true}

func (t *traits) sum(it *item) string { return strings.ToLower(it.Hashes[t.hash]) }

// fingerprint is all that the remote shows, for nothing, of whether a file has been written.
func (t *traits) fingerprint(it *item) string {
	sum := t.sum(it)
	if t.Features.SlowHash {
		sum = ""
	}
	return fmt.Sprintf("%d %s %s %s", it.Size, it.ModTime, it.ID, sum)
}

// rewrite tells apart a file that this Store has replaced without changing its fingerprint.
type rewrite struct{ fingerprint, id string }

func (s *Store) entry(t *traits, at string, it *item) client.Entry {
	entry := client.Entry{Name: path.Base(at), Precision: t.Precision}
	entry.ModTime, _ = time.Parse(time.RFC3339Nano, it.ModTime) // it is zero if rclone knows none
	switch {
	case it.IsDir:
		if entry.Kind = client.Dir; t.Features.BucketBased { // rclone makes one up
			entry.ModTime = time.Time{}
		}
	case it.Size < 0:
		entry.Kind = client.Special
	default:
		entry.Size, entry.Version = it.Size, t.fingerprint(it)
		if known, ok := s.rewrites.Load(at); ok && known.(rewrite).fingerprint == entry.Version {
			entry.Version += known.(rewrite).id
		}
	}
	return entry
}

// List implements [client.Store]. rclone gives a folder all at once.
func (s *Store) List(ctx context.Context, dir, _ string) (page client.Page, err error) {
	defer describe(&err, "list", dir)
	t, err := s.traits(ctx)
	if err != nil {
		return page, err
	}
	q, detail := t.details(false), client.Exact
	if !t.listsTimes {
		q, detail = query{NoMimeType: true}, client.Approximate
	}
	q.whole = true
	items, err := s.list(ctx, t, dir, q)
	if err != nil {
		return page, err
	}
	type key struct {
		name  string
		isDir bool
	}
	places := map[key]int{}
	for _, it := range items {
		if it.Name == keeperName && !t.Features.CanHaveEmptyDirectories {
			continue
		}
		if first, taken := places[key{it.Name, it.IsDir}]; taken {
			// A path would lead to either, so that one could be copied and the other deleted.
			page.Entries[first].Kind = client.BadName
			notice.Tell(ctx, "%s holds several entries of one name; `rclone dedupe` can rename them", dir)
			continue
		}
		name, reachable := decodeName(it.Name)
		if reachable && strings.ContainsRune(name, utf8.RuneError) { // which may stand for a byte that is not UTF-8
			_, err := s.Stat(ctx, path.Join(dir, name))
			if reachable = err == nil; ignore(err, client.ErrNotFound) != nil {
				return client.Page{}, err
			}
		}
		entry := s.entry(t, path.Join(dir, name), &it)
		if entry.Name, entry.Detail = name, detail; !reachable {
			entry.Kind = client.BadName
		}
		if detail != client.Exact {
			entry.Version = ""
		}
		places[key{it.Name, it.IsDir}] = len(page.Entries)
		page.Entries = append(page.Entries, entry)
	}
	return page, nil
}

// list fails with [client.ErrNotFound] on every kind of remote if dir is no folder.
func (s *Store) list(ctx context.Context, t *traits, dir string, q query) ([]item, error) {
	var reply struct{ List []item }
	params := rc.Params{"opt": q, "_config": rc.Params{"UseServerModTime": !t.listsTimes}}
	if q.whole {
		params[rc.Group] = newID()
	}
	err := s.callOn(ctx, "operations/list", dir, params, &reply)
	switch {
	case dir == "/" && errors.Is(err, client.ErrNotFound):
		return nil, &client.Error{Kind: client.ErrNotFound, Reason: "the remote's top folder does not exist; check its path, or make it with `ferry mkdir`"}
	case err != nil || len(reply.List) > 0 || t.knowsFolder || dir == "/":
		return reply.List, err
	case path.Dir(dir) == "/" || t.Features.CanHaveEmptyDirectories: // a bucket, or a marker, shows in its parent
		if it, err := s.stat(ctx, dir, namesOnly); err != nil || it.IsDir {
			return nil, err
		}
	}
	return nil, &client.Error{Kind: client.ErrNotFound}
}

func (s *Store) stat(ctx context.Context, at string, q query) (*item, error) {
	var reply struct{ Item *item }
	err := s.callOn(ctx, "operations/stat", at, rc.Params{"opt": q}, &reply)
	if err == nil && reply.Item == nil || errors.Is(err, rc.ErrNotAFile) {
		return nil, &client.Error{Kind: client.ErrNotFound}
	}
	return reply.Item, err
}

// statFile takes a folder for missing.
func (s *Store) statFile(ctx context.Context, at string, q query) (*item, error) {
	if at == "/" {
		return nil, &client.Error{Kind: client.ErrNotFound}
	}
	q.FilesOnly = true
	return s.stat(ctx, at, q)
}

// find describes a file, or says that there is a folder. Left to itself, rclone
// would list the whole parent for every name that is free.
func (s *Store) find(ctx context.Context, t *traits, at string) (*item, error) {
	if it, err := s.statFile(ctx, at, t.details(false)); !errors.Is(err, client.ErrNotFound) {
		return it, err
	}
	q := namesOnly
	q.DirsOnly = t.knowsFolder
	if _, err := s.list(ctx, t, at, q); err != nil {
		return nil, err
	}
	return &item{IsDir: true}, nil
}

// Stat implements [client.Store].
func (s *Store) Stat(ctx context.Context, at string) (_ client.Entry, err error) {
	defer describe(&err, "look at", at)
	t, err := s.traits(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	it, err := s.find(ctx, t, at)
	if err != nil {
		return client.Entry{}, err
	}
	if it.IsDir && at != "/" && t.knowsFolder { // its time is in its parent, which the login may not list
		if timed, err := s.stat(ctx, at, query{DirsOnly: true, NoMimeType: true}); err == nil {
			it = timed
		} else if t.hidesLinks && errors.Is(err, client.ErrNotFound) {
			return client.Entry{Name: path.Base(at), Kind: client.Dir, Link: true}, nil
		} else if ctx.Err() != nil || errors.Is(err, client.ErrTemporary) {
			return client.Entry{}, err
		}
	}
	return s.entry(t, at, it), nil
}
