package state

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func open(t *testing.T, dir string) *State {
	s, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestNewerStateIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := open(t, dir).Exec("PRAGMA user_version = 2"); err != nil {
		t.Fatal(err)
	}
	if err := open(t, dir).Check(); !errors.Is(err, ErrNewer) {
		t.Errorf("got %v", err)
	}
}

func TestSweepTakesOnlyTheScratchOfTheDead(t *testing.T) {
	dir := t.TempDir()
	for _, dies := range []bool{false, true} {
		owner := open(t, dir)
		f, err := owner.CreateTemp()
		if err != nil {
			t.Fatal(err)
		}
		elsewhere := filepath.Join(t.TempDir(), "unfinished")
		_, err = owner.Claim(elsewhere)
		if err := errors.Join(err, os.WriteFile(elsewhere, nil, 0o666)); err != nil {
			t.Fatal(err)
		}
		if _ = f.Close(); dies {
			_ = owner.scratch.Close()
		}
		if err := open(t, dir).SweepScratch(); err != nil {
			t.Fatal(err)
		}
		for _, file := range []string{f.Name(), elsewhere} {
			if _, err := os.Stat(file); dies != (err != nil) {
				t.Errorf("the owner died: %v; its file %s: %v", dies, file, err)
			}
		}
	}
}
