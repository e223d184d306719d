package state

import (
	"fmt"
	"os"
	"path/filepath"
)

const bindingFile = "folder"

// Bind ties the state to the served folder dir, or refuses if it has another.
// A server would otherwise publish the other folder's uploads over its own files.
func (s *State) Bind(dir string) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	// A folder that lies with its state is recorded relatively, so that they can move together.
	parent, spelling := filepath.Dir(s.dir), dir
	if near, err := filepath.Rel(parent, dir); err == nil && filepath.IsLocal(near) {
		spelling = near
	}
	bound := s.loadOrStore(bindingFile, spelling, 1)
	if !filepath.IsAbs(bound) {
		bound = filepath.Join(parent, bound)
	}
	if !sameFolder(bound, dir) {
		return fmt.Errorf("the state folder belongs to %s; give each served folder its own, or if that folder has moved here, delete %s", bound, s.Path(bindingFile))
	}
	return nil
}

// Bound reports whether the state has been tied to anything.
func (s *State) Bound() bool {
	_, err := os.Stat(s.Path(bindingFile))
	return err == nil
}

// BindRemote is [State.Bind] for a location such as "prod:/bucket".
func (s *State) BindRemote(location string) error {
	if bound := s.loadOrStore(bindingFile, location, 1); bound != location {
		return fmt.Errorf("the state folder belongs to %s; give each served folder its own, or if that is the same place, delete %s", bound, s.Path(bindingFile))
	}
	return nil
}

func sameFolder(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
