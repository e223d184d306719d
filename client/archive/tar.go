package archive

import (
	"archive/tar"
	"bufio"
	"compress/bzip2"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"ferry/client"
)

const (
	// How much content one step of indexing passes over.
	skipStep = 1 << 20
	// A stream could otherwise ask for any amount of memory.
	mostZstdWindow = 1 << 30
)

type decompressor func(io.Reader) (io.Reader, error)

func unGzip(r io.Reader) (io.Reader, error)  { return gzip.NewReader(r) }
func unBzip2(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }
func unXz(r io.Reader) (io.Reader, error)    { return xz.NewReader(r) }

// With a concurrency of one, the decoder has no goroutines and needs no closing.
func unZstd(r io.Reader) (io.Reader, error) {
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(mostZstdWindow))
}

func decompressorFor(start string) decompressor {
	for magic, decompress := range map[string]decompressor{
		"\x1f\x8b": unGzip, "BZh": unBzip2, "\xfd7zXZ\x00": unXz, "\x28\xb5\x2f\xfd": unZstd, "\x50\x2a\x4d\x18": unZstd,
	} {
		if strings.HasPrefix(start, magic) {
			return decompress
		}
	}
	return nil
}

type tarFormat struct {
	decompress decompressor // nil for a plain tar
	ended      bool
}

// tarDecoder goes through a tar from header to header.
type tarDecoder struct {
	format  *tarFormat
	window  *window
	stream  io.Reader
	tar     *tar.Reader
	headers int  // that it has read
	unread  bool // nothing has been read since the last of them
}

func (f *tarFormat) newDecoder(w *window) decoder {
	w.unguarded = f.decompress == nil
	return &tarDecoder{format: f, window: w}
}

func (d *tarDecoder) next() (header *tar.Header, err error) {
	if d.tar == nil {
		if d.stream = d.window; d.format.decompress != nil {
			if d.stream, err = d.format.decompress(bufio.NewReaderSize(d.window, leastBlock)); err != nil {
				return nil, err
			}
		}
		d.tar = tar.NewReader(d.stream)
	}
	for header == nil || header.Typeflag == tar.TypeXGlobalHeader || header.Typeflag == 'V' { // a volume's label
		if header, err = d.tar.Next(); err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return nil, err
		}
	}
	d.headers, d.unread = d.headers+1, true
	return header, nil
}

func (d *tarDecoder) reaches(m *member) bool {
	return m.seekable || d.headers <= m.number || d.headers == m.number+1 && d.unread
}

func (d *tarDecoder) open(m *member, wanted int64) (io.Reader, int64, error) {
	if m.seekable {
		return io.NewSectionReader(d.window, m.start+wanted, m.Size-wanted), wanted, nil
	}
	for d.headers <= m.number {
		if _, err := d.next(); err != nil {
			return nil, 0, err
		}
	}
	d.unread = false
	return d.tar, 0, nil
}

// readOn takes one step towards the member that follows the known ones, and returns it once it is there.
func (f *tarFormat) readOn(ctx context.Context, pool *cursors, known int) (found []*member, err error) {
	c := pool.take(ctx, func(c *cursor) bool { return c.decoder.(*tarDecoder).headers <= known })
	defer pool.park(c)
	d := c.decoder.(*tarDecoder)
	c.content, c.kept = nil, nil
	err = c.guard(func() error {
		if d.tar != nil && f.decompress != nil {
			d.unread = false
			if _, err := io.CopyN(io.Discard, d.tar, skipStep); err != io.EOF { //nolint:errorlint // the plain end of the member
				return err
			}
		}
		header, err := d.next()
		switch {
		case err == io.EOF: //nolint:errorlint // the plain end of the tar
			return d.finish()
		case known == 0 && (errors.Is(err, tar.ErrHeader) || errors.Is(err, io.ErrUnexpectedEOF) && f.decompress == nil):
			return errNoArchive
		case err != nil:
			return err
		}
		if c.member = d.describe(header); d.headers > known {
			found = append(found, c.member)
		}
		return nil
	})
	return found, err
}

// finish reads the padding, after which a compressed stream has its checksum.
func (d *tarDecoder) finish() (err error) {
	const mostPadding = 64 << 20
	if d.format.decompress != nil {
		_, err = io.Copy(io.Discard, io.LimitReader(d.stream, mostPadding))
	} else if d.window.position%512 != 0 {
		err = io.ErrUnexpectedEOF
	}
	if errors.Is(err, gzip.ErrHeader) { // what follows the stream, such as a tape's padding
		err = nil
	}
	d.format.ended = err == nil
	return err
}

func (d *tarDecoder) describe(header *tar.Header) *member {
	m := &member{number: d.headers - 1, leadsTo: header.Linkname, start: d.window.position, Entry: client.Entry{
		Name: header.Name, ModTime: header.ModTime, Mode: header.FileInfo().Mode().Perm(), Owner: header.Uname,
	}}
	switch header.Typeflag {
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		m.Size, m.Sparse = header.Size, header.Typeflag == tar.TypeGNUSparse
		for key := range header.PAXRecords {
			m.Sparse = m.Sparse || strings.HasPrefix(key, "GNU.sparse.")
		}
		m.seekable = d.format.decompress == nil && !m.Sparse
	case tar.TypeDir, 'D': // of an incremental dump
		m.Kind = client.Dir
	case tar.TypeSymlink:
		m.Link = true
	case tar.TypeLink:
		m.hardLink = true
	default:
		m.Kind = client.Special
	}
	return m
}
