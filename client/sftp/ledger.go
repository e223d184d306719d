package sftp

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/base/sshaddr"
)

const ledgerVersion = 1

// ledger is a local folder with a file for each unfinished upload: a record,
// and then a line for each piece that was sent, negative if that failed. No
// content depends on it, so a failure to write it is passed over.
type ledger string

type record struct {
	Version int         `json:"version"`
	Path    []byte      `json:"path"`
	Size    int64       `json:"size"`
	ModTime time.Time   `json:"mod_time"`
	Mode    fs.FileMode `json:"mode"`
	Created time.Time   `json:"created"`

	pieces []client.Piece
}

func (r record) held() (bytes int64) {
	for _, piece := range r.pieces {
		bytes += piece.Size
	}
	return bytes
}

func newLedger(stateDir string, a sshaddr.Address) ledger {
	if stateDir == "" {
		return ""
	}
	account := sha256.Sum256([]byte(a.User + "@" + a.Host + ":" + a.Port + a.Path))
	return ledger(filepath.Join(stateDir, fmt.Sprintf("%.8x", account)))
}

// file returns "", which cannot be opened, if there is to be no such file.
func (l ledger) file(id string) string {
	if l == "" || !uploadID().MatchString(id) {
		return ""
	}
	return filepath.Join(string(l), id)
}

func (l ledger) begin(upload client.UploadID, r record) {
	r.Version, r.Path = ledgerVersion, []byte(upload.Path)
	if line, err := json.Marshal(r); err == nil && os.MkdirAll(string(l), 0o700) == nil {
		_ = os.WriteFile(l.file(upload.ID), append(line, '\n'), 0o600)
	}
}

func (l ledger) notePiece(upload client.UploadID, number int, whole bool) {
	if !whole {
		number = -number
	}
	if f, err := os.OpenFile(l.file(upload.ID), os.O_WRONLY|os.O_APPEND, 0); err == nil {
		_, _ = fmt.Fprintln(f, number)
		_ = f.Close()
	}
}

func (l ledger) forget(upload client.UploadID) { _ = os.Remove(l.file(upload.ID)) }

func (l ledger) read(id string) (r record, found bool) {
	text, _ := os.ReadFile(l.file(id))
	lines := strings.Split(string(text), "\n")
	size, err := pieceSize(client.UploadID{ID: id})
	if err != nil || len(lines) < 2 || json.Unmarshal([]byte(lines[0]), &r) != nil || r.Version != ledgerVersion {
		return r, false
	}
	whole := map[int]bool{}
	for _, line := range lines[1 : len(lines)-1] {
		number, _ := strconv.Atoi(line)
		whole[max(number, -number)] = number > 0
	}
	for _, number := range slices.Sorted(maps.Keys(whole)) {
		if left := r.Size - int64(number-1)*size; whole[number] {
			if left <= 0 { // a stream, whose size was not known
				left = size
			}
			r.pieces = append(r.pieces, client.Piece{Number: number, Size: min(size, left)})
		}
	}
	return r, true
}

func (l ledger) all() (map[string]record, error) {
	if l == "" {
		return nil, client.ErrUnsupported
	}
	files, err := os.ReadDir(string(l))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	records := map[string]record{}
	for _, file := range files {
		if r, found := l.read(file.Name()); found {
			records[file.Name()] = r
		}
	}
	return records, nil
}
