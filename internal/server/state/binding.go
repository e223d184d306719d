package state

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"ferry/internal/durable"
)

const bindingFile = "folder"

// Bind ties the state to the served folder dir, or refuses if it has another.
// A server would otherwise publish the other folder's uploads over its own files.
func (s *State) Bind(dir string) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	if lock := flock.New(s.Path(bindingFile + lockSuffix)); lock.Lock() == nil {
		defer lock.Close()
	}
	parent := filepath.Dir(s.dir)
	stored, _ := os.ReadFile(s.Path(bindingFile))
	if len(stored) == 0 {
		// A folder that lies with its state can then be moved with it.
		if near, err := filepath.Rel(parent, dir); err == nil && filepath.IsLocal(near) {
			dir = near
		}
		_ = durable.WriteFile(s.Path(bindingFile), []byte(dir), 0o600) // a full disk must still be served
		return nil
	}
	bound := string(stored)
	if !filepath.IsAbs(bound) {
		bound = filepath.Join(parent, bound)
	}
	if !sameFolder(bound, dir) {
		return fmt.Errorf("the state folder belongs to %s; give each served folder its own, or if that folder has moved here, delete %s", bound, s.Path(bindingFile))
	}
	return nil
}

func sameFolder(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
