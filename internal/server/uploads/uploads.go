// Package uploads keeps a server's multipart uploads, and joins them.
//
// All that matters is in the state folder, so any process that shares it can
// take the next piece or finish a join that a dead process began.
package uploads

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"ferry/internal/base/durable"
	"ferry/internal/originwire"
	"ferry/internal/server/background"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
)

const (
	maxUnfinished = 1_000_000
	// Larger pieces could lie beyond the largest file that a disk can hold.
	maxSlotSize = 4 << 30
)

// The ways a call can be refused.
var (
	ErrUnknown       = errors.New("no such multipart upload")
	ErrClosed        = errors.New("the upload has been completed, or has expired")
	ErrAborted       = errors.New("the upload has been aborted")
	ErrNotFailed     = errors.New("only a failed upload can be restarted")
	ErrEmpty         = errors.New("the upload has no pieces")
	ErrGaps          = errors.New("the upload is missing pieces")
	ErrTooMany       = fmt.Errorf("there are already %d unfinished uploads", maxUnfinished)
	ErrTooManyPieces = fmt.Errorf("an upload has at most %d pieces", originwire.MaxPieces)
	ErrPieceSize     = errors.New("a piece has at most 100 GB")
	ErrFileSize      = errors.New("an upload has at most 20 TB")
)

// Manager is the uploads of all users.
type Manager struct {
	state  *state.State
	spool  *volume.Spool
	files  volume.Files
	tasks  *background.Group
	hashes sync.Map // upload id to *runningHash
}

// NewManager does no I/O.
func NewManager(spool *volume.Spool, all volume.Volume, tasks *background.Group) *Manager {
	return &Manager{state: spool.State, spool: spool, files: all.Scope("/"), tasks: tasks}
}

// Stored returns the bytes of the pieces that are kept in a state folder.
func Stored(st *state.State) (bytes int64, err error) {
	_, err = state.Query(st, func(*struct{}) []any { return []any{&bytes} },
		`SELECT coalesce(sum(size), 0) FROM pieces WHERE NOT replaced AND upload IN (SELECT id FROM uploads WHERE state IN (?, ?, ?, ?, ?))`,
		originwire.UploadNew, originwire.UploadReady, originwire.UploadComplete, originwire.UploadJoin, originwire.UploadFailed)
	return bytes, err
}

// Owner is a caller, who sees only their own uploads into their own scope.
type Owner struct {
	Name string
	Root string // in the served folder
}

// Upload is a multipart upload.
type Upload struct {
	ID          string
	Path        string // in the served folder
	ContentType string
	MTime       int64
	PieceSize   int64 // of all pieces but the last, if the client has said
	Created     int64
	State       int
	Error       int
	Pieces      int
	Bytes       int64

	owner  string
	sha256 string // of the whole file: as the client gave it, or once joined
	joined string // the file in the upload's folder that is ready to publish
}

const selectUploads = `SELECT id, path, content_type, mtime, piece_size, created, state, error, owner, sha256, joined,
	(SELECT count(*) FROM pieces WHERE upload = id AND NOT replaced),
	(SELECT coalesce(sum(size), 0) FROM pieces WHERE upload = id AND NOT replaced) FROM uploads `

func (u *Upload) fields() []any {
	return []any{
		&u.ID, &u.Path, &u.ContentType, &u.MTime, &u.PieceSize, &u.Created, &u.State, &u.Error,
		&u.owner, &u.sha256, &u.joined, &u.Pieces, &u.Bytes,
	}
}

func (m *Manager) query(where string, args ...any) ([]Upload, error) {
	return state.Query(m.state, (*Upload).fields, selectUploads+where, args...)
}

func (m *Manager) load(id string) (Upload, error) {
	found, err := m.query(`WHERE id = ?`, id)
	if err != nil {
		return Upload{}, err
	} else if len(found) == 0 {
		return Upload{}, ErrUnknown
	}
	return found[0], nil
}

// update runs change on an upload as it is while no one else can write.
func (m *Manager) update(id string, change func(*sql.Tx, Upload) error) error {
	return volume.Classify(m.state.Update(func(tx *sql.Tx) error {
		var u Upload
		if err := tx.QueryRow(selectUploads+`WHERE id = ?`, id).Scan(u.fields()...); errors.Is(err, sql.ErrNoRows) {
			return ErrUnknown
		} else if err != nil {
			return err
		}
		return change(tx, u)
	}))
}

