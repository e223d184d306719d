package journal

import (
	"database/sql"

	"ferry/client"
)

// Mounts returns the disks that a sync's source was last known to be on. Unlike
// a job's records, these outlast it.
func (j *Journal) Mounts(sync string) ([]client.Mount, error) {
	return query(j, func(rows *sql.Rows) (m client.Mount, err error) {
		err = rows.Scan(&m.Path, &m.ID)
		return m, err
	}, `SELECT path, disk FROM mounts WHERE sync = ? ORDER BY rowid`, []byte(sync))
}

// SaveMounts replaces them.
func (b Book) SaveMounts(sync string, mounts []client.Mount) {
	_ = b.journal.exec(Crash, `DELETE FROM mounts WHERE sync = ?`, []byte(sync))
	for _, m := range mounts {
		_ = b.journal.exec(PowerCut, `INSERT INTO mounts VALUES (?, ?, ?)`, []byte(sync), []byte(m.Path), m.ID)
	}
}
