package archive

import (
	"errors"
	"io"

	"github.com/bodgit/sevenzip"

	"ferry/client"
)

// sevenZipDecoder leaves it to the library to go on in a solid block, which it
// does with the decompressor of a member that has been closed.
type sevenZipDecoder struct {
	files   []*sevenzip.File
	shared  *borrowed
	window  *window
	content io.ReadCloser
}

func readSevenZip(w *window) (all []*member, newDecoder func(*window) decoder, err error) {
	const hasUnixMode = 0x8000
	shared := newBorrowed()
	var archive *sevenzip.Reader
	err = shared.through(w, func() (err error) { archive, err = sevenzip.NewReader(shared, w.file.Size); return err })
	if err != nil {
		return nil, nil, blameEncryption(w, err)
	}
	for i, f := range archive.File {
		m := &member{number: i, crc: f.CRC32, hasCRC: f.CRC32 != 0, Entry: client.Entry{Name: f.Name, ModTime: f.Modified}}
		if m.ModTime.IsZero() {
			m.ModTime = w.file.ModTime
		}
		m.setKind(f.Mode(), f.Attributes&hasUnixMode != 0, f.UncompressedSize)
		all = append(all, m)
	}
	newDecoder = func(w *window) decoder { return &sevenZipDecoder{files: archive.File, shared: shared, window: w} }
	return all, newDecoder, readLinks(w, newDecoder(w), all)
}

func blameEncryption(w *window, err error) error {
	if failed, ok := errors.AsType[*sevenzip.ReadError](err); ok && failed.Encrypted && w.failure == nil {
		return errEncrypted
	}
	return err
}

func (*sevenZipDecoder) reaches(*member) bool { return true }

func (d *sevenZipDecoder) open(m *member, _ int64) (io.Reader, int64, error) {
	return d, 0, d.call(func() (err error) {
		if d.content != nil {
			_ = d.content.Close() // it only reads
		}
		d.content, err = d.files[m.number].Open()
		return err
	})
}

func (d *sevenZipDecoder) Read(p []byte) (n int, err error) {
	err = d.call(func() (err error) { n, err = d.content.Read(p); return err })
	return n, err
}

func (d *sevenZipDecoder) call(library func() error) error {
	err := d.shared.through(d.window, library)
	if err != nil && !errors.Is(err, io.EOF) {
		d.content = nil // closing it would hand a broken decompressor to the next member
	}
	return blameEncryption(d.window, err)
}
