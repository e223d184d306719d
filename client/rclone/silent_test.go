package rclone

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ferry/client"
	"ferry/internal/test/rclonetest"
	"ferry/internal/test/sshtest"
	"ferry/internal/test/storetest"
)

// rclone only logs what it cannot read on a disk, and a sync would delete the folder's copy.
func TestAFolderThatCannotBeReadIsNotEmpty(t *testing.T) {
	eachVersion(t, func(t *testing.T) {
		if os.Geteuid() == 0 {
			program, _ := exec.LookPath("rclone")
			humble := filepath.Join(t.TempDir(), "rclone")
			must(t, os.WriteFile(humble, fmt.Appendf(nil, "#!/bin/sh\nexec setpriv --bounding-set=-dac_override,-dac_read_search '%s' \"$@\"\n", program), 0o700))
			use(t, humble)
		}
		store, dir := openDisk(t)
		storetest.Write(t, store, "/shut/file", nil)
		for _, mode := range []os.FileMode{0o100, 0o600} {
			must(t, os.Chmod(filepath.Join(dir, "shut"), mode))
			if page, err := store.List(t.Context(), "/shut", ""); err == nil || mode == 0o100 && !errors.Is(err, client.ErrDenied) {
				t.Errorf("with the mode %o, listed %+v, %v", mode, page, err)
			}
		}
		must(t, os.Chmod(filepath.Join(dir, "shut"), 0o700))
		_, err := store.List(t.Context(), "/shut", "")
		must(t, err)
	})
}

// rclone passes the file's start off as the range, and does so again for a second reading.
func TestAServerThatIgnoresRangesGivesNoWrongBytes(t *testing.T) {
	eachVersion(t, func(t *testing.T) {
		l, data := newLink(t), storetest.Random(1<<20)
		store := openRemote(t, "plain:", rclonetest.Sections(l.url))
		storetest.Write(t, store, "/file", data)
		l.on(http.MethodGet, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			r.Header.Del("Range")
			pass.ServeHTTP(w, r)
		})
		if _, err := store.Open(t.Context(), "/file", 1<<19, client.ToEnd); !strings.Contains(fmt.Sprint(err), "part of a file") {
			t.Errorf("got %v", err)
		}
		l.fault.Store(nil)
		body, err := store.Open(t.Context(), "/file", 1<<19, client.ToEnd)
		must(t, err)
		defer body.Close()
		if got, err := io.ReadAll(body); err != nil || !bytes.Equal(got, data[1<<19:]) {
			t.Errorf("once the server takes ranges, read %d bytes, %v", len(got), err)
		}
	})
}

// rclone shows a link as what it leads to, and a recursive delete would empty that.
func TestALinkOnSFTPIsNotTakenForAFolder(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	host, port, _ := strings.Cut(server.Addr, ":")
	must(t, os.Symlink("kept", filepath.Join(server.Home, "link")))
	eachVersion(t, func(t *testing.T) {
		store := openRemote(t, "box:", fmt.Sprintf("[box]\ntype = sftp\nhost = %s\nport = %s\nuser = %s\nkey_file = %s/key\n", host, port, sshtest.User, server.Dir))
		storetest.Write(t, store, "/kept/file", nil)
		for found, err := range client.Walk(t.Context(), store, "/") {
			if must(t, err); found.Dir == "/link" {
				t.Errorf("a walk found %s", found.Path())
			}
		}
		for at, isLink := range map[string]bool{"/link": true, "/kept": false} {
			if entry, err := store.Stat(t.Context(), at); err != nil || !entry.IsDir() || entry.Link != isLink {
				t.Errorf("%s is %+v, %v", at, entry, err)
			}
		}
	})
}
