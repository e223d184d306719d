//go:build !linux

package local

import (
	"io/fs"
	"os"
	"time"

	"ferry/internal/base/durable"
)

type clocks struct{}

func (*clocks) precision(string, fs.FileInfo) time.Duration { return 0 }

func serial(_, _, _ string) string { return "" }

type flusher struct{}

func (*flusher) file(file *os.File, _ int64) error { return file.Sync() }

func (*flusher) dir(dir string) error { return durable.SyncDir(dir) }
