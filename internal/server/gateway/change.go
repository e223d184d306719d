package gateway

import (
	"cmp"
	"context"
	"errors"
	"path"
	"time"

	"ferry/client"
	"ferry/internal/server/volume"
)

func (s scope) Mkdir(ctx context.Context, p string, parents bool) error {
	full, err := s.locate(ctx, p)
	if err != nil || full == s.Root {
		return err
	}
	switch entry, err := s.look(ctx, full); {
	case err == nil && isFolder(entry):
		return nil
	case err == nil:
		return volume.ErrExists
	case !errors.Is(err, volume.ErrNotFound):
		return err
	case !parents:
		if err := s.wantParent(ctx, full); err != nil {
			return err
		}
	}
	s.forget(full) // the time of a folder that another tool deleted
	return s.mkdir(ctx, full)
}

func (g *Gateway) mkdir(ctx context.Context, full string) error {
	return g.do(ctx, func(ctx context.Context) error { return g.Store.Mkdir(ctx, full) })
}

func (s scope) RemoveFile(ctx context.Context, p string) error { return s.removeKind(ctx, p, false) }

func (s scope) RemoveDir(ctx context.Context, p string) error { return s.removeKind(ctx, p, true) }

func (s scope) removeKind(ctx context.Context, p string, folder bool) error {
	full, err := s.locate(ctx, p)
	if err != nil {
		return err
	}
	return s.takeAway(ctx, full, func() error {
		switch entry, err := s.look(ctx, full); {
		case err != nil:
			return err
		case isFolder(entry) != folder:
			return volume.ErrNotFound
		case full == s.top:
			return volume.ErrDenied
		}
		s.keepParent(ctx, full)
		return s.remove(ctx, full)
	})
}

// remove is for what has just been seen. If it is gone, the reply to a first try was lost.
func (g *Gateway) remove(ctx context.Context, full string) error {
	err := ignore(g.do(ctx, func(ctx context.Context) error { return g.Store.Remove(ctx, full) }), volume.ErrNotFound)
	if err == nil {
		g.forget(full)
	}
	return err
}

// keepParent stops a folder from going with its last entry, which in the API it
// does not. Not every server can do that, and no content depends on it.
func (g *Gateway) keepParent(ctx context.Context, full string) {
	if keeper, ok := client.As[client.FolderKeeper](g.Store); ok {
		ctx, cancel := context.WithTimeout(ctx, g.Patience)
		defer cancel()
		_ = keeper.KeepFolder(ctx, path.Dir(full))
	}
}

func (s scope) Rename(ctx context.Context, oldPath, newPath string) error {
	from, err := s.locate(ctx, oldPath)
	if errors.Is(err, volume.ErrNoParent) {
		return volume.ErrNotFound
	}
	to, toErr := s.locate(ctx, newPath)
	if err := cmp.Or(err, toErr); err != nil {
		return err
	}
	return s.takeAway(ctx, from, func() error {
		entry, err := s.find(ctx, from)
		switch {
		case err != nil:
			return err
		case from == s.top:
			return volume.ErrDenied
		case from == to:
			return volume.ErrNotFound // as the API has it
		}
		if _, err := s.checkTarget(ctx, to, volume.Options{Exclusive: true}); errors.Is(err, volume.ErrIsFolder) {
			return volume.ErrExists
		} else if err != nil {
			return err
		}
		// A caller who stops waiting should not be left with two files.
		ctx, move, known := s.Tasks.Context(), s.moveFile, s.recall(from, entry)
		if s.keepParent(ctx, from); entry.IsDir() {
			move = s.moveFolder
		}
		if err := move(ctx, from, to, entry); err != nil {
			return err
		}
		s.forget(from)
		return s.carryOver(ctx, to, known)
	}, to)
}

// carryOver keeps what only the state knows, and cannot work out, through a change.
func (g *Gateway) carryOver(ctx context.Context, full string, known note) error {
	var entry client.Entry
	if known.sha256 = ""; known != (note{}) {
		var err error
		if entry, err = g.look(ctx, full); err != nil {
			return err
		}
	}
	return g.remember(full, entry, known)
}

