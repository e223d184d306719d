package uploads

import (
	"database/sql"
	"errors"
	"os"
	"time"

	"ferry/internal/originwire"
)

const (
	successShownFor = time.Hour // then SUCCESS becomes DELETED
	endedListedFor  = 7 * 24 * time.Hour
)

// Sweep expires the uploads that have had no piece for maxIdle, forgets those
// that ended long ago, and takes up the joins of processes that have died.
func (m *Manager) Sweep(now time.Time, maxIdle time.Duration) error {
	ago := func(d time.Duration) int64 { return now.Add(-d).Unix() }
	const ended = `state IN (?, ?, ?) AND touched < ?`
	endedArgs := []any{originwire.UploadDeleted, originwire.UploadAbort, originwire.UploadExpired, ago(endedListedFor)}
	var folders []os.DirEntry
	err := m.state.Update(func(tx *sql.Tx) error {
		folders, _ = os.ReadDir(m.path("")) // here, none is half made
		exec := func(statement string, args ...any) error {
			_, err := tx.Exec(statement, args...)
			return err
		}
		return errors.Join(
			exec(`UPDATE uploads SET state = ?, touched = ? WHERE state IN (?, ?, ?) AND touched < ?`,
				originwire.UploadExpired, now.Unix(), originwire.UploadNew, originwire.UploadReady, originwire.UploadFailed, ago(maxIdle)),
			exec(`UPDATE uploads SET state = ? WHERE state = ? AND touched < ?`, originwire.UploadDeleted, originwire.UploadSuccess, ago(successShownFor)),
			exec(`DELETE FROM pieces WHERE upload IN (SELECT id FROM uploads WHERE `+ended+`)`, endedArgs...),
			exec(`DELETE FROM uploads WHERE `+ended, endedArgs...),
		)
	})
	for _, folder := range folders {
		m.tend(folder.Name())
	}
	for id := range m.hashes.Range {
		m.tend(id.(string))
	}
	return err
}

func (m *Manager) tend(id string) {
	switch u, err := m.load(id); {
	case err != nil && !errors.Is(err, ErrUnknown):
	case u.joining():
		m.startJoin(id)
	case u.receiving() != nil && u.State != originwire.UploadFailed:
		m.release(id)
	}
}
