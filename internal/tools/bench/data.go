//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
)

// dataset is a folder of random files.
type dataset struct {
	count     int
	size      int64
	perFolder int // with ten such folders in each of the top ones; 0 has no folders
}

func (d dataset) scaled(by float64) dataset {
	if d.count == 1 {
		d.size = max(int64(float64(d.size)*by), 1)
	} else {
		d.count = max(int(float64(d.count)*by), 2)
	}
	return d
}

func (d dataset) String() string {
	switch {
	case d.count > 1:
		return fmt.Sprintf("%d files of %d KiB", d.count, d.size>>10)
	case d.size%gib == 0:
		return fmt.Sprintf("%d GiB", d.size/gib)
	}
	return fmt.Sprintf("%.4g MiB", float64(d.size)/mib)
}

func (d dataset) name(i int) string {
	name := fmt.Sprintf("clip-%07d.mp4", i)
	if d.perFolder == 0 {
		return name
	}
	return fmt.Sprintf("day-%d/reel-%d/%s", i/d.perFolder/10, i/d.perFolder%10, name)
}

var makingData sync.Mutex

// folderOf returns the folder with the data, making it if no earlier run has.
func (b *bench) folderOf(d dataset) string {
	makingData.Lock()
	defer makingData.Unlock()
	dir := b.path(fmt.Sprintf("%dx%d-%d", d.count, d.size, d.perFolder))
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	unfinished, random := b.empty("unfinished"), rand.NewChaCha8([32]byte{})
	for i := range d.count {
		name := filepath.Join(unfinished, d.name(i))
		if d.perFolder > 0 && i%d.perFolder == 0 {
			check(os.MkdirAll(filepath.Dir(name), 0o777))
		}
		file := must(os.Create(name))
		must(io.CopyN(file, random, d.size))
		check(errors.Join(file.Close(), b.ctx.Err()))
	}
	check(os.Rename(unfinished, dir))
	return dir
}

func (b *bench) files(count int, size int64) string {
	return b.folderOf(dataset{count: count, size: size})
}

func (b *bench) file(size int64) string { return filepath.Join(b.files(1, size), dataset{}.name(0)) }
