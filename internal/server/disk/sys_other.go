//go:build !linux

package disk

import (
	"errors"
	"io"
	"os"

	"ferry/internal/server/volume"
)

func rename(from, to place, replace bool) error {
	if replace {
		return os.Rename(from.osName(), to.osName())
	}
	return renameIfFree(from, to)
}

// scan visits a folder's entries from a position on, while visit returns true.
// A position is a count, so going to one reads the names before it.
func scan(dir folder, from uint64, visit func(dirent) bool) error {
	f, err := dir.Open(".")
	if err != nil {
		return volume.Classify(err)
	}
	defer f.Close()
	for position := uint64(0); ; {
		entries, err := f.ReadDir(1024)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return volume.Classify(err)
		}
		for _, entry := range entries {
			if position++; position > from && !visit(dirent{entry.Name(), entry.Type(), position}) {
				return nil
			}
		}
	}
}
