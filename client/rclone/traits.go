package rclone

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
)

// traits are the ways in which rclone's remotes differ.
type traits struct {
	Precision time.Duration
	Hashes    []string
	Features  struct {
		About, BucketBased, CanHaveEmptyDirectories, CaseInsensitive bool
		Copy, Move, DirMove                                          bool // on the server
		DirCacheFlush                                                bool // rclone remembers the IDs of folders
		SlowHash, SlowModTime                                        bool // they take a request for each file
	}

	hash        string // the one of Hashes that is used, or ""
	keepsTimes  bool
	movesOnto   bool // a move replaces a file in one step
	listsTimes  bool
	hidesLinks  bool // listings leave them out, but a path goes through them
	knowsFolder bool // listing a missing folder fails
}

func (s *Store) traits(ctx context.Context) (*traits, error) {
	if t := s.known.Load(); t != nil {
		if last := s.forgot.Load(); time.Since(*last) > folderMemory && s.forgot.CompareAndSwap(last, new(time.Now())) {
			return t, s.forgetFolders(ctx, t)
		}
		return t, nil
	}
	t := new(traits)
	if err := s.call(ctx, "operations/fsinfo", rc.Params{"fs": rc.Root}, t); err != nil {
		if failure, ok := errors.AsType[*client.Error](err); ok && !errors.Is(err, client.ErrTemporary) && !errors.Is(err, client.ErrLogin) {
			return nil, &client.Error{Kind: client.ErrLogin, Reason: "rclone cannot open the remote: " + strings.TrimPrefix(failure.Error(), "rclone: ")}
		}
		return nil, err
	}
	for _, h := range hashes {
		if t.hash == "" && slices.Contains(t.Hashes, h.name) {
			t.hash = h.name
		}
	}
	// rclone calls all times equal there. They are those of the uploads, which at least show a change.
	if t.keepsTimes = t.Precision < 24*time.Hour; !t.keepsTimes {
		t.Precision = time.Second
	}
	backEnd, err := s.backEnd(ctx)
	if err != nil {
		return nil, err
	}
	t.movesOnto = !t.Features.Move || backEnd == "local" || backEnd == "webdav"
	t.hidesLinks = backEnd == "sftp"
	t.listsTimes = !t.Features.SlowModTime && !t.Features.BucketBased
	t.knowsFolder = t.Features.CanHaveEmptyDirectories && !t.Features.BucketBased
	s.forgot.Store(new(time.Now()))
	s.known.Store(t)
	return t, nil
}

// folderMemory is how long rclone may take a folder to be where it last was.
const folderMemory = time.Minute

// forgetFolders is for drives that go by IDs. rclone remembers which one a
// path had, even when that folder has since been moved or put in the trash.
func (s *Store) forgetFolders(ctx context.Context, t *traits) error {
	if !t.Features.DirCacheFlush {
		return nil
	}
	return s.call(ctx, "fscache/clear", rc.Params{}, nil)
}

// backEnd returns the type of what holds the files, behind any alias or
// encryption. It is "" where the config file does not say.
func (s *Store) backEnd(ctx context.Context) (string, error) {
	const maxLayers = 8
	remote := s.remote
	for range maxLayers {
		name, _, isRemote := strings.Cut(remote, ":")
		if !isRemote || strings.Contains(name, "/") {
			return "local", nil
		}
		if name == "" || strings.Contains(name, ",") { // a connection string
			break
		}
		var section struct{ Type, Remote string }
		if err := s.call(ctx, "config/get", rc.Params{"name": name}, &section); err != nil || section.Type != "alias" && section.Type != "crypt" {
			return section.Type, err
		}
		if remote = section.Remote; remote == "" {
			break
		}
	}
	return "", nil
}
