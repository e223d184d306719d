package sftp

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"path"
	"time"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
	"ferry/internal/base/notice"
)

// The name leaves out the file's own, which may already be as long as can be.
func partPath(file, id string) string { return path.Join(path.Dir(file), ".ferry-"+id+".part") }

// partID is the same in every attempt, so that the next clears away what a kill has left.
func partID(file, content string) string {
	return fmt.Sprintf("%.12x", sha256.Sum256([]byte(path.Base(file)+"/"+content)))
}

// discard also works after a cancelled step.
func discard(ctx context.Context, c *conn, file string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	_ = c.Remove(file).Wait(ctx) // the failure that led here matters more
}

// part is a file that does not have its name yet.
type part struct {
	store        *Store
	conn         *conn
	path, target string // on the server
	inStore      string // its path as callers would spell it
	size         int64
	modTime      time.Time
	mode         fs.FileMode // zero is the server's default
	replace      bool
	lookalike    bool // its size and time do not tell it from what it replaces
}

func (s *Store) newPart(c *conn, id client.UploadID, file client.Manifest) *part {
	inStore := partPath(id.Path, id.ID)
	return &part{
		store: s, conn: c, path: s.onServer(c, inStore), target: s.onServer(c, id.Path), inStore: inStore,
		size: file.Size, modTime: file.ModTime, mode: file.Mode, replace: true,
	}
}

// inheritMode keeps the mode of the file that is replaced, if the source has none.
func (t *part) inheritMode(ctx context.Context) error {
	if t.mode != 0 || !t.replace {
		return nil
	}
	old, err := t.conn.Stat(t.target).Attrs(ctx)
	if t.mode = fs.FileMode(old.Mode).Perm(); refused(err) {
		return nil
	}
	return err
}

// create opens the part to no more people than the file will be open to.
func (t *part) create() *wire.Call {
	var attrs wire.Attrs
	if t.mode != 0 {
		attrs = withMode(t.mode | 0o600)
	}
	return t.conn.Open(t.path, wire.ForWriting|wire.AsNew, attrs)
}

// Put implements [client.Store].
func (s *Store) Put(ctx context.Context, p string, src client.Source) (entry client.Entry, err error) {
	take := s.pool.take
	if src.Size > smallFile {
		take = s.pool.takeForStream
	}
	c, release, err := take(ctx)
	if err != nil {
		return entry, failure("write", p, err)
	}
	defer release()
	t := s.newPart(c, client.UploadID{Path: p, ID: partID(p, src.SHA256)}, client.Manifest{Size: src.Size, ModTime: src.ModTime, Mode: src.Mode})
	t.replace = src.Replace
	if err = t.inheritMode(ctx); err == nil && src.Size <= smallFile && c.inOrder() {
		entry, err = t.putSmall(ctx, src)
	} else if err == nil {
		entry, err = t.put(ctx, src)
	}
	if err != nil {
		err = explainWrite(ctx, c, t.path, err)
		discard(ctx, c, t.path)
	}
	return entry, failure("write", p, err)
}

