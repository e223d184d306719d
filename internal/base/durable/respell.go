package durable

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/text/unicode/norm"
)

// OnlyRespelled reports whether target exists only because the disk takes it
// for another spelling of source.
func OnlyRespelled(source, target string) bool {
	if source == target || filepath.Dir(source) != filepath.Dir(target) || !strings.EqualFold(norm.NFC.String(source), norm.NFC.String(target)) {
		return false
	}
	siblings, err := os.ReadDir(filepath.Dir(target))
	return err == nil && !slices.ContainsFunc(siblings, func(sibling os.DirEntry) bool { return sibling.Name() == filepath.Base(target) })
}

// Respell gives an entry another spelling of its name. It goes by way of a
// third name, since such disks refuse the direct rename or do nothing.
func Respell(source, target string) error {
	aside := filepath.Join(filepath.Dir(source), "ferry-swap-"+strings.ToLower(rand.Text()[:8]))
	if err := os.Rename(source, aside); err != nil {
		return err
	}
	// The system may still remember the new spelling as the entry that has just gone.
	if err := syscall.Rename(aside, target); err != nil {
		return errors.Join(err, syscall.Rename(aside, source))
	}
	return nil
}