const setState = `UPDATE uploads SET state = ?, error = ?, touched = unixepoch() WHERE id = ?`

// receiving says why the upload takes no more pieces, if it does not.
func (u Upload) receiving() error {
	switch u.State {
	case originwire.UploadNew, originwire.UploadReady:
		return nil
	case originwire.UploadAbort:
		return ErrAborted
	}
	return ErrClosed
}

func (u Upload) joining() bool {
	return u.State == originwire.UploadComplete || u.State == originwire.UploadJoin
}

// path returns the path of an upload's folder, or of a file in it.
func (m *Manager) path(id string, name ...string) string {
	return m.state.Path(append([]string{"uploads", id}, name...)...)
}

// Create starts an upload, of which only Path, ContentType, MTime and PieceSize are read.
func (m *Manager) Create(owner Owner, u Upload) (id string, err error) {
	id, now := state.RandomHex(16), time.Now().Unix()
	u.MTime = cmp.Or(u.MTime, now)
	if _, unjoined := m.files.(volume.Sender); unjoined || u.PieceSize < 0 || u.PieceSize > maxSlotSize {
		u.PieceSize = 0
	}
	// The folder is made inside the transaction, where no sweep can take it for a leftover.
	return id, volume.Classify(m.state.Update(func(tx *sql.Tx) error {
		var unfinished int
		if err := tx.QueryRow(`SELECT count(*) FROM uploads WHERE owner = ? AND state IN (?, ?)`,
			owner.Name, originwire.UploadNew, originwire.UploadReady).Scan(&unfinished); err != nil {
			return err
		} else if unfinished >= maxUnfinished {
			return ErrTooMany
		}
		if err := os.MkdirAll(m.path(id), 0o700); err != nil {
			return err
		}
		_, err := tx.Exec(`INSERT INTO uploads (id, owner, path, content_type, mtime, piece_size, created, touched, state)
			VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`, id, owner.Name, u.Path, u.ContentType, u.MTime, u.PieceSize, now, now, originwire.UploadNew)
		return errors.Join(err, durable.SyncDir(m.path("")), durable.SyncDir(m.state.Path()))
	}))
}

// Get returns one of the owner's uploads. The other methods that take an
// Upload rely on it for that check.
func (m *Manager) Get(owner Owner, id string) (Upload, error) {
	u, err := m.load(id)
	if err != nil {
		return Upload{}, err
	}
	if _, inside := volume.Within(owner.Root, u.Path); !inside || u.owner != owner.Name {
		return Upload{}, ErrUnknown
	}
	if u.joining() {
		m.startJoin(id) // in case the process that was at it has died
	}
	return u, nil
}

// List returns the owner's uploads, oldest first, without the first few.
func (m *Manager) List(owner Owner, skip int64, limit int) ([]Upload, error) {
	return m.query(`WHERE owner = ? AND instr(path, ?) = 1 ORDER BY seq LIMIT ? OFFSET ?`,
		owner.Name, strings.TrimSuffix(owner.Root, "/")+"/", limit, skip)
}

// Abort drops an upload that is taking pieces or has failed.
func (m *Manager) Abort(u Upload) error {
	err := m.update(u.ID, func(tx *sql.Tx, u Upload) error {
		if err := u.receiving(); err != nil && u.State != originwire.UploadFailed {
			return err
		}
		_, err := tx.Exec(setState, originwire.UploadAbort, u.Error, u.ID)
		return err
	})
	if errors.Is(err, volume.ErrFull) && (u.receiving() == nil || u.State == originwire.UploadFailed) {
		// Recording it needs the room that the pieces take.
		m.release(u.ID)
		return volume.Classify(m.state.Exec(setState, originwire.UploadAbort, u.Error, u.ID))
	}
	if err == nil {
		m.release(u.ID)
	}
	return err
}

// release frees what an ended upload holds. The sweep gets what it cannot.
func (m *Manager) release(id string) {
	m.hashes.Delete(id)
	_ = os.RemoveAll(m.path(id))
}