// put takes one step after another.
func (t *part) put(ctx context.Context, src client.Source) (client.Entry, error) {
	c := t.conn
	if src.Size > smallFile {
		t.store.shell.start()
	}
	if clearing := c.Remove(t.path); !c.inOrder() {
		_ = clearing.Wait(ctx) // there is rarely anything to remove
	}
	handle, err := t.create().Handle(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	if err = write(ctx, c, handle, 0, src); err != nil {
		c.CloseHandle(handle)
		return client.Entry{}, err
	}
	if err = flush(c, handle)(ctx); err == nil {
		err = t.store.prove(ctx, t.inStore, src.Size, src.SHA256)
	}
	if err == nil {
		err = t.label()(ctx)
	}
	if err != nil {
		return client.Entry{}, err
	}
	return t.commit(ctx)
}

// putSmall takes the same steps in fewer round trips.
func (t *part) putSmall(ctx context.Context, src client.Source) (client.Entry, error) {
	c := t.conn
	var content bytes.Buffer
	if err := copySource(ctx, &content, src, c.block); err != nil {
		return client.Entry{}, err
	}
	c.Remove(t.path)
	creating, opening := t.create(), c.Open(t.path, wire.ForReading, wire.Attrs{})
	handle, err := creating.Handle(ctx)
	if err != nil {
		opening.Abandon()
		return client.Entry{}, err
	}
	back, err := opening.Handle(ctx)
	if err != nil {
		if c.CloseHandle(handle); refused(err) {
			return t.put(ctx, src)
		}
		return client.Entry{}, err
	}
	out := &writer{ctx: ctx, conn: c, handle: handle}
	_, _ = out.Write(content.Bytes()) // it fits in the window, so errors come with the replies
	flushed := flush(c, handle)
	var reads []*wire.Call
	for offset := 0; offset < content.Len(); offset += c.block {
		reads = append(reads, c.Read(back, int64(offset), min(c.block, content.Len()-offset)))
	}
	c.CloseHandle(back)
	labelled := t.label()
	if err := cmp.Or(out.await(0), flushed(ctx)); err != nil {
		return client.Entry{}, err
	}
	var stored []byte
	for _, read := range reads {
		data, _ := read.Data(ctx) // what is missing shows below
		stored = append(stored, data...)
	}
	if !bytes.Equal(stored, content.Bytes()) { // perhaps only a short read
		return t.put(ctx, src)
	}
	if err := labelled(ctx); err != nil {
		return client.Entry{}, err
	}
	return t.commit(ctx)
}

// flush gets a file onto the server's disk, and closes it. It returns the wait for that.
func flush(c *conn, handle string) func(context.Context) error {
	syncing, closing := c.Extended(wire.Fsync, handle), c.CloseHandle(handle)
	return func(ctx context.Context) error {
		if err := syncing.Wait(ctx); err != nil && wire.CodeOf(err) != wire.Unsupported && wire.CodeOf(err) != wire.Denied {
			return err
		}
		return closing.Wait(ctx)
	}
}

// flushFolder makes a new name outlast a power cut, where the server can.
func flushFolder(ctx context.Context, c *conn, dir string) error {
	if !c.Has(wire.Fsync) {
		return nil
	}
	handle, err := c.Open(dir, wire.ForReading, wire.Attrs{}).Handle(ctx)
	if err == nil {
		err = flush(c, handle)(ctx)
	}
	if refused(err) {
		return nil
	}
	return err
}

// label sets the time and the mode, and takes a last look at both names. It returns the wait for that.
func (t *part) label() func(context.Context) error {
	c, settings := t.conn, map[string]*wire.Call{}
	if !t.modTime.IsZero() {
		settings["times"] = c.SetStat(t.path, withTime(t.modTime))
	}
	if t.mode != 0 {
		settings["permissions"] = c.SetStat(t.path, withMode(t.mode))
	}
	own, target := c.Lstat(t.path), c.Lstat(t.target)
	return func(ctx context.Context) error {
		attrs, err := own.Attrs(ctx)
		if err != nil {
			return err
		} else if attrs.Size != t.size {
			return errDamaged
		}
		for what, setting := range settings {
			if err := setting.Wait(ctx); refused(err) {
				notice.Tell(ctx, "%s does not let %s be set, so copies there do not keep theirs", t.store.pool.dialer.Host, what)
			} else if err != nil {
				return err
			}
		}
		if old, err := target.Attrs(ctx); err == nil && t.replace {
			t.lookalike = old.IsLink() || stamp(old) == stamp(attrs)
			return nil
		}
		t.replace = false
		return wantFree(ctx, target)
	}
}

// commit gives the part its name.
func (t *part) commit(ctx context.Context) (client.Entry, error) {
	c := t.conn
	var named looking
	var err error
	if t.replace {
		err = replace(ctx, c, t.path, t.target)
		named = look(c, t.target)
		if realPath, lookErr := named.realPath(ctx); err == nil && lookErr == nil && t.lookalike {
			t.store.noteRewrite(realPath)
		}
	} else {
		renaming := c.Rename(t.path, t.target)
		if !c.inOrder() {
			_ = renaming.Wait(ctx) // read below
		}
		named = look(c, t.target)
		if err = renaming.Wait(ctx); refused(err) {
			err = cmp.Or(wantFree(ctx, named.own), err)
		}
	}
	if err == nil {
		err = flushFolder(ctx, c, path.Dir(t.target))
	}
	if err != nil {
		return client.Entry{}, err
	}
	entry, err := t.store.describe(ctx, named)
	if missing(err) { // a program there takes each file as soon as it has its name
		return client.Entry{Name: path.Base(t.target), Size: t.size, ModTime: t.modTime}, nil
	} else if err == nil && entry.Size != t.size {
		return entry, &client.Error{Kind: client.ErrExists, Reason: "another program is writing it too"}
	}
	return entry, err
}
