package textfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"ferry/internal/base/sysfile"
)

const (
	openPatience = 2 * time.Second
	pipePatience = 2 * time.Minute // its writer may be waiting for a passphrase
)

// ReadBytes is [os.ReadFile] for a file of at most so many MiB. It also gives up
// on a pipe that nothing writes to.
func ReadBytes(path string, mebibytes int) ([]byte, error) {
	f, err := open(path)
	if err != nil {
		return nil, &Error{Path: path, Err: sysfile.Cause(err)}
	}
	defer f.Close()
	_ = f.SetReadDeadline(time.Now().Add(pipePatience)) // a plain file has no deadlines, and needs none
	return readAll(path, f, mebibytes)
}

func open(path string) (*os.File, error) {
	if info, err := os.Stat(path); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		return os.Open(path)
	}
	var file *os.File
	opened := make(chan error, 1)
	go func() {
		var err error
		file, err = os.Open(path)
		opened <- err
	}()
	select {
	case err := <-opened:
		return file, err
	case <-time.After(openPatience):
		return nil, errors.New("it is a pipe that nothing writes to")
	}
}

func readAll(path string, r io.Reader, mebibytes int) ([]byte, error) {
	limit := int64(mebibytes) << 20
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, &Error{Path: path, Err: sysfile.Cause(err)}
	}
	if int64(len(data)) > limit {
		return nil, &Error{Path: path, Err: fmt.Errorf("larger than %d MiB, which is too large for a settings file", mebibytes)}
	}
	return data, nil
}
