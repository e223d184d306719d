package state

import (
	"errors"
	"os"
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
		if _ = f.Close(); dies {
			_ = owner.scratch.Close()
		}
		if err := open(t, dir).SweepScratch(); err != nil {
			t.Fatal(err)
		}
		if _, err := os.Stat(f.Name()); dies != (err != nil) {
			t.Errorf("the owner died: %v; its file: %v", dies, err)
		}
	}
}
