package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/internal/httpx"
)

const (
	firstPageSize = 100
	laterPageSize = 5000

	// A server may have to read a file to give its checksum, or to copy it.
	slowestDisk = 10 << 20 // bytes a second
	briefWork   = 2 * time.Second
)

// Store is a [Client] as a [client.Store]. It also has the optional interfaces
// Multipart, Renamer, Copier, Sharer, TimeSetter, TypeSetter and Pinger.
type Store struct {
	api *Client
	// settle is how long a finished join or copy may take to show in stat.
	settle time.Duration
}

var _ interface {
	client.Store
	client.Multipart
	client.Renamer
	client.Copier
	client.Sharer
	client.TimeSetter
	client.TypeSetter
	client.Pinger
} = (*Store)(nil)

// NewStore returns a Store that works through api.
func NewStore(api *Client) *Store { return &Store{api: api, settle: 30 * time.Second} }

// Client returns the Client that the Store works through.
func (s *Store) Client() *Client { return s.api }

// Close closes the Client.
func (s *Store) Close() error { return s.api.Close() }

// List implements [client.Lister].
func (s *Store) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	opts := ListOptions{PageSize: laterPageSize, Stat: true}
	if cookie == "" {
		opts.PageSize = firstPageSize
	}
	return s.api.ListPath(ctx, dir, cookie, opts)
}

// Stat implements [client.Store]. It asks a second time, with more patience, if
// the server has yet to compute the checksum.
func (s *Store) Stat(ctx context.Context, path string) (client.Entry, error) {
	entry, err := s.glance(ctx, path)
	if err != nil || entry.Kind != client.File || entry.SHA256 != "" {
		return entry, err
	}
	return s.api.Stat(httpx.AllowWork(ctx, diskTime(entry.Size)), path, true)
}

// glance is Stat without a long wait for the checksum.
func (s *Store) glance(ctx context.Context, path string) (client.Entry, error) {
	return s.api.stat(httpx.AllowWork(ctx, briefWork), path, true, preferWait(briefWork))
}

func diskTime(size int64) time.Duration { return time.Duration(size/slowestDisk) * time.Second }

// Open implements [client.Store].
func (s *Store) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	return s.api.Download(ctx, path, offset, length)
}

// Put implements [client.Store].
func (s *Store) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	got, err := s.api.PostRaw(ctx, path, src, PostOptions{})
	if s.signed() && errors.Is(err, client.ErrExists) && got.SHA256 != "" && got.SHA256 == src.SHA256 {
		err = nil // a signer has no other way to learn that its lost request worked
	}
	if err == nil && got.SHA256 == "" {
		var entry client.Entry
		if entry, err = s.Stat(ctx, path); err == nil && entry.SHA256 != src.SHA256 {
			err = notOurs("upload", path)
		}
		got.SHA256 = entry.SHA256
	}
	if err != nil {
		return client.Entry{}, err
	} else if got.SHA256 != src.SHA256 {
		return client.Entry{}, s.withdraw(ctx, path, got.SHA256)
	}
	entry := client.Entry{Name: baseName(path), Size: src.Size, SHA256: src.SHA256}
	if src.ModTime.IsZero() {
		return entry, nil
	}
	if entry.ModTime = time.Unix(max(src.ModTime.Unix(), 1), 0); s.signed() {
		return entry, nil
	}
	return s.keepTime(ctx, path, entry, src.ModTime)
}

// notOurs is the error for a file that only a later stat has shown to be wrong.
func notOurs(op, path string) error {
	return &client.Error{Op: op, Path: path, Kind: client.ErrChecksum,
		Reason: "the file there now has another checksum; it was damaged, or someone else has written it"}
}

// withdraw removes a file that the server says it has stored with the wrong
// checksum, and returns the error for it.
func (s *Store) withdraw(ctx context.Context, path, wrongSum string) error {
	failure := &client.Error{Op: "upload", Path: path, Kind: client.ErrChecksum, Reason: "the server stored other bytes than were sent"}
	now, err := s.Stat(ctx, path)
	if err == nil && now.SHA256 == wrongSum {
		err = s.api.DeleteFile(ctx, path)
	}
	if err != nil && !errors.Is(err, client.ErrNotFound) {
		failure.Reason += ", and the wrong file could not be deleted"
	}
	return failure
}

