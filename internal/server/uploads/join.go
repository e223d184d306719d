package uploads

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/gofrs/flock"

	"ferry/internal/base/durable"
	"ferry/internal/originwire"
	"ferry/internal/server/volume"
)

const (
	joinedFile = "joined"
	// Most joins end within this, and their callers need not poll.
	joinPatience = time.Second
)

// Complete closes an upload and starts its join. If sha256 is given, a file
// with another checksum fails the join instead of being published.
func (m *Manager) Complete(u Upload, sha256 string) (pieces int, err error) {
	err = m.updateAndJoin(u.ID, func(tx *sql.Tx, u Upload) error {
		if err := u.receiving(); err != nil {
			return err
		} else if pieces = u.Pieces; pieces == 0 {
			return ErrEmpty
		}
		var last int
		if err := tx.QueryRow(`SELECT max(number) FROM pieces WHERE upload = ?`, u.ID).Scan(&last); err != nil {
			return err
		} else if last != pieces {
			return ErrGaps
		}
		_, err := tx.Exec(`UPDATE uploads SET state = ?, sha256 = ?, touched = unixepoch() WHERE id = ?`, originwire.UploadComplete, sha256, u.ID)
		return err
	})
	return pieces, err
}

// Restart repeats a join that failed.
func (m *Manager) Restart(u Upload) error {
	return m.updateAndJoin(u.ID, func(tx *sql.Tx, u Upload) error {
		if u.State != originwire.UploadFailed {
			return ErrNotFailed
		}
		_, err := tx.Exec(setState, originwire.UploadComplete, 0, u.ID)
		return err
	})
}

func (m *Manager) updateAndJoin(id string, change func(*sql.Tx, Upload) error) error {
	if err := m.update(id, change); err != nil {
		return err
	}
	select {
	case <-m.startJoin(id): //nolint:errcheck // the upload's state has the outcome
	case <-time.After(joinPatience):
	}
	return nil
}

// startJoin joins an upload that waits for it, unless some process is at it.
func (m *Manager) startJoin(id string) <-chan error {
	return m.tasks.Go(func(ctx context.Context) error {
		lock := flock.New(m.path(id, "join.lock"))
		defer lock.Close()
		// With the folder gone, the join goes on only to record its failure.
		if mine, err := lock.TryLock(); !mine && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		u, err := m.load(id)
		if err != nil || !u.joining() {
			return err
		}
		_ = m.state.Note(setState, originwire.UploadJoin, 0, id)
		err = m.join(ctx, u)
		m.hashes.Delete(id)
		if err != nil && ctx.Err() != nil {
			return err // the next process takes it up
		} else if err != nil {
			return m.state.Exec(setState, originwire.UploadFailed, failureCode(err), id)
		}
		if err := m.state.Exec(setState, originwire.UploadSuccess, 0, id); err != nil {
			return err
		}
		_ = lock.Close() // Windows keeps a locked file
		m.release(id)
		return nil
	})
}

func failureCode(err error) int {
	switch err = volume.Classify(err); {
	case errors.Is(err, volume.ErrChecksum):
		return originwire.JoinChecksum
	case errors.Is(err, volume.ErrFull):
		return originwire.JoinDiskFull
	case errors.Is(err, volume.ErrNoParent):
		return originwire.JoinNoParent
	case errors.Is(err, volume.ErrIsFolder):
		return originwire.JoinFolderInWay
	}
	return originwire.JoinInternal
}

// join can be cut off anywhere and run again. The joined file is recorded
// before it is moved, so finding it gone means that it has been published.
func (m *Manager) join(ctx context.Context, u Upload) (err error) {
	if sender, ok := m.files.(volume.Sender); ok {
		return m.send(ctx, sender, u)
	}
	if u.joined == "" {
		if u.joined, u.sha256, err = m.assemble(ctx, u); err != nil {
			return err
		}
		if err := m.state.Exec(`UPDATE uploads SET joined = ?, sha256 = ? WHERE id = ?`, u.joined, u.sha256, u.ID); err != nil {
			return err
		}
	} else if _, err := os.Stat(m.path(u.ID, u.joined)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	draft := volume.Draft{Content: volume.Content{Size: u.Bytes, SHA256: u.sha256}, OSPath: m.path(u.ID, u.joined)}
	return m.files.Publish(ctx, u.Path, draft, u.options())
}

func (u Upload) options() volume.Options {
	return volume.Options{ModTime: time.Unix(u.MTime, 0), ContentType: u.ContentType}
}

// verified returns the pieces and their SHA-256, if it is the one that the client gave.
func (m *Manager) verified(ctx context.Context, u Upload) (pieces []Piece, sha256 string, err error) {
	if pieces, err = m.current(u.ID); err == nil {
		sha256, err = m.hashPieces(ctx, u)
	}
	return pieces, sha256, cmp.Or(err, volume.Content{SHA256: sha256}.Verify(u.sha256))
}

func (m *Manager) assemble(ctx context.Context, u Upload) (file, sha256 string, err error) {
	pieces, sha256, err := m.verified(ctx, u)
	if err != nil {
		return "", "", err
	}
	// A stray piece may still be on its way into a slot. None can start now.
	slots := m.slotsLock(u.ID)
	defer slots.Close()
	if idle, _ := slots.TryLock(); idle && u.inSlots(pieces) {
		return slotsFile, sha256, m.finishFile(ctx, u, slotsFile, nil)
	}
	if err = m.finishFile(ctx, u, joinedFile, pieces); err != nil {
		_ = os.Remove(m.path(u.ID, joinedFile))
	}
	return joinedFile, sha256, err
}

// finishFile writes pieces to the start of a file, cuts it to the upload's size
// and flushes it.
func (m *Manager) finishFile(ctx context.Context, u Upload, name string, pieces []Piece) error {
	f, err := os.OpenFile(m.path(u.ID, name), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	defer f.Close()
	for _, piece := range pieces {
		if err := m.readPiece(ctx, f, u, piece); err != nil {
			return err
		}
	}
	return errors.Join(f.Truncate(u.Bytes), f.Sync(), durable.SyncDir(m.path(u.ID)))
}
