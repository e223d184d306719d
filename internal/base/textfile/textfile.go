// Package textfile reads settings files as editors save them, and writes them
// back the same way.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"ferry/internal/base/sysfile"
)

// MaxMiB is the size of the largest settings file.
const MaxMiB = 1

// Error is a fault in a settings file.
type Error struct {
	Path string
	Line int // 0 if the fault is on no one line
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.Path, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.Path, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// File is a settings file and the way it was saved.
type File struct {
	Path string
	Text string // in UTF-8, with line feeds

	encoding encoding.Encoding // nil for plain UTF-8
	lineEnd  string            // "" for a line feed
}

// Read reads the file at path.
func Read(path string) (File, error) { return ReadUpTo(path, MaxMiB) }

// ReadUpTo is Read with another limit.
func ReadUpTo(path string, mebibytes int) (File, error) {
	data, err := ReadBytes(path, mebibytes)
	if err != nil {
		return File{Path: path}, err
	}
	return decode(path, data)
}

// Decode reads a file from r. The path is for messages.
func Decode(path string, r io.Reader) (File, error) {
	data, err := readAll(path, r, MaxMiB)
	if err != nil {
		return File{}, err
	}
	return decode(path, data)
}

func decode(path string, data []byte) (_ File, err error) {
	file := File{Path: path, encoding: detect(data)}
	if file.encoding == charmap.ISO8859_1 {
		if line := ambiguousLine(data); line > 0 {
			return File{}, &Error{Path: path, Line: line, Err: errors.New("this line is not UTF-8; save the file as UTF-8")}
		}
	}
	if file.encoding != nil {
		if data, err = file.encoding.NewDecoder().Bytes(data); err != nil {
			return File{}, &Error{Path: path, Err: err}
		}
	}
	file.Text = string(data)
	for _, lineEnd := range []string{"\r\r\n", "\r\n", "\r"} {
		if file.lineEnd == "" && strings.Contains(file.Text, lineEnd) {
			file.lineEnd = lineEnd
		}
		file.Text = strings.ReplaceAll(file.Text, lineEnd, "\n")
	}
	return file, nil
}

func detect(data []byte) encoding.Encoding {
	startsWith := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case startsWith("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case startsWith("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case startsWith("\xff\xfe"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case startsWith("\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case len(data) > 1 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case len(data) > 1 && data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case !utf8.Valid(data):
		return charmap.ISO8859_1 // stands for any code page, since it keeps every byte
	case startsWith("\xef\xbb\xbf"):
		return unicode.UTF8BOM
	}
	return nil
}

// ambiguousLine finds the first line whose meaning depends on the code page.
func ambiguousLine(data []byte) int {
	comment := regexp.MustCompile(`^\s*[#;].*|^((?:[^"'#]|"[^"]*"|'[^']*')*)\s#.*`)
	for i, line := range bytes.Split(data, []byte("\n")) {
		if bytes.ContainsFunc(comment.ReplaceAll(line, []byte("$1")), func(r rune) bool { return r >= utf8.RuneSelf }) {
			return i + 1
		}
	}
	return 0
}

// Bytes returns Text with the file's own encoding and line ends. A file in a
// code page becomes UTF-8 once a value is more than ASCII.
func (f File) Bytes() ([]byte, error) {
	data := []byte(f.Text)
	if f.lineEnd != "" {
		data = bytes.ReplaceAll(data, []byte("\n"), []byte(f.lineEnd))
	}
	if f.encoding == nil || f.encoding == charmap.ISO8859_1 && ambiguousLine(data) > 0 {
		return data, nil
	}
	return f.encoding.NewEncoder().Bytes(data)
}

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

// ExpandHome replaces the ~ that a path starts with by the home folder.
func ExpandHome(path string) string {
	home, err := os.UserHomeDir()
	if err != nil || path != "~" && !strings.HasPrefix(filepath.ToSlash(path), "~/") {
		return path
	}
	return filepath.Join(home, path[1:])
}

// PathFrom returns the path that a setting of a file in dir means. Empty stays empty.
func PathFrom(dir, file string) string {
	if file = ExpandHome(strings.TrimSpace(file)); file == "" || filepath.IsAbs(file) {
		return file
	}
	file = filepath.Join(dir, file)
	if abs, err := filepath.Abs(file); err == nil {
		return abs
	}
	return file
}
