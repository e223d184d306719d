package config

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"time"

	"github.com/gofrs/flock"

	"ferry/config/internal/tomledit"
	"ferry/internal/base/durable"
	"ferry/internal/base/textfile"
)

const lockPatience = 10 * time.Second

// EditRemote adds, changes or removes one remote in the file at path, which is
// made if need be. change gets the remote as the file has it now, or nil, and
// returns what it should be, or nil to remove it. Other processes wait meanwhile.
// Only the keys that differ are written: comments, layout, encoding and line
// ends stay as they are.
func EditRemote(ctx context.Context, path, name string, change func(old *Remote) (*Remote, error)) error {
	if err := CheckName(name); err != nil {
		return err
	}
	unlock, err := lock(ctx, path)
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	defer unlock()
	file, err := textfile.Read(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	cfg, err := parse(file)
	if err != nil {
		return err
	}
	var old *Remote
	if remote, ok := cfg.Remotes[name]; ok {
		old = &remote
	}
	changed, err := change(old)
	if err != nil {
		return err
	}
	want := map[string]Remote{}
	maps.Copy(want, cfg.Remotes)
	if changed == nil {
		delete(want, name)
		file.Text = tomledit.Delete(file.Text, "remotes", name)
	} else {
		if want[name], err = changed.Normalize(filepath.Dir(path)); err != nil {
			return err
		}
		file.Text = setRemote(file.Text, name, cfg.Remotes[name], want[name])
	}
	if got, err := parse(file); err != nil || !maps.Equal(got.Remotes, want) {
		return fmt.Errorf("%s: cannot write %s without harming the file, so nothing was changed; give each remote its own [remotes.NAME] table, with values in UTF-8", path, name)
	}
	return save(file, changed != nil && changed.Password != "")
}

func setRemote(text, name string, old, remote Remote) string {
	if !tomledit.Has(text, "remotes", name, "type") && !tomledit.Has(text, "remotes", name, "cloud") {
		text, old = tomledit.Delete(text, "remotes", name), Remote{} // an inline table, if anything
	}
	if !tomledit.Has(text, "remotes", name, "type") {
		old.Type = "" // it was implied
	}
	before := settings(reflect.ValueOf(old))
	for i, s := range settings(reflect.ValueOf(remote)) {
		switch {
		case s.value.Equal(before[i].value):
		case s.value.IsZero():
			text = tomledit.Delete(text, "remotes", name, s.key)
		case s.value.Kind() == reflect.Bool:
			text = tomledit.Set(text, "true", "remotes", name, s.key)
		default:
			text = tomledit.Set(text, tomledit.Quote(s.value.String()), "remotes", name, s.key)
		}
	}
	return text
}

// lock uses a file beside the config, because saving replaces the config.
func lock(ctx context.Context, path string) (unlock func(), err error) {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("not a plain file")
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, lockPatience)
	defer cancel()
	guard := flock.New(filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".lock"))
	if _, err := guard.TryLockContext(ctx, 10*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return nil, errors.New("another ferry is changing it; try again")
	} else if err != nil {
		return nil, err
	}
	return func() { _ = guard.Close() }, nil
}

func save(file textfile.File, holdsSecret bool) error {
	perm := fs.FileMode(0o600)
	if info, err := os.Stat(file.Path); err == nil {
		if info.Mode()&0o200 == 0 {
			return fmt.Errorf("%s is read-only; make it writable, or edit it by hand", file.Path)
		}
		if !holdsSecret {
			perm = info.Mode().Perm()
		}
	}
	data, err := file.Bytes()
	if err == nil {
		err = durable.WriteFile(file.Path, data, perm)
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", file.Path, err)
	}
	return nil
}
