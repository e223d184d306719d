package archive

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"
	"github.com/ulikunitz/xz/lzma"
	"golang.org/x/text/encoding/charmap"

	"ferry/client"
)

const (
	zipEncrypted, zipUTF8 = 0x1, 0x800 // flags
	zipUnicodePath        = 0x7075     // an extra field
	zipLZMA               = 14
	madeOnUnix, madeOnMac = 3, 19

	errEncrypted = refusal("it is encrypted, and ferry cannot decrypt archives")
)

var zipMethods = map[uint16]decompressor{12: unBzip2, 93: unZstd, 95: unXz}

// zipDecoder decompresses by itself, since the library's readers cannot be given a caller's context.
type zipDecoder struct {
	files    []*zip.File
	shared   *borrowed
	window   *window
	buffer   *bufio.Reader
	inflater io.Reader
}

func readZip(w *window) (all []*member, newDecoder func(*window) decoder, err error) {
	shared := newBorrowed()
	var archive *zip.Reader
	err = shared.through(w, func() (err error) { archive, err = zip.NewReader(shared, w.file.Size); return err })
	if errors.Is(err, zip.ErrFormat) {
		return nil, nil, errNoArchive
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, nil, err
	}
	var claimed uint64
	for i, f := range archive.File {
		all = append(all, zipMember(f, i))
		claimed += min(f.CompressedSize64, uint64(w.file.Size))
	}
	if claimed/2 > uint64(w.file.Size) {
		return nil, nil, refusal("the archive's entries overlap, as those of a zip bomb do, so it is refused")
	}
	newDecoder = func(w *window) decoder {
		return &zipDecoder{files: archive.File, shared: shared, window: w, buffer: bufio.NewReader(nil)}
	}
	return all, newDecoder, readLinks(w, newDecoder(w), all)
}

func zipMember(f *zip.File, number int) *member {
	m := &member{number: number, crc: f.CRC32, hasCRC: true, seekable: f.Method == zip.Store, Entry: client.Entry{Name: zipName(f), ModTime: f.Modified}}
	if t := f.Modified; t.Location() == time.UTC { // it has only the old kind of time, which is a wall clock's
		m.ModTime, m.Precision = time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, time.Local), 2*time.Second
	}
	system := f.CreatorVersion >> 8
	onUnix := system == madeOnUnix || system == madeOnMac
	if !onUnix {
		m.Name = strings.ReplaceAll(m.Name, `\`, "/")
	}
	m.setKind(f.Mode(), onUnix, f.UncompressedSize64)
	switch {
	case f.Flags&zipEncrypted != 0:
		m.problem = errEncrypted
	case f.Method != zip.Store && f.Method != zip.Deflate && f.Method != zipLZMA && zipMethods[f.Method] == nil:
		m.problem = refusal(fmt.Sprintf("it is compressed by zip method %d, which ferry cannot read; use 7z for it", f.Method))
	}
	return m
}

// setKind is for the formats that give a mode and a size.
func (m *member) setKind(mode fs.FileMode, hasPermissions bool, size uint64) {
	if hasPermissions {
		m.Mode = mode.Perm()
	}
	switch {
	case mode.IsDir() || strings.HasSuffix(m.Name, "/"):
		m.Kind = client.Dir
	case size > math.MaxInt64/maxMembers*1000:
		m.problem = refusal("the archive is damaged: it states an impossible size")
	default: // a packer that was fed by a pipe records that as the kind
		m.Size, m.Link = int64(size), mode&fs.ModeSymlink != 0
	}
}

// zipName takes a name that is not UTF-8 to be in the code page of DOS, as the format says.
func zipName(f *zip.File) string {
	for extra := f.Extra; len(extra) >= 4 && f.Flags&zipUTF8 == 0; {
		id, size := binary.LittleEndian.Uint16(extra), min(int(binary.LittleEndian.Uint16(extra[2:])), len(extra)-4)
		field := extra[4 : 4+size]
		if id == zipUnicodePath && size > 5 && binary.LittleEndian.Uint32(field[1:]) == crc32.ChecksumIEEE([]byte(f.Name)) {
			return string(field[5:])
		}
		extra = extra[4+size:]
	}
	if utf8.ValidString(f.Name) {
		return f.Name
	}
	name, _ := charmap.CodePage437.NewDecoder().String(f.Name) // every byte has a meaning
	return name
}

// readLinks fetches where each link leads, which these formats keep as its content.
func readLinks(w *window, d decoder, all []*member) error {
	c := &cursor{window: w, decoder: d}
	for _, m := range all {
		if !m.Link {
			continue
		}
		if m.problem == nil && m.Size <= maxPathBytes && c.seek(m, 0) == nil {
			m.leadsTo = string(c.kept)
		} else if m.Kind, m.Link = client.Special, false; w.failure != nil {
			return w.failure
		}
	}
	return nil
}

func (*zipDecoder) reaches(*member) bool { return true }

func (d *zipDecoder) open(m *member, wanted int64) (content io.Reader, offset int64, err error) {
	f, start := d.files[m.number], int64(0)
	if err := d.shared.through(d.window, func() (err error) { start, err = f.DataOffset(); return err }); err != nil {
		return nil, 0, err
	}
	size := int64(min(f.CompressedSize64, uint64(d.window.file.Size)))
	if f.Method == zip.Store {
		return io.NewSectionReader(d.window, start+wanted, max(size-wanted, 0)), wanted, nil
	}
	d.buffer.Reset(io.NewSectionReader(d.window, start, size))
	switch f.Method {
	case zip.Deflate:
		if d.inflater == nil {
			d.inflater = flate.NewReader(d.buffer)
		}
		content, err = d.inflater, d.inflater.(flate.Resetter).Reset(d.buffer, nil)
	case zipLZMA:
		content, err = unZipLZMA(d.buffer, f.UncompressedSize64)
	default:
		content, err = zipMethods[f.Method](d.buffer)
	}
	return content, 0, err
}

// unZipLZMA turns zip's header for LZMA into that of a .lzma file.
func unZipLZMA(r io.Reader, size uint64) (io.Reader, error) {
	header := make([]byte, 9)
	if _, err := io.ReadFull(r, header); err != nil {
		return nil, err
	}
	return lzma.NewReader(bufio.NewReader(io.MultiReader(bytes.NewReader(binary.LittleEndian.AppendUint64(header[4:], size)), r)))
}
