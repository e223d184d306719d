package server_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ferry/internal/server"
)

func startOnce(t *testing.T, dir, stateDir string) error {
	running, err := server.New(server.Options{Dir: dir, StateDir: stateDir})
	if err != nil {
		return err
	}
	return running.Shutdown(t.Context())
}

func TestStateOfAnotherFolderIsRefused(t *testing.T) {
	for _, place := range []string{"elsewhere", "inside the first"} {
		t.Run(place, func(t *testing.T) {
			s := &site{T: t}
			first, second := t.TempDir(), t.TempDir()
			stateDir := filepath.Join(first, "state")
			if place == "elsewhere" {
				stateDir = filepath.Join(t.TempDir(), "state")
			}
			s.must(startOnce(t, first, stateDir))
			binding := filepath.Join(stateDir, "folder")
			if err := startOnce(t, second, stateDir); err == nil || !strings.Contains(err.Error(), first) || !strings.Contains(err.Error(), binding) {
				t.Fatalf("got %v, want a refusal that names %s and %s", err, first, binding)
			}
			s.must(startOnce(t, first, stateDir))
			s.must(os.Remove(binding)) // as the refusal advises for a folder that has moved
			s.must(startOnce(t, second, stateDir))
		})
	}
}

func TestStateKnowsItsFolderUnderAnotherName(t *testing.T) {
	s := &site{T: t}
	dir, stateDir, link := t.TempDir(), filepath.Join(t.TempDir(), "state"), filepath.Join(t.TempDir(), "link")
	s.must(errors.Join(os.Symlink(dir, link), startOnce(t, dir, stateDir)))
	s.must(startOnce(t, link, stateDir))
	t.Chdir(dir)
	s.must(startOnce(t, ".", stateDir))
}

func TestStateMovesWithItsFolder(t *testing.T) {
	for _, files := range []string{".", "files"} { // as ferry serve and builtin: lay them out
		s := &site{T: t}
		before, after := t.TempDir(), filepath.Join(t.TempDir(), "moved")
		s.must(os.MkdirAll(filepath.Join(before, files), 0o777))
		s.must(startOnce(t, filepath.Join(before, files), filepath.Join(before, "state")))
		s.must(os.Rename(before, after))
		s.must(startOnce(t, filepath.Join(after, files), filepath.Join(after, "state")))
	}
}
