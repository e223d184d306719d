//go:build unix

package local

import (
	"fmt"
	"io/fs"
	"os/user"
	"strconv"
	"sync"
	"syscall"
	"time"

	"ferry/internal/base/sysfile"
)

const noFollow = syscall.O_NOFOLLOW

// version includes the change time, which a program that restores the
// modification time cannot set back.
func version(info fs.FileInfo) string {
	stat := info.Sys().(*syscall.Stat_t)
	return fmt.Sprintf("%x-%x-%x-%x-%x", stat.Dev, stat.Ino, info.Size(), info.ModTime().UnixNano(), sysfile.ChangeTime(info))
}

func changed(info fs.FileInfo) time.Time { return time.Unix(0, sysfile.ChangeTime(info)) }

func sparse(info fs.FileInfo) bool { return info.Sys().(*syscall.Stat_t).Blocks*512 < info.Size() }

// owners remembers user names, since a look-up reads a file each time.
type owners struct {
	mu    sync.Mutex
	names map[uint32]string
}

func (o *owners) of(info fs.FileInfo) string {
	uid := info.Sys().(*syscall.Stat_t).Uid
	o.mu.Lock()
	defer o.mu.Unlock()
	name, known := o.names[uid]
	if !known {
		name = strconv.FormatUint(uint64(uid), 10)
		if account, err := user.LookupId(name); err == nil {
			name = account.Username
		}
		if o.names == nil {
			o.names = map[uint32]string{}
		}
		o.names[uid] = name
	}
	return name
}
