package panes

import (
	"context"
	"sync/atomic"

	"ferry/client"
	"ferry/ui/internal/component"
	"ferry/ui/internal/preview"
)

// Viewer returns the viewer for an entry of a pane.
func (d *Desk) Viewer(loc client.Location, entry client.Entry) component.Component {
	d.listed.remember(loc, entry)
	return preview.New(d.previewEnv(), loc)
}

func (d *Desk) previewEnv() *component.Env {
	return &component.Env{Ctx: d.env.Ctx, Theme: d.env.Theme, Keys: d.env.Keys, Stores: d.listed}
}

// largeFile is the size from which a remote's Stat may take long, as the server
// works out a checksum.
const largeFile = 32 << 20

// listed is a Resolver whose Stores answer the Stat of one large remote file
// with what the listing said, so that the file opens at once.
type listed struct {
	client.Resolver
	file atomic.Pointer[listedFile]
}

type listedFile struct {
	client.Store
	loc   client.Location
	entry client.Entry
}

func (l *listed) remember(loc client.Location, entry client.Entry) {
	if loc.IsLocal() || entry.Kind != client.File || entry.Size < largeFile {
		l.file.Store(nil)
	} else {
		l.file.Store(&listedFile{loc: loc, entry: entry})
	}
}

func (l *listed) Store(remote string) (client.Store, error) {
	store, err := l.Resolver.Store(remote)
	if file := l.file.Load(); file != nil && file.loc.Remote == remote && err == nil {
		return listedFile{store, file.loc, file.entry}, nil
	}
	return store, err
}

func (f listedFile) Stat(ctx context.Context, path string) (client.Entry, error) {
	if path == f.loc.Path {
		return f.entry, nil
	}
	return f.Store.Stat(ctx, path)
}
