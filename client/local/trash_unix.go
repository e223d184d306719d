//go:build unix

package local

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"ferry/internal/base/sysfile"

	"golang.org/x/sys/unix"
)

// trash is a trash folder, which may not exist yet: on macOS a plain folder,
// and elsewhere one of the FreeDesktop.org Trash specification.
type trash struct {
	dir    string
	volume string // that its records are relative to; "" for the home trash
}

// findTrash returns the trash on the same disk as dir, which has no links in it.
func findTrash(dir string) (trash, error) {
	can := trash{dir: homeTrash()}
	if home, err := filepath.EvalSymlinks(existingPart(can.dir)); err != nil || volumeOf(home) != volumeOf(dir) {
		can = volumeTrash(volumeOf(dir))
	} else {
		can.dir = filepath.Join(home, strings.TrimPrefix(can.dir, existingPart(can.dir)))
	}
	// What is in the trash already can only be deleted for good.
	if !filepath.IsAbs(can.dir) || strings.HasPrefix(dir+"/", can.dir+"/") || unix.Access(existingPart(can.dir), unix.W_OK) != nil {
		return trash{}, errNoTrash
	}
	return can, nil
}

func homeTrash() string {
	home, _ := os.UserHomeDir()
	if runtime.GOOS == "darwin" {
		return filepath.Join(home, ".Trash")
	}
	if data := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(data) {
		return filepath.Join(data, "Trash")
	}
	return filepath.Join(home, ".local", "share", "Trash")
}

// volumeTrash returns the zero trash if the volume has none that is safe.
func volumeTrash(volume string) trash {
	uid := strconv.Itoa(os.Getuid())
	shared, candidates := filepath.Join(volume, ".Trash"), []string{}
	if runtime.GOOS == "darwin" {
		shared = filepath.Join(volume, ".Trashes")
	}
	if info, err := os.Lstat(shared); err == nil && info.IsDir() && info.Mode()&fs.ModeSticky != 0 {
		candidates = append(candidates, filepath.Join(shared, uid))
	}
	if runtime.GOOS != "darwin" {
		candidates = append(candidates, shared+"-"+uid)
	}
	for _, dir := range candidates {
		// Another user may have put a link or a folder of theirs in its place.
		info, err := os.Lstat(dir)
		if errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() && int(info.Sys().(*syscall.Stat_t).Uid) == os.Getuid() {
			return trash{dir: dir, volume: volume}
		}
	}
	return trash{}
}

func existingPart(path string) string {
	for {
		if _, err := os.Lstat(path); err == nil || path == filepath.Dir(path) {
			return path
		}
		path = filepath.Dir(path)
	}
}

// volumeOf returns the highest folder above dir that is on the same device.
func volumeOf(dir string) string {
	if runtime.GOOS == "darwin" && !strings.HasPrefix(dir, "/Volumes/") {
		return "/" // the system and data volumes are one to the user
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		var own, parent unix.Stat_t
		if unix.Stat(dir, &own) != nil || unix.Stat(filepath.Dir(dir), &parent) != nil || own.Dev != parent.Dev {
			break
		}
	}
	return dir
}

// take moves path into the trash under a name that is free.
func (t trash) take(path string) (kept string, _ error) {
	if strings.HasPrefix(t.dir+"/", strings.TrimSuffix(path, "/")+"/") {
		return "", errNoTrash // it holds the trash
	}
	move, dirs := t.record, []string{"files", "info"}
	if runtime.GOOS == "darwin" {
		dirs = []string{"."}
		move = func(path, name string) error { return sysfile.RenameExclusive(path, filepath.Join(t.dir, name)) }
	}
	for _, dir := range dirs {
		if err := os.MkdirAll(filepath.Join(t.dir, dir), 0o700); err != nil {
			return "", err
		}
	}
	for attempt := 1; ; attempt++ {
		name := trashName(filepath.Base(path), attempt)
		if err := move(path, name); !errors.Is(err, fs.ErrExist) || attempt == 100 {
			return filepath.Join(t.dir, dirs[0], name), err
		}
	}
}

// record writes where path came from before moving it, which also claims the name.
func (t trash) record(path, name string) error {
	origin := path
	if t.volume != "" {
		origin = strings.TrimPrefix(strings.TrimPrefix(path, t.volume), "/")
	}
	infoPath := filepath.Join(t.dir, "info", name+".trashinfo")
	info, err := os.OpenFile(infoPath, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(info, "[Trash Info]\nPath=%s\nDeletionDate=%s\n",
		(&url.URL{Path: origin}).EscapedPath(), time.Now().Format(deletionDate))
	if err = errors.Join(err, info.Close()); err == nil {
		err = sysfile.RenameExclusive(path, filepath.Join(t.dir, "files", name))
	}
	if err != nil {
		_ = os.Remove(infoPath)
	}
	return err
}

// trashName leaves room for a number and ".trashinfo" in 255 bytes.
func trashName(name string, attempt int) string {
	const longest = 230
	for len(name) > longest {
		_, size := utf8.DecodeRuneInString(name)
		name = name[size:] // the end has the extension
	}
	if attempt == 1 {
		return name
	}
	if attempt > 9 {
		attempt = rand.IntN(1e9) // a common name need not try every number
	}
	extension := filepath.Ext(name)
	return fmt.Sprintf("%s.%d%s", strings.TrimSuffix(name, extension), attempt, extension)
}
