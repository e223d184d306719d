//go:build !linux

package local

import (
	"io/fs"
	"time"
)

type clocks struct{}

func (*clocks) precision(string, fs.FileInfo) time.Duration { return 0 }

func serial(_, _, _ string) string { return "" }
