package gateway

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path"
	"time"

	"ferry/client"
	"ferry/internal/server/background"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
)

// stamp differs whenever the file has been written. It is stored, so its spelling must stay.
func stamp(entry client.Entry) string {
	if entry.IsDir() {
		return "folder"
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %d %d", entry.Version, entry.Size, entry.ModTime.UnixNano()))
	return fmt.Sprintf("%x", sum[:12])
}

// note is what the store does not know of a file or folder. It counts while
// the stamp stays the same.
type note struct {
	sha256, contentType string
	modTime             int64 // of a folder
}

func (g *Gateway) recall(full string, entry client.Entry) (known note) {
	_, _ = state.Query(g.Spool.State, func(*struct{}) []any { return []any{&known.sha256, &known.contentType, &known.modTime} },
		`SELECT sha256, content_type, mtime FROM files WHERE dir = ? AND name = ? AND stamp = ?`, path.Dir(full), path.Base(full), stamp(entry))
	return known
}

// remember waits for the disk only if the note cannot be worked out again.
func (g *Gateway) remember(full string, entry client.Entry, known note) error {
	const upsert = `INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?)`
	row := []any{path.Dir(full), path.Base(full), entry.Size, known.modTime, stamp(entry), known.sha256, known.contentType}
	switch known {
	case note{}:
		g.forget(full)
	case note{sha256: known.sha256}:
		_ = g.Spool.State.Note(upsert, row...)
	default:
		return volume.Classify(g.Spool.State.Exec(upsert, row...))
	}
	return nil
}

func (g *Gateway) forget(full string) {
	_ = g.Spool.State.Note(`DELETE FROM files WHERE dir = ? AND name = ?`, path.Dir(full), path.Base(full))
}

func (g *Gateway) describe(full string, entry client.Entry) volume.Info {
	info := volume.Info{Name: path.Base(full), Dir: entry.IsDir(), Size: entry.Size, ModTime: entry.ModTime, Stamp: stamp(entry)}
	if entry.ContentType == "binary/octet-stream" { // what S3 says when it was told nothing
		entry.ContentType = ""
	}
	var known note
	if entry.SHA256 == "" || !g.keepsTypes() {
		known = g.recall(full, entry)
	}
	if known.modTime != 0 {
		info.ModTime = time.Unix(0, known.modTime)
	} else if info.ModTime.IsZero() {
		info.ModTime = g.started // 1970 would invite a script to delete it as old
	}
	if info.Changed = cmp.Or(entry.Created, entry.Changed, info.ModTime); !info.Dir {
		info.SHA256, info.ContentType = cmp.Or(entry.SHA256, known.sha256), cmp.Or(known.contentType, entry.ContentType, volume.TypeOrAny(full))
	}
	return info
}

func (g *Gateway) keepsTypes() bool {
	_, keeps := client.As[client.TypeSetter](g.Store)
	return keeps
}

func (s scope) Stat(ctx context.Context, p string) (volume.Info, error) {
	full, err := s.locate(ctx, p)
	if err != nil {
		return volume.Info{}, err
	}
	entry, err := s.find(ctx, full)
	if err != nil {
		return volume.Info{}, err
	}
	return s.describe(full, entry), nil
}

func (s scope) Checksum(ctx context.Context, p string) (volume.Info, error) {
	unhurried := context.WithoutCancel(ctx) // ctx limits only the wait for the checksum
	info, err := s.Stat(unhurried, p)
	if err != nil || info.Dir || info.SHA256 != "" {
		return info, err
	}
	full, err := s.locate(unhurried, p)
	if err != nil {
		return volume.Info{}, err
	}
	hashed, err := background.Share(ctx, s.Tasks, full+"\x00"+info.Stamp, func(ctx context.Context) (volume.Info, error) { return s.hash(ctx, full) })
	switch {
	case err == nil:
		return hashed, nil
	case errors.Is(err, volume.ErrDenied), errors.Is(err, errStore): // such as an archived object
		return info, nil
	}
	return info, err
}

// hash reads a file to learn its SHA-256, and has the store vouch for what was read.
func (g *Gateway) hash(ctx context.Context, full string) (volume.Info, error) {
	f, err := g.open(ctx, full, volume.Use{Length: client.ToEnd})
	if err != nil {
		return volume.Info{}, err
	}
	defer f.Close()
	if info := g.describe(full, f.entry); info.SHA256 != "" {
		return info, nil
	}
	sum, err := f.sum()
	if err != nil {
		return volume.Info{}, err
	}
	known, info := g.recall(full, f.entry), g.describe(full, f.entry)
	known.sha256, info.SHA256 = sum, sum
	_ = g.remember(full, f.entry, known) // it can be worked out again
	return info, nil
}

// sum returns the SHA-256 of all that is read.
func (r *reader) sum() (string, error) {
	sum := sha256.New()
	var check client.Check
	to := io.Writer(sum)
	if checker, ok := client.As[client.Checker](r.gateway.Store); ok {
		var err error
		if check, err = work(r.ctx, r.gateway, func(ctx context.Context) (client.Check, error) { return checker.Check(ctx, r.path, r.entry) }); err == nil {
			to = io.MultiWriter(sum, check)
		} else if check = nil; !errors.Is(err, errors.ErrUnsupported) {
			return "", err
		}
	}
	_, err := volume.Copy(r.ctx, to, r)
	if err == nil && check != nil {
		err = ignore(r.gateway.explain(r.ctx, check.Verify()), errors.ErrUnsupported)
	}
	return fmt.Sprintf("%x", sum.Sum(nil)), err
}

func ignore(err, kind error) error {
	if errors.Is(err, kind) {
		return nil
	}
	return err
}