func (g *Gateway) moveFolder(ctx context.Context, from, to string, _ client.Entry) error {
	var l listing
	for !l.ended && len(l.waiting[0])+len(l.waiting[1]) == 0 {
		if err := g.readOn(ctx, from, &l, volume.Cursor{}); err != nil {
			return err
		}
	}
	if len(l.waiting[0])+len(l.waiting[1]) > 0 || path.Dir(to) == from {
		return volume.ErrNotEmpty
	} else if err := g.mkdir(ctx, to); err != nil {
		return err
	}
	err := g.remove(ctx, from)
	if errors.Is(err, volume.ErrNotEmpty) {
		_ = g.remove(ctx, to) // it is empty, or stays
	}
	return err
}

func (g *Gateway) moveFile(ctx context.Context, from, to string, entry client.Entry) error {
	if renamer, ok := client.As[client.Renamer](g.Store); ok {
		err := g.do(ctx, func(ctx context.Context) error { return renamer.Rename(ctx, from, to) })
		if errors.Is(err, volume.ErrNotFound) { // perhaps after a first try whose reply was lost
			_, err = g.look(ctx, to)
		}
		if !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	if err := g.copyForMove(ctx, from, to, entry); err != nil {
		return err
	}
	// Another gateway may have written it meanwhile, and then this is all there is of that.
	if now, err := g.look(ctx, from); err != nil || stamp(now) != stamp(entry) {
		return ignore(err, volume.ErrNotFound)
	}
	return g.remove(ctx, from)
}

func (g *Gateway) copyForMove(ctx context.Context, from, to string, entry client.Entry) error {
	var copyOnServer func(context.Context, string, string, client.Entry) (client.Entry, error)
	if keeper, ok := client.As[client.Keeper](g.Store); ok {
		copyOnServer = keeper.CopyForMove
	} else if copier, ok := client.As[client.Copier](g.Store); ok {
		copyOnServer = copier.Copy
	}
	if copyOnServer != nil {
		_, err := work(ctx, g, func(ctx context.Context) (client.Entry, error) { return copyOnServer(ctx, from, to, entry) })
		if !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	r, info := &reader{ctx: ctx, gateway: g, path: from, entry: entry}, g.describe(from, entry)
	defer r.disconnect()
	u := &upload{gateway: g, path: to, opts: volume.Options{ModTime: info.ModTime, ContentType: info.ContentType}, locked: true}
	_, err := u.stream(ctx, volume.Incoming{Body: r, Size: info.Size, SHA256: info.SHA256})
	return err
}

// retouch runs change on a file or folder that exists.
func (s scope) retouch(ctx context.Context, p string, change func(full string, entry client.Entry) error) error {
	full, err := s.locate(ctx, p)
	if err != nil {
		return err
	}
	return s.alter(ctx, func() error {
		entry, err := s.find(ctx, full)
		if errors.Is(err, volume.ErrNotFound) && full != s.top {
			return cmp.Or(s.wantParent(ctx, full), err)
		} else if err != nil {
			return err
		}
		return change(full, entry)
	}, full)
}

func (s scope) SetModTime(ctx context.Context, p string, modTime time.Time) error {
	return s.retouch(ctx, p, func(full string, entry client.Entry) error {
		known, err := s.recall(full, entry), errors.ErrUnsupported
		if setter, ok := client.As[client.TimeSetter](s.Store); ok {
			err = s.do(ctx, func(ctx context.Context) error { return setter.SetModTime(ctx, full, modTime) })
		}
		switch {
		case errors.Is(err, errors.ErrUnsupported) && entry.IsDir():
			return s.remember(full, entry, note{modTime: max(modTime.UnixNano(), 1)})
		case errors.Is(err, errors.ErrUnsupported):
			return volume.ErrDenied
		case err != nil:
			return err
		}
		return s.carryOver(ctx, full, known)
	})
}

func (s scope) SetContentType(ctx context.Context, p, contentType string) error {
	return s.retouch(ctx, p, func(full string, entry client.Entry) error {
		setter, ok := client.As[client.TypeSetter](s.Store)
		switch {
		case entry.IsDir():
			return nil
		case ok:
			return s.do(ctx, func(ctx context.Context) error { return setter.SetContentType(ctx, full, contentType) })
		}
		return s.remember(full, entry, note{sha256: s.recall(full, entry).sha256, contentType: contentType})
	})
}
