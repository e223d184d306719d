// Package pack writes archives as streams.
package pack

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"ferry/client"
)

// Member is a file, a folder or, with LeadsTo, a link. Its Name is its path in the archive.
type Member struct {
	client.Entry
	LeadsTo string
}

// Writer writes one archive.
type Writer interface {
	// Add returns where a file's content is to be written, all of it before the next call.
	Add(Member) (io.Writer, error)
	// Close writes the end, and leaves the underlying writer open.
	Close() error
}

// Format begins an archive.
type Format func(io.Writer) (Writer, error)

// FormatOf goes by the ending of an archive's name.
func FormatOf(name string) (Format, error) {
	ends := func(endings ...string) bool {
		return slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(strings.ToLower(name), ending) })
	}
	switch {
	case ends(".zip"):
		return newZip, nil
	case ends(".tar"):
		return func(w io.Writer) (Writer, error) { return tarWriter{tar.NewWriter(w), io.NopCloser(nil)}, nil }, nil
	case ends(".tar.gz", ".tgz"):
		return func(w io.Writer) (Writer, error) { return compressedTar(gzip.NewWriter(w), nil) }, nil
	case ends(".tar.zst", ".tzst"):
		return func(w io.Writer) (Writer, error) {
			return compressedTar(zstd.NewWriter(w, zstd.WithEncoderConcurrency(1)))
		}, nil
	}
	return nil, fmt.Errorf("%q does not say what to make; end the archive's name in .zip, .tar, .tar.gz or .tar.zst", name)
}

func (m Member) mode() fs.FileMode {
	switch {
	case m.LeadsTo != "":
		return fs.ModeSymlink | 0o777
	case m.IsDir():
		return fs.ModeDir | cmp.Or(m.Mode.Perm(), 0o755)
	}
	return cmp.Or(m.Mode.Perm(), 0o644)
}

func (m Member) name() string {
	if m.mode().IsDir() {
		return m.Name + "/"
	}
	return m.Name
}

// A folder of an object store has no time. Rounding, as the libraries would, could make a file look newer.
func (m Member) time() time.Time { return cmp.Or(m.ModTime, time.Now()).Truncate(time.Second).Local() }

type tarWriter struct {
	tar        *tar.Writer
	compressor io.Closer
}

func compressedTar(compressor io.WriteCloser, err error) (Writer, error) {
	return tarWriter{tar.NewWriter(compressor), compressor}, err
}

func (w tarWriter) Add(m Member) (io.Writer, error) {
	header := &tar.Header{Typeflag: tar.TypeReg, Name: m.name(), Linkname: m.LeadsTo, Mode: int64(m.mode().Perm()), ModTime: m.time()}
	switch m.mode().Type() {
	case fs.ModeDir:
		header.Typeflag = tar.TypeDir
	case fs.ModeSymlink:
		header.Typeflag = tar.TypeSymlink
	default:
		header.Size = m.Size
	}
	return w.tar, w.tar.WriteHeader(header)
}

func (w tarWriter) Close() error { return errors.Join(w.tar.Close(), w.compressor.Close()) }

type zipWriter struct{ *zip.Writer }

func newZip(w io.Writer) (Writer, error) {
	deflater, err := flate.NewWriter(nil, flate.DefaultCompression)
	archive := zip.NewWriter(w)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		deflater.Reset(w)
		return deflater, nil
	})
	return zipWriter{archive}, err
}

// Add deflates even what will not shrink, which the deflater passes through
// quickly: readers of a stream cannot find the end of a stored entry.
func (w zipWriter) Add(m Member) (io.Writer, error) {
	header := &zip.FileHeader{Name: m.name(), Modified: m.time(), Method: zip.Deflate}
	header.SetMode(m.mode())
	content, err := w.CreateHeader(header)
	if err == nil && m.LeadsTo != "" {
		_, err = io.WriteString(content, m.LeadsTo)
	}
	return content, err
}
