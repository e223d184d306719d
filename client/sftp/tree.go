package sftp

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"path"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
)

// Mkdir implements [client.Store].
func (s *Store) Mkdir(ctx context.Context, p string) error {
	return s.with(ctx, "make folder", p, func(c *conn, dir string) error { return mkdir(ctx, c, dir) })
}

func mkdir(ctx context.Context, c *conn, dir string) error {
	err := c.Mkdir(dir).Wait(ctx)
	if missing(err) && path.Dir(dir) != dir {
		if err := mkdir(ctx, c, path.Dir(dir)); err != nil {
			return err
		}
		err = c.Mkdir(dir).Wait(ctx)
	}
	if !refused(err) {
		return err
	}
	switch found, looking := c.Stat(dir).Attrs(ctx); {
	case refused(looking):
		return explainWrite(ctx, c, dir, err)
	case looking != nil || found.IsDir():
		return looking
	}
	return &client.Error{Kind: client.ErrExists, Reason: "a file is in the way"}
}

// Remove implements [client.Store].
func (s *Store) Remove(ctx context.Context, p string) error {
	return s.with(ctx, "delete", p, func(c *conn, file string) error {
		looking, removing := c.Lstat(file), c.Remove(file)
		err := removing.Wait(ctx)
		if !refused(err) {
			return err
		}
		if found, lookErr := looking.Attrs(ctx); lookErr != nil || !found.IsDir() {
			return err
		}
		if err = c.Rmdir(file).Wait(ctx); wire.CodeOf(err) == wire.Failure && s.holdsAny(ctx, p) {
			return &client.Error{Kind: client.ErrNotEmpty}
		}
		return err
	})
}

func (s *Store) holdsAny(ctx context.Context, dir string) bool {
	l, err := s.openListing(ctx, dir)
	if err != nil {
		return false
	}
	defer l.close()
	names, _, _ := l.read(ctx, 1)
	entries, _ := s.entries(ctx, l, names)
	return len(entries) > 0
}

// Rename implements [client.Renamer]. Between the server's disks it is unsupported.
func (s *Store) Rename(ctx context.Context, from, to string) error {
	return s.with(ctx, "rename", from, func(c *conn, file string) error {
		source, target := look(c, file), look(c, s.onServer(c, to))
		if _, err := source.own.Attrs(ctx); err != nil {
			return err
		}
		if err := wantFree(ctx, target.own); err != nil { // some servers would overwrite it
			return failure("rename to", to, err)
		}
		err := c.Rename(file, target.file).Wait(ctx)
		if code := wire.CodeOf(err); code != wire.Failure && code != wire.BadMessage {
			return err
		}
		if err := wantFree(ctx, c.Lstat(target.file)); err != nil {
			return failure("rename to", to, err)
		}
		outer, outerErr := source.realPath(ctx)
		inner, innerErr := target.realPath(ctx)
		switch {
		case outerErr != nil || innerErr != nil:
			return errors.Join(outerErr, innerErr)
		case strings.HasPrefix(inner, outer+"/"):
			return errors.New("a folder cannot go into itself")
		case path.Dir(inner) == path.Dir(outer):
			return err
		}
		return &client.Error{Kind: client.ErrUnsupported, Reason: "the server cannot rename it to there, which may be another disk"}
	})
}

// wantFree takes the reply to an Lstat.
func wantFree(ctx context.Context, looking *wire.Call) error {
	_, err := looking.Attrs(ctx)
	if err == nil {
		return &client.Error{Kind: client.ErrExists}
	} else if missing(err) {
		return nil
	}
	return err
}

// replace gives a file a name that may be taken.
func replace(ctx context.Context, c *conn, from, to string) error {
	err := c.Extended(wire.PosixRename, from, to).Wait(ctx)
	if !refused(err) {
		return err
	}
	old, lookErr := c.Lstat(to).Attrs(ctx)
	switch {
	case missing(lookErr):
		return c.Rename(from, to).Wait(ctx)
	case lookErr != nil:
		return lookErr
	case old.IsDir():
		return &client.Error{Kind: client.ErrExists, Reason: "a folder is in the way"}
	case wire.CodeOf(err) != wire.Unsupported:
		return err
	}
	// The old file steps aside, and goes only when the new one has its name.
	// A cancel does not stop that halfway, unless the server hangs.
	steps, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(time.Minute, giveUp) })()
	ctx = steps
	aside := path.Join(path.Dir(to), ".ferry-"+rand.Text()+".old")
	if err = c.Rename(to, aside).Wait(ctx); refused(err) {
		return err
	} else if err == nil {
		err = c.Rename(from, to).Wait(ctx)
	}
	if err == nil {
		return c.Remove(aside).Wait(ctx)
	} else if c.Rename(aside, to).Wait(ctx) == nil {
		return err
	}
	return &client.Error{Err: failure("", "", err), Reason: err.Error() + "; the old file may now be " + aside}
}

// ReadLink implements [client.Linker].
func (s *Store) ReadLink(ctx context.Context, p string) (leadsTo string, err error) {
	err = s.with(ctx, "read the link", p, func(c *conn, file string) (err error) {
		leadsTo, err = c.ReadLink(file).Path(ctx)
		return err
	})
	return leadsTo, err
}

// MakeLink implements [client.Linker].
func (s *Store) MakeLink(ctx context.Context, p, leadsTo string, replacing bool) error {
	return s.with(ctx, "link", p, func(c *conn, file string) error {
		if !replacing {
			return link(ctx, c, file, leadsTo)
		}
		part := partPath(file, partID(file, leadsTo))
		_ = c.Remove(part).Wait(ctx) // an earlier attempt's
		err := link(ctx, c, part, leadsTo)
		if err == nil {
			if err = replace(ctx, c, part, file); err != nil {
				discard(ctx, c, part)
			}
		}
		return err
	})
}

func link(ctx context.Context, c *conn, file, leadsTo string) error {
	cannot := &client.Error{Kind: client.ErrUnsupported, Reason: "the server does not make such a link"}
	if strings.Contains(leadsTo, "\x00") { // OpenSSH would hang up
		return cannot
	} else if err := wantFree(ctx, c.Lstat(file)); err != nil {
		return err
	}
	if err := c.Symlink(file, leadsTo).Wait(ctx); refused(err) && !missing(err) {
		return cmp.Or(wantFree(ctx, c.Lstat(file)), error(cannot))
	} else if err != nil {
		return err
	}
	// Some servers rewrite where a link leads.
	made, err := c.ReadLink(file).Path(ctx)
	if err == nil && made != leadsTo || refused(err) {
		discard(ctx, c, file)
		return cannot
	}
	return err
}
