// Package gateway keeps a server's files on a remote, as plain objects under
// their own names. Several gateways may serve the same one.
//
// A file's checksum, time and content type are stored with it. The state folder
// has only what the store cannot hold, and the checksums of other tools' files.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/policy/retry"
	"ferry/internal/server/background"
	"ferry/internal/server/recent"
	"ferry/internal/server/volume"
)

// Options are all needed.
type Options struct {
	Store    client.Store
	Root     string // the served path in the Store
	Spool    *volume.Spool
	Tasks    *background.Group
	Log      *slog.Logger
	Patience time.Duration // with a call that moves no content
}

// Gateway is a path on a remote, and a [volume.Volume].
type Gateway struct {
	Options
	facts   client.Facts
	started time.Time
	// A disk, also by SFTP, has links. Its cookie is an open folder, which does
	// not last as long as a script may pause, so a listing is read whole.
	onDisk bool

	changing locks // a path, while it is checked and then changed
	copying  locks // shared by the copies that read a file
	listings recent.Map[listingKey, listing]
}

// New does no I/O.
func New(opts Options) *Gateway {
	g := &Gateway{Options: opts, facts: client.FactsOf(opts.Store), started: time.Now()}
	_, g.onDisk = client.As[client.Linker](opts.Store)
	g.listings.Budget = listingBytes
	return g
}

// Reach checks that the served path is a folder, and is for the operator: its
// error has the store's own words. In a bucket, any prefix will do.
func (g *Gateway) Reach(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, g.Patience)
	defer cancel()
	err := retry.Do(ctx, func() error {
		entry, err := g.Store.Stat(ctx, g.Root)
		if bucket, prefix, _ := strings.Cut(g.Root[1:], "/"); errors.Is(err, client.ErrNotFound) && g.facts.ImpliesFolders && prefix != "" {
			if entry, err = g.Store.Stat(ctx, "/"+bucket); err == nil {
				err = g.Store.Mkdir(ctx, g.Root)
			}
		}
		if err == nil && !entry.IsDir() {
			err = errors.New("it is not a folder")
		}
		return err
	})
	if errors.Is(err, client.ErrTemporary) || err != nil && ctx.Err() != nil {
		return fmt.Errorf("%w: %w", volume.ErrUnavailable, err)
	}
	return err
}

// Close leaves the Store to its owner.
func (*Gateway) Close() error { return nil }

type scope struct {
	*Gateway
	top string // in the Store
}

// Scope implements [volume.Volume].
func (g *Gateway) Scope(root string) volume.Files { return scope{g, path.Join(g.Root, root)} }

// swiftSegments is the folder that holds the content of large files in some containers.
const swiftSegments = ".ferry1-segments"

// safeName also refuses what leads upwards on a server that reads "\" as "/".
func safeName(name string) bool {
	return name != swiftSegments && !slices.Contains(strings.Split(name, `\`), "..")
}

// locate returns where p is in the Store. A link could lead anywhere, so
// nothing lies below one.
func (s scope) locate(ctx context.Context, p string) (string, error) {
	clean, err := volume.Clean(p)
	if err != nil {
		return "", err
	} else if slices.ContainsFunc(strings.Split(clean, "/"), func(name string) bool { return !safeName(name) }) {
		return "", fmt.Errorf("%w: the store gives one of its names a meaning of its own", volume.ErrBadPath)
	}
	full := path.Join(s.top, clean)
	if !s.onDisk || full == s.Root {
		return full, nil
	}
	for dir := path.Dir(full); dir != s.Root; dir = path.Dir(dir) {
		if entry, err := s.look(ctx, dir); entry.Link {
			return "", volume.ErrNoParent
		} else if err != nil && !errors.Is(err, volume.ErrNotFound) {
			return "", err
		}
	}
	return full, nil
}

// look describes whatever has the path.
func (g *Gateway) look(ctx context.Context, full string) (client.Entry, error) {
	return ask(ctx, g, func(ctx context.Context) (client.Entry, error) { return g.Store.Stat(ctx, full) })
}

// find describes a plain file or a folder.
func (g *Gateway) find(ctx context.Context, full string) (client.Entry, error) {
	entry, err := g.look(ctx, full)
	if err == nil && full != g.Root && !servable(entry) {
		return client.Entry{}, &volume.Other{Name: path.Base(full), Link: entry.Link}
	}
	return entry, err
}

func servable(entry client.Entry) bool {
	return !entry.Link && (entry.Kind == client.File || entry.IsDir())
}

func isFolder(entry client.Entry) bool { return entry.IsDir() && !entry.Link }

// wantParent refuses a path whose folder is missing.
func (g *Gateway) wantParent(ctx context.Context, full string) error {
	if path.Dir(full) == g.Root {
		return nil
	}
	parent, err := g.look(ctx, path.Dir(full))
	if errors.Is(err, volume.ErrNotFound) || err == nil && !isFolder(parent) {
		return volume.ErrNoParent
	}
	return err
}
