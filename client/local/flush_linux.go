package local

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ferry/internal/base/batch"
	"ferry/internal/base/durable"
)

// From this many on, one flush of the whole disk costs less than one of each.
const manyFlushes = 8

// flusher lets the small files and the folders that wait together share a flush.
type flusher struct{ byDevice sync.Map }

// flushed is a file, or else a folder.
type flushed struct {
	file *os.File
	dir  string
}

func (f *flusher) file(file *os.File, size int64) error {
	info, err := file.Stat()
	if err != nil || size > 1<<20 {
		return file.Sync()
	}
	err = f.flush(flushed{file: file}, file.Name(), info)
	// A flush of the disk need not report that this file could not be written.
	if failed := unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WAIT_AFTER); errors.Is(failed, unix.EIO) || errors.Is(failed, unix.ENOSPC) {
		return failed
	}
	return err
}

func (f *flusher) dir(dir string) error {
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	return f.flush(flushed{dir: dir}, dir, info)
}

func (f *flusher) flush(item flushed, path string, info fs.FileInfo) error {
	device := info.Sys().(*syscall.Stat_t).Dev
	known, ok := f.byDevice.Load(device)
	if !ok {
		var group *batch.Group[flushed]
		if diskPrecision(path) == time.Nanosecond { // a share or FUSE may ignore a flush of the disk
			group = new(batch.Group[flushed])
		}
		known, _ = f.byDevice.LoadOrStore(device, group)
	}
	if group := known.(*batch.Group[flushed]); group != nil {
		return group.Do(item, flushAll)
	}
	return flushAll([]flushed{item})
}

func flushAll(items []flushed) (err error) {
	if first := items[0]; len(items) >= manyFlushes {
		if first.file == nil {
			if first.file, err = os.Open(first.dir); err == nil {
				defer first.file.Close()
			}
		}
		if err == nil && unix.Syncfs(int(first.file.Fd())) == nil {
			return nil
		}
	}
	failures := make([]error, len(items))
	var flushing sync.WaitGroup
	for i, item := range items {
		flushing.Go(func() {
			if item.file != nil {
				failures[i] = item.file.Sync()
			} else {
				failures[i] = durable.SyncDir(item.dir)
			}
		})
	}
	flushing.Wait()
	return errors.Join(failures...)
}
