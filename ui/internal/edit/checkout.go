package edit

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/ui/internal/component"
)

// checkout is a copy of a remote file, in a folder of its own on the disk.
type checkout struct {
	*Editor
	remote, local client.Location
	fetched       client.Entry // with the SHA-256 of what was read
}

func (e *Editor) checkOut(loc client.Location, shelf string, then func(*checkout) tea.Cmd) tea.Cmd {
	return component.Run(e.env, "Downloading "+loc.Name(), func(ctx context.Context) (*checkout, error) {
		if err := os.MkdirAll(shelf, 0o700); err != nil {
			return nil, err
		}
		dir, err := os.MkdirTemp(shelf, "")
		if err != nil {
			return nil, err
		}
		name := loc.Name()
		if !filepath.IsLocal(name) || filepath.Base(name) != name {
			name = "file"
		}
		c := &checkout{Editor: e, remote: loc, local: client.LocalPath(filepath.Join(dir, name))}
		if err := c.download(ctx); err != nil {
			return nil, errors.Join(err, os.RemoveAll(dir))
		}
		return c, nil
	}, then)
}

func (c *checkout) download(ctx context.Context) (err error) {
	if c.fetched, err = c.env.Stat(ctx, c.remote); err != nil {
		return err
	}
	f, err := os.OpenFile(c.local.OSPath(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	c.fetched.SHA256, err = c.jobs.Read(ctx, c.remote, f)
	return errors.Join(err, f.Close())
}

// pristine is the modification time of a copy that nobody has written to.
var pristine = time.Unix(1_000_000_000, 0)

// prune removes the copies that were opened more than a day ago, unless they
// were changed. There is no telling when the program has finished with one.
func prune(shelf string) error {
	copies, err := os.ReadDir(shelf)
	for _, old := range copies {
		if info, statErr := old.Info(); statErr != nil || time.Since(info.ModTime()) < 24*time.Hour {
			continue
		}
		dir := filepath.Join(shelf, old.Name())
		if files, _ := os.ReadDir(dir); len(files) == 1 {
			if info, statErr := files[0].Info(); statErr == nil && info.ModTime().Equal(pristine) {
				err = errors.Join(err, os.RemoveAll(dir))
			}
		}
	}
	return err
}