// keepTime gives a file the time that it should have, if it has another.
// The API has no times before 1970.
func (s *Store) keepTime(ctx context.Context, path string, entry client.Entry, modTime time.Time) (client.Entry, error) {
	want := time.Unix(max(modTime.Unix(), 0), 0)
	if modTime.IsZero() || entry.ModTime.Equal(want) {
		return entry, nil
	}
	if err := s.api.SetMTime(ctx, path, want); errors.Is(err, client.ErrDenied) {
		notice.Tell(ctx, "the server does not let times be set, so copies on it have the time at which they arrived")
	} else if err != nil && (want.Unix() != 0 || errors.Is(err, client.ErrTemporary)) {
		return client.Entry{}, err
	}
	return s.Stat(ctx, path)
}

func (s *Store) signed() bool { return s.api.config.Auth == AuthSigned }

// Mkdir implements [client.Store].
func (s *Store) Mkdir(ctx context.Context, path string) error {
	if s.signed() {
		return s.api.PostDirectory(ctx, path, true)
	}
	err := s.api.MakeDir2(ctx, path)
	if errors.Is(err, client.ErrExists) {
		// Some servers say this of a folder too.
		if entry, statErr := s.api.Stat(ctx, path, false); statErr == nil && entry.IsDir() {
			return nil
		} else if errors.Is(statErr, client.ErrTemporary) {
			return statErr
		}
	}
	return err
}

// Remove implements [client.Store].
func (s *Store) Remove(ctx context.Context, path string) error {
	if err := s.api.DeleteFile(ctx, path); !errors.Is(err, client.ErrNotFound) {
		return err
	}
	return s.api.DeleteDir(ctx, path)
}

// Rename implements [client.Renamer].
func (s *Store) Rename(ctx context.Context, from, to string) error {
	err := s.api.Rename(ctx, from, to)
	if !errors.Is(err, client.ErrNotFound) {
		return err
	}
	// The codes for a missing source and a missing folder also stand for a name that is taken.
	for _, path := range []string{from, to} {
		if _, statErr := s.api.Stat(ctx, path, false); errors.Is(statErr, client.ErrNotFound) {
			return err
		} else if statErr != nil {
			return statErr
		}
	}
	return &client.Error{Op: "rename to", Path: to, Kind: client.ErrExists}
}

// Share implements [client.Sharer].
func (s *Store) Share(ctx context.Context, path string, validFor time.Duration) (string, error) {
	links, err := s.api.MediaVaultURL(ctx, path, validFor)
	return links.Download, err
}

// SetModTime implements [client.TimeSetter].
func (s *Store) SetModTime(ctx context.Context, path string, modTime time.Time) error {
	return s.api.SetMTime(ctx, path, modTime)
}

// SetContentType implements [client.TypeSetter].
func (s *Store) SetContentType(ctx context.Context, path, contentType string) error {
	return s.api.SetContentType(ctx, path, contentType)
}

// Ping implements [client.Pinger] with ping, noop and checkToken. A key pair
// is tried by making the root folder, which exists.
func (s *Store) Ping(ctx context.Context) (steps []string, err error) {
	began := time.Now()
	if _, err := s.api.Ping(ctx, ""); err != nil {
		return nil, err
	}
	steps = append(steps, fmt.Sprintf("ping: the server answered in %s", time.Since(began).Round(100*time.Microsecond)))
	if s.signed() {
		if err := s.api.PostDirectory(ctx, "/", false); err != nil {
			return steps, err
		}
		return append(steps, "signature: the server accepts the key pair"), nil
	}
	if _, err := s.api.Noop(ctx, ""); err != nil {
		return steps, err
	}
	steps = append(steps, "noop: the login works")
	info, err := s.api.CheckToken(ctx)
	if err != nil {
		return steps, err
	}
	steps = append(steps, fmt.Sprintf("checkToken: logged in as %s, at %s", info.Username, info.Path))
	if !s.api.usesAgent() || s.api.config.Subdir == "/" {
		return steps, nil
	}
	// The other logins have had the server check this.
	switch top, err := s.api.Stat(ctx, "/", false); {
	case err != nil && !errors.Is(err, client.ErrNotFound):
		return steps, err
	case !top.IsDir():
		return steps, &client.Error{Op: "stat", Path: s.api.config.Subdir, Kind: noSubdir.kind, Reason: noSubdir.reason}
	}
	return append(steps, "stat: the sub-directory "+s.api.config.Subdir+" exists"), nil
}
