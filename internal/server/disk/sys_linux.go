package disk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"

	"ferry/internal/server/volume"

	"golang.org/x/sys/unix"
)

func rename(from, to place, replace bool) error {
	source, err := from.Open(".")
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := to.Open(".")
	if err != nil {
		return err
	}
	defer target.Close()
	if replace {
		return unix.Renameat(int(source.Fd()), from.name, int(target.Fd()), to.name)
	}
	err = unix.Renameat2(int(source.Fd()), from.name, int(target.Fd()), to.name, unix.RENAME_NOREPLACE)
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) {
		return renameIfFree(from, to)
	}
	return err
}

// scan visits a folder's entries from a position on, while visit returns true.
// Positions are the kernel's own: going to one costs nothing, and it stays
// right while entries come and go, and across restarts.
func scan(dir folder, from uint64, visit func(dirent) bool) error {
	f, err := dir.Open(".")
	if err != nil {
		return volume.Classify(err)
	}
	defer f.Close()
	if _, err := unix.Seek(int(f.Fd()), int64(from), io.SeekStart); err != nil {
		return volume.ErrBadCookie
	}
	for buffer := make([]byte, 32<<10); ; {
		n, err := unix.Getdents(int(f.Fd()), buffer)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil || n == 0 {
			return volume.Classify(err)
		}
		for records := buffer[:n]; len(records) > 0; {
			var entry dirent
			if entry, records = parseDirent(dir, records); entry.name != "." && entry.name != ".." && !visit(entry) {
				return nil
			}
		}
	}
}

// parseDirent reads one struct linux_dirent64.
func parseDirent(dir folder, records []byte) (entry dirent, rest []byte) {
	const offsetAt, lengthAt, typeAt, nameAt = 8, 16, 18, 19
	length := binary.NativeEndian.Uint16(records[lengthAt:])
	name, _, _ := bytes.Cut(records[nameAt:length], []byte{0})
	entry = dirent{name: string(name), kind: fs.ModeIrregular, next: binary.NativeEndian.Uint64(records[offsetAt:])}
	switch records[typeAt] {
	case unix.DT_REG:
		entry.kind = 0
	case unix.DT_DIR:
		entry.kind = fs.ModeDir
	case unix.DT_UNKNOWN:
		if info, err := dir.Lstat(entry.name); err == nil {
			entry.kind = info.Mode().Type()
		}
	}
	return entry, records[length:]
}
