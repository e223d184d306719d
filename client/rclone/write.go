package rclone

import (
	"context"
	"errors"
	"path"
	"time"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
	"ferry/internal/base/notice"
)

const (
	// grace is how long a replacement or a clean-up may go on after it is cancelled.
	grace = 10 * time.Second
	// safeNameLength is the most bytes in a name that fit every disk, even encrypted.
	safeNameLength = 143
)

// Put implements [client.Store].
func (s *Store) Put(ctx context.Context, file string, src client.Source) (_ client.Entry, err error) {
	defer describe(&err, "upload", file)
	t, err := s.prepare(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	if !t.keepsTimes {
		notice.Tell(ctx, "the target keeps no modification times, so files get the time of their upload")
	}
	return s.write(ctx, t, file, src.Size, src.Replace, func(partial string) (sums, error) { return s.upload(ctx, t, partial, src) })
}

// Copy implements [client.Copier], where the remote has a checksum to prove the copy by.
func (s *Store) Copy(ctx context.Context, from, to string, entry client.Entry) (_ client.Entry, err error) {
	defer describe(&err, "copy", from)
	t, err := s.prepare(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	if !t.Features.Copy {
		return client.Entry{}, &client.Error{Kind: client.ErrUnsupported}
	}
	sum, err := s.checksum(ctx, t, from)
	if err != nil {
		return client.Entry{}, err
	}
	return s.write(ctx, t, to, entry.Size, true, func(partial string) (sums, error) {
		params, err := between(from, partial, t)
		if err == nil {
			err = s.rclone.Call(ctx, "operations/copyfile", params, nil)
		}
		return sums{remote: sum}, err
	})
}

// write has fill make a file under another name, which it gets only when it is
// known to be right. rclone itself writes in place on many remotes, and deletes
// what is there if that fails.
func (s *Store) write(ctx context.Context, t *traits, file string, size int64, replace bool, fill func(partial string) (sums, error)) (_ client.Entry, err error) {
	if _, err := encodePath(file); err != nil {
		return client.Entry{}, err
	}
	if err := s.uploads.Acquire(ctx, 1); err != nil {
		return client.Entry{}, err
	}
	defer s.uploads.Release(1)
	n, err := s.notes.add(file)
	if err != nil {
		return client.Entry{}, err
	}
	lasting, stop := outlast(ctx)
	defer stop()
	defer func() { s.notes.end(n, err == nil || s.tidy(lasting, t, n) == nil) }()

	want, err := fill(n.partial())
	if err != nil {
		return client.Entry{}, blameLength(err, file)
	}
	if err := s.confirm(ctx, t, n.partial(), size, want); err != nil {
		return client.Entry{}, err
	}
	old, err := s.find(ctx, t, file)
	if err = ignore(err, client.ErrNotFound); err != nil {
		return client.Entry{}, err
	}
	if old != nil && (old.IsDir || !replace) {
		return client.Entry{}, &client.Error{Kind: client.ErrExists}
	}
	if err := s.commit(lasting, t, n, old != nil); err != nil {
		return client.Entry{}, err
	}
	if !t.Features.Move { // so it has been copied once more
		if err := s.confirm(ctx, t, file, size, want); err != nil {
			return client.Entry{}, err
		}
	}
	written, err := s.statFile(lasting, file, t.details(false))
	if err != nil {
		return client.Entry{}, err
	}
	if written.Size != size {
		return client.Entry{}, &client.Error{Kind: client.ErrChecksum, Reason: "it changed as it got its name"}
	}
	if old != nil && t.fingerprint(old) == t.fingerprint(written) {
		s.rewrites.Store(file, rewrite{t.fingerprint(written), n.ID})
	}
	s.dropKeeper(ctx, file)
	return s.entry(t, file, written), nil
}

// commit gives a partial file its name. Where that cannot replace a file in one
// step, rclone would delete the old one first; here it only steps aside.
func (s *Store) commit(ctx context.Context, t *traits, n note, taken bool) error {
	if !taken || t.movesOnto {
		if err := s.move(ctx, t, n.partial(), n.Path); !taken || !errors.Is(err, client.ErrExists) { // an old rclone does not ask WebDAV to overwrite
			return err
		}
	}
	if err := s.move(ctx, t, n.Path, n.aside()); err != nil {
		return err
	}
	if err := s.move(ctx, t, n.partial(), n.Path); err != nil {
		return err
	}
	return s.removeFile(ctx, n.aside())
}

// tidy removes what a write has left, and puts back a file that it had set aside.
func (s *Store) tidy(ctx context.Context, t *traits, n note) error {
	if _, err := s.statFile(ctx, n.aside(), namesOnly); err == nil {
		if _, err = s.statFile(ctx, n.Path, namesOnly); err == nil {
			err = s.removeFile(ctx, n.aside())
		} else if errors.Is(err, client.ErrNotFound) {
			err = s.move(ctx, t, n.aside(), n.Path)
		}
		if err != nil {
			return err
		}
	} else if !errors.Is(err, client.ErrNotFound) {
		return err
	}
	return ignore(s.removeFile(ctx, n.partial()), client.ErrNotFound)
}

// prepare comes before every change, and tidies up after writes that could not do so themselves.
func (s *Store) prepare(ctx context.Context) (*traits, error) {
	t, err := s.traits(ctx)
	if err == nil {
		s.notes.sweep(func(n note) error { return s.tidy(ctx, t, n) })
	}
	return t, err
}

// blameLength explains why the upload of a long name has failed, if nothing
// else does. Servers refuse one with all sorts of status.
func blameLength(err error, file string) error {
	failure, ok := errors.AsType[*client.Error](err)
	if !ok || failure.Op != "" || len(path.Base(file)) <= safeNameLength || failure.Kind != nil && !errors.Is(err, client.ErrNotFound) {
		return err
	}
	return &client.Error{Kind: client.ErrInvalidName, Reason: "the name seems too long for the remote; shorten it (" + failure.Error() + ")"}
}

// outlast returns a context that ends a little later than ctx.
func outlast(ctx context.Context) (context.Context, func()) {
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return lasting, func() { stop(); cancel() }
}

// between makes the arguments of a copy or a move. Without the settings, rclone
// would drop a source that has its target's size and time, or delete the target first.
func between(from, to string, t *traits) (rc.Params, error) {
	source, sourceErr := encodePath(from)
	target, targetErr := encodePath(to)
	return rc.Params{
		"srcFs": rc.Root, "srcRemote": source, "dstFs": rc.Root, "dstRemote": target,
		"_config": rc.Params{"IgnoreTimes": true, "NoCheckDest": t.Features.Move},
	}, errors.Join(sourceErr, targetErr)
}

func (s *Store) move(ctx context.Context, t *traits, from, to string) error {
	params, err := between(from, to, t)
	if err != nil {
		return err
	}
	return s.call(ctx, "operations/movefile", params, nil)
}

func (s *Store) removeFile(ctx context.Context, file string) error {
	return s.callOn(ctx, "operations/deletefile", file, rc.Params{}, nil)
}
