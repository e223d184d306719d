package journal

import (
	"database/sql"
	"time"

	"ferry/client"
)

// Job is a job as the journal holds it.
type Job struct {
	ID          string
	Started     time.Time
	Description []byte
}

// SaveJob adds a job, or replaces its description.
func (j *Journal) SaveJob(id string, description []byte) {
	_ = j.exec(PowerCut, `INSERT INTO jobs VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET description = excluded.description`,
		id, time.Now().UnixNano(), description)
}

// DeleteJob forgets a job with its files and pieces.
func (j *Journal) DeleteJob(id string) { _ = j.exec(Crash, `DELETE FROM jobs WHERE id = ?`, id) }

// Jobs returns every job, oldest first.
func (j *Journal) Jobs() ([]Job, error) {
	return query(j, scanJob, `SELECT id, started, description FROM jobs ORDER BY started`)
}

// Job looks up one job.
func (j *Journal) Job(id string) (Job, bool) {
	return first(query(j, scanJob, `SELECT id, started, description FROM jobs WHERE id = ?`, id))
}

func scanJob(rows *sql.Rows) (job Job, err error) {
	var started int64
	err = rows.Scan(&job.ID, &started, &job.Description)
	job.Started = time.Unix(0, started)
	return job, err
}

func first[T any](rows []T, _ error) (row T, found bool) {
	if len(rows) == 0 {
		return row, false
	}
	return rows[0], true
}

// Stage is how far a file has come.
type Stage string

// The stages of a file.
const (
	Claimed   Stage = "claimed"   // its target is chosen
	Beginning Stage = "beginning" // an upload is being asked for, and may exist with an id that we never learn
	Finishing Stage = "finishing" // all its pieces are sent
	Renaming  Stage = "renaming"  // it may have gone to its target whole
	Probing   Stage = "probing"   // no file, but an empty folder that the job makes for a moment
	Done      Stage = "done"
	Skipped   Stage = "skipped" // the user said so
)

// File is one file of a job.
type File struct {
	Source string
	Target client.Location
	Stage  Stage
	// Replaces is the Version of the target that may be overwritten, if any may.
	Replaces sql.Null[string]

	// The source, as it was when it was read.
	Size    int64
	ModTime time.Time
	Version string
	SHA256  string

	// What exists of it so far.
	Draft     string
	Upload    string
	PieceSize int64 // of a draft, 0 means that it is written from its start on
}

// Describes reports whether entry has the recorded size and, to the second, time.
func (f File) Describes(entry client.Entry) bool {
	return f.Size == entry.Size && f.ModTime.Unix() == entry.ModTime.Unix()
}

const fileColumns = `source, remote, target, stage, replaces, size, mtime, version, sha256, draft, upload, piece_size`

// Book is the records of one job. The zero Book keeps nothing.
type Book struct {
	journal *Journal
	job     string
}

// Book returns the records of a job that has been saved.
func (j *Journal) Book(job string) Book { return Book{j, job} }

// SaveJob replaces the job's description.
func (b Book) SaveJob(description []byte) { b.journal.SaveJob(b.job, description) }

// Started returns when the job was first saved.
func (b Book) Started() time.Time {
	job, _ := b.journal.Job(b.job)
	return job.Started
}

// SaveFile adds or replaces a file's record.
func (b Book) SaveFile(f File, survives Durability) {
	_ = b.journal.exec(survives,
		`INSERT OR REPLACE INTO files (job, `+fileColumns+`) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		b.job, []byte(f.Source), f.Target.Remote, []byte(f.Target.Path), string(f.Stage), f.Replaces,
		f.Size, f.ModTime.Unix(), f.Version, f.SHA256, f.Draft, f.Upload, f.PieceSize)
}

// ForgetFile drops the record of a source.
func (b Book) ForgetFile(source string) {
	_ = b.journal.exec(Crash, `DELETE FROM files WHERE job = ? AND source = ?`, b.job, []byte(source))
}

// File looks up the record of a source.
func (b Book) File(source string) (File, bool) {
	return first(query(b.journal, scanFile, `SELECT `+fileColumns+` FROM files WHERE job = ? AND source = ?`, b.job, []byte(source)))
}

// Files returns all the records of a job.
func (b Book) Files() ([]File, error) {
	return query(b.journal, scanFile, `SELECT `+fileColumns+` FROM files WHERE job = ?`, b.job)
}

// Unfinished returns the files that have, or may have, a draft or an upload, and the probes.
func (b Book) Unfinished() ([]File, error) {
	return query(b.journal, scanFile, `SELECT `+fileColumns+` FROM files WHERE job = ? AND (draft != '' OR upload != '' OR stage IN (?, ?))`,
		b.job, string(Beginning), string(Probing))
}

func scanFile(rows *sql.Rows) (f File, err error) {
	var modTime int64
	err = rows.Scan(&f.Source, &f.Target.Remote, &f.Target.Path, &f.Stage, &f.Replaces,
		&f.Size, &modTime, &f.Version, &f.SHA256, &f.Draft, &f.Upload, &f.PieceSize)
	f.ModTime = time.Unix(modTime, 0)
	return f, err
}

// SavePiece records a piece that the server has confirmed, or a range of a draft.
func (b Book) SavePiece(upload string, piece client.Piece, survives Durability) {
	_ = b.journal.exec(survives, `INSERT OR REPLACE INTO pieces VALUES (?, ?, ?, ?, ?)`, b.job, upload, piece.Number, piece.Size, piece.Sum)
}

// ForgetPiece must succeed before a recorded piece is sent again: a stale
// record would vouch for bytes that the server no longer holds.
func (b Book) ForgetPiece(upload string, number int) error {
	return b.journal.exec(PowerCut, `DELETE FROM pieces WHERE job = ? AND upload = ? AND number = ?`, b.job, upload, number)
}

// ForgetPieces drops the records of an upload that has ended.
func (b Book) ForgetPieces(upload string) {
	_ = b.journal.exec(Crash, `DELETE FROM pieces WHERE job = ? AND upload = ?`, b.job, upload)
}

// Pieces returns an upload's confirmed pieces, in order.
func (b Book) Pieces(upload string) ([]client.Piece, error) {
	return query(b.journal, func(rows *sql.Rows) (p client.Piece, err error) {
		err = rows.Scan(&p.Number, &p.Size, &p.Sum)
		return p, err
	}, `SELECT number, size, sum FROM pieces WHERE job = ? AND upload = ? ORDER BY number`, b.job, upload)
}

// Progress is how far a job had come when it last said.
type Progress struct {
	FilesDone, Files, BytesDone, Bytes int64
	Scanning                           bool
}

// SaveProgress replaces the job's Progress.
func (b Book) SaveProgress(p Progress) {
	_ = b.journal.exec(Crash, `INSERT OR REPLACE INTO progress VALUES (?, ?, ?, ?, ?, ?)`, b.job, p.FilesDone, p.Files, p.BytesDone, p.Bytes, p.Scanning)
}

// Progress returns what was saved last.
func (b Book) Progress() (Progress, bool) {
	return first(query(b.journal, func(rows *sql.Rows) (p Progress, err error) {
		err = rows.Scan(&p.FilesDone, &p.Files, &p.BytesDone, &p.Bytes, &p.Scanning)
		return p, err
	}, `SELECT files_done, files, bytes_done, bytes, scanning FROM progress WHERE job = ?`, b.job))
}
