package sftp

import (
	"context"
	"crypto/rand"
	"fmt"
	"hash/fnv"
	"io/fs"
	"math"
	"path"
	"time"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
)

// Stat implements [client.Store].
func (s *Store) Stat(ctx context.Context, p string) (entry client.Entry, err error) {
	err = s.with(ctx, "stat", p, func(c *conn, file string) (err error) {
		entry, err = s.describe(ctx, look(c, file))
		return err
	})
	entry.Name = path.Base(p)
	return entry, err
}

// looking is the requests that describe a file.
type looking struct {
	conn        *conn
	file        string
	own, folder *wire.Call
}

func look(c *conn, file string) looking {
	return looking{c, file, c.Lstat(file), c.RealPath(path.Dir(file))}
}

// realPath is the same for all spellings of the file's folder.
func (l looking) realPath(ctx context.Context) (string, error) {
	folder, err := l.folder.Path(ctx)
	if refused(err) {
		return l.file, nil
	}
	return path.Join(folder, path.Base(l.file)), err
}

func (s *Store) describe(ctx context.Context, l looking) (client.Entry, error) {
	attrs, err := l.own.Attrs(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	realPath, err := l.realPath(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	var behind *wire.Call
	if attrs.IsLink() {
		behind = l.conn.Stat(l.file)
	}
	return s.entry(ctx, realPath, attrs, behind)
}

// entry describes a file, or with behind, what a link leads to.
func (s *Store) entry(ctx context.Context, realPath string, a wire.Attrs, behind *wire.Call) (client.Entry, error) {
	if behind != nil {
		if target, err := behind.Attrs(ctx); err == nil {
			a = target
		} else if !refused(err) {
			return client.Entry{}, err
		}
	}
	entry := client.Entry{
		Name: path.Base(realPath), Kind: client.Special, Link: behind != nil, Mode: fs.FileMode(a.Mode).Perm(),
		Precision: time.Second, Version: s.version(realPath, a),
	}
	if a.Has&wire.HasTime != 0 {
		entry.ModTime = time.Unix(int64(a.Modified), 0)
	}
	if name, known := s.owners.Load(a.Owner); known && a.Has&wire.HasOwner != 0 {
		entry.Owner = name.(string)
	} else if a.Has&wire.HasOwner != 0 {
		entry.Owner = fmt.Sprint(a.Owner)
	}
	switch {
	case a.IsFile():
		entry.Kind, entry.Size = client.File, a.Size
	case a.IsDir():
		entry.Kind = client.Dir
		for bit, mode := range folderBits {
			if a.Mode&bit != 0 {
				entry.Mode |= mode
			}
		}
	}
	return entry, nil
}

var folderBits = map[uint32]fs.FileMode{0o2000: fs.ModeSetgid, 0o1000: fs.ModeSticky}

func pathHash(p string) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(p)) // it never fails
	return h.Sum64()
}

// version has only a size and whole seconds to go by. The real path stands in
// for an inode, and a file that this Store has replaced without changing those gets a mark.
func (s *Store) version(realPath string, a wire.Attrs) string {
	id := pathHash(realPath)
	mark, _ := s.rewrites.Load(id)
	text, _ := mark.(string)
	return fmt.Sprintf("%s%x%s", stamp(a), id, text)
}

func (s *Store) noteRewrite(realPath string) {
	s.rewrites.Store(pathHash(realPath), "-"+rand.Text()[:8])
}

// stamp is the start of a Version.
func stamp(a wire.Attrs) string { return fmt.Sprintf("%x-%x-", a.Size, a.Modified) }

func withMode(mode fs.FileMode) wire.Attrs {
	a := wire.Attrs{Has: wire.HasMode, Mode: uint32(mode.Perm())}
	for bit, flag := range folderBits {
		if mode&flag != 0 {
			a.Mode |= bit
		}
	}
	return a
}

func withTime(modTime time.Time) wire.Attrs {
	return wire.Attrs{Has: wire.HasTime, Accessed: uint32(time.Now().Unix()), Modified: uint32(min(max(modTime.Unix(), 0), math.MaxUint32))}
}

// SetModTime implements [client.TimeSetter].
func (s *Store) SetModTime(ctx context.Context, p string, modTime time.Time) error {
	return s.with(ctx, "set the time of", p, func(c *conn, file string) error { return c.SetStat(file, withTime(modTime)).Wait(ctx) })
}

// SetMode implements [client.ModeSetter].
func (s *Store) SetMode(ctx context.Context, p string, mode fs.FileMode) error {
	return s.with(ctx, "set the permissions of", p, func(c *conn, file string) error { return c.SetStat(file, withMode(mode)).Wait(ctx) })
}

// LinkTime implements [client.LinkTimer].
func (s *Store) LinkTime(ctx context.Context, p string) (modTime time.Time, err error) {
	err = s.with(ctx, "read the link", p, func(c *conn, file string) error {
		attrs, err := c.Lstat(file).Attrs(ctx)
		modTime = time.Unix(int64(attrs.Modified), 0)
		return err
	})
	return modTime, err
}

// SetLinkTime implements [client.LinkTimer].
func (s *Store) SetLinkTime(ctx context.Context, p string, modTime time.Time) error {
	return s.with(ctx, "set the time of", p, func(c *conn, file string) error { return c.SetLinkStat(file, withTime(modTime)).Wait(ctx) })
}
