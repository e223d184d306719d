//go:build unix

package local

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"ferry/client"
)

const deletionDate = "2006-01-02T15:04:05"

func trashesNear(dir string) []trash {
	cans := []trash{{dir: homeTrash()}}
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		if can, err := findTrash(resolved); err == nil && can.volume != "" {
			cans = append(cans, can)
		}
	}
	return cans
}

func (t trash) list(ctx context.Context) (found []client.Trashed, _ error) {
	files := filepath.Join(t.dir, "files")
	if runtime.GOOS == "darwin" {
		files = t.dir
	}
	entries, err := os.ReadDir(files)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, failure("list", files, err)
	}
	for _, entry := range entries {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		item := client.Trashed{Path: filepath.Join(files, entry.Name()), Dir: entry.IsDir()}
		item.From, item.When = t.readRecord(recordOf(item.Path))
		found = append(found, item)
	}
	return found, nil
}

// readRecord leaves out what is missing or damaged. A disk's trash may have been
// written by anyone, so it cannot name a place outside that disk.
func (t trash) readRecord(file string) (from string, when time.Time) {
	const longest = 64 << 10
	record, err := os.OpenFile(file, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return "", when
	}
	defer record.Close()
	for lines := bufio.NewScanner(io.LimitReader(record, longest)); lines.Scan(); {
		switch key, value, _ := strings.Cut(lines.Text(), "="); {
		case key == "Path" && from == "":
			from, _ = url.PathUnescape(value)
		case key == "DeletionDate" && when.IsZero():
			when, _ = time.ParseInLocation(deletionDate, value, time.Local)
		}
	}
	if filepath.IsLocal(from) && t.volume != "" {
		from = filepath.Join(t.volume, from)
	} else if filepath.IsLocal(from) {
		from = filepath.Join(filepath.Dir(t.dir), from)
	}
	if !filepath.IsAbs(from) || t.volume != "" && !client.LocalPath(t.volume).Contains(client.LocalPath(from)) {
		return "", when
	}
	return filepath.Clean(from), when
}
