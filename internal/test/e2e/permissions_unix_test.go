//go:build unix

package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// demote has ferry run as an ordinary user, since root may read anything.
func (h *home) demote(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		return
	}
	const nobody = 65534
	h.process = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	setMode(t, filepath.Dir(h.dir), 0o755)
	setMode(t, filepath.Dir(ferryBinary), 0o755)
	err := filepath.WalkDir(h.dir, func(path string, _ fs.DirEntry, _ error) error { return os.Lchown(path, nobody, nobody) })
	if err != nil {
		t.Fatal(err)
	}
}

func setMode(t *testing.T, path string, mode fs.FileMode) {
	t.Helper()
	if err := os.Chmod(path, mode); err != nil {
		t.Fatal(err)
	}
}

func TestUnreadableFilesAreNamedAndKept(t *testing.T) {
	h := newHome(t)
	for _, name := range []string{"films/open.mp4", "films/locked.mp4", "films/vault/inside.mp4"} {
		h.place(t, name, []byte(name))
	}
	h.demote(t)
	locked, vault := filepath.Join(h.dir, "films/locked.mp4"), filepath.Join(h.dir, "films/vault")
	setMode(t, locked, 0)
	setMode(t, vault, 0)
	move := h.run(t, "mv", "films", "builtin:/")
	setMode(t, locked, 0o600)
	setMode(t, vault, 0o700)

	if move.status != 1 || !strings.Contains(move.stderr, "locked.mp4: permission denied") || !strings.Contains(move.stderr, "vault: permission denied") {
		t.Errorf("the move gave %+v", move)
	}
	if moved := h.must(t, "cat", "builtin:/films/open.mp4"); moved != "films/open.mp4" {
		t.Errorf("the readable file arrived as %q", moved)
	}
	if left := h.must(t, "ls", "-R", "films"); strings.Contains(left, "open.mp4") || !strings.Contains(left, "locked.mp4") || !strings.Contains(left, "inside.mp4") {
		t.Errorf("the source still has:\n%s", left)
	}
}
