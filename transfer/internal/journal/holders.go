package journal

import "database/sql"

// Holder is what the process that holds a job last said of it. It outlives a
// killed process, so it counts only while [Journal.Held] agrees.
type Holder struct {
	PID            int
	State, Waiting string
	Speed          int64
	Failed         int
	Watching       bool
}

// Hold starts the job's Holder afresh, without the wishes sent to an earlier one.
func (b Book) Hold(pid int, state string) {
	_ = b.journal.exec(Crash, `INSERT OR REPLACE INTO holders VALUES (?, ?, ?, '', 0, 0, 0, '')`, b.job, pid, state)
}

// SaveHolder does nothing if the job has ended meanwhile.
func (b Book) SaveHolder(h Holder) {
	_ = b.journal.exec(Crash, `UPDATE holders SET state = ?, waiting = ?, speed = ?, failed = ?, watching = ? WHERE job = ? AND pid = ?`,
		h.State, h.Waiting, h.Speed, h.Failed, h.Watching, b.job, h.PID)
}

// Holder returns what was saved last.
func (b Book) Holder() (Holder, bool) {
	return first(query(b.journal, func(rows *sql.Rows) (h Holder, err error) {
		err = rows.Scan(&h.PID, &h.State, &h.Waiting, &h.Speed, &h.Failed, &h.Watching)
		return h, err
	}, `SELECT pid, state, waiting, speed, failed, watching FROM holders WHERE job = ?`, b.job))
}

// Wish asks the job's holder to bring it into a state.
func (b Book) Wish(state string) error {
	return b.journal.exec(Crash, `UPDATE holders SET wish = ? WHERE job = ?`, state, b.job)
}

// TakeWish returns a wish once, or "".
func (b Book) TakeWish() string {
	wish, _ := first(query(b.journal, scanText, `SELECT wish FROM holders WHERE job = ?`, b.job))
	if wish != "" {
		_ = b.journal.exec(Crash, `UPDATE holders SET wish = '' WHERE job = ? AND wish = ?`, b.job, wish)
	}
	return wish
}

// JobIDs is Jobs without the descriptions, which may be large.
func (j *Journal) JobIDs() ([]string, error) {
	return query(j, scanText, `SELECT id FROM jobs ORDER BY started`)
}

func scanText(rows *sql.Rows) (text string, err error) {
	err = rows.Scan(&text)
	return text, err
}

// ForgetFinished drops the records of the files that have no draft or upload.
func (b Book) ForgetFinished() {
	_ = b.journal.exec(Crash, `DELETE FROM files WHERE job = ? AND draft = '' AND upload = '' AND stage NOT IN (?, ?)`,
		b.job, string(Beginning), string(Probing))
}
