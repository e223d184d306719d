package local

import (
	"fmt"
	"io/fs"
	"time"

	"ferry/internal/base/sysfile"
)

const noFollow = 0

func version(info fs.FileInfo) string {
	return fmt.Sprintf("%x-%x-%x", sysfile.ChangeTime(info), info.Size(), info.ModTime().UnixNano())
}

func changed(info fs.FileInfo) time.Time { return info.ModTime() }

func sparse(fs.FileInfo) bool { return false }

type owners struct{}

func (*owners) of(fs.FileInfo) string { return "" }
