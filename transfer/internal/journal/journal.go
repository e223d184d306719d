// Package journal records unfinished jobs, so that they can go on after a
// crash. Several processes share it.
//
// The journal only saves work: nothing is deleted or overwritten on its word
// alone. So when it cannot be read or written, it says so once and jobs go on.
package journal

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"ferry/client"
	"ferry/internal/base/batch"
)

// migrations lead from each format to the next, and SQLite's user_version says
// how many have been applied. Paths are BLOBs, because a name need not be UTF-8.
var migrations = []string{`
CREATE TABLE jobs (id TEXT PRIMARY KEY, started INTEGER NOT NULL, description BLOB NOT NULL);
CREATE TABLE files (
	job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE, source BLOB NOT NULL,
	remote TEXT NOT NULL, target BLOB NOT NULL, stage TEXT NOT NULL,
	replaces TEXT, size INTEGER NOT NULL, mtime INTEGER NOT NULL, version TEXT NOT NULL, sha256 TEXT NOT NULL,
	draft TEXT NOT NULL, upload TEXT NOT NULL, piece_size INTEGER NOT NULL,
	PRIMARY KEY (job, source)) WITHOUT ROWID;
CREATE TABLE pieces (
	job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE, upload TEXT NOT NULL,
	number INTEGER NOT NULL, size INTEGER NOT NULL, sum TEXT NOT NULL,
	PRIMARY KEY (job, upload, number)) WITHOUT ROWID;
`, `
CREATE TABLE mounts (sync BLOB NOT NULL, path BLOB NOT NULL, disk TEXT NOT NULL);
CREATE INDEX mounts_of_sync ON mounts (sync);
`, `
CREATE TABLE progress (
	job TEXT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
	files_done INTEGER NOT NULL, files INTEGER NOT NULL, bytes_done INTEGER NOT NULL, bytes INTEGER NOT NULL, scanning INTEGER NOT NULL);
`, `
CREATE TABLE holders (
	job TEXT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, pid INTEGER NOT NULL, state TEXT NOT NULL,
	waiting TEXT NOT NULL, speed INTEGER NOT NULL, failed INTEGER NOT NULL, watching INTEGER NOT NULL, wish TEXT NOT NULL);
`}

var errDamaged = errors.New("its content is not a journal's")

// Journal is safe for concurrent use.
type Journal struct {
	dir    string // "" when the journal is only in memory
	notify func(string)
	warn   sync.Once

	writes batch.Group[write]

	mu         sync.Mutex
	db         *sql.DB
	statements map[string]*sql.Stmt
}

// Open opens the journal in dir, setting a damaged one aside. If that fails,
// or dir is "", the journal lasts only as long as the process. notify is given
// whatever the user should know.
func Open(dir string, notify func(string)) *Journal {
	j := &Journal{notify: notify, statements: map[string]*sql.Stmt{}}
	if dir != "" {
		err := j.openFile(dir)
		if err == nil {
			return j
		}
		notify(fmt.Sprintf("cannot use the journal in %s (%v), so an interrupted job will start over", dir, err))
	}
	db, err := connect(":memory:")
	if err != nil {
		panic(fmt.Sprint("journal: SQLite refuses the schema: ", err))
	}
	j.db = db
	return j
}

func (j *Journal) openFile(dir string) error {
	if err := os.MkdirAll(filepath.Join(dir, "locks"), 0o700); err != nil {
		return err
	}
	// One process at a time may create, check or set aside the file.
	opening := flock.New(filepath.Join(dir, "locks", "journal"))
	if err := opening.Lock(); err != nil {
		return err
	}
	defer opening.Close()

	file := filepath.Join(dir, "journal.db")
	address := (&url.URL{Scheme: "file", Path: client.LocalPath(file).Path}).String()
	db, err := connect(address)
	if damaged(err) {
		aside := file + time.Now().Format(".damaged-20060102-150405.000")
		if err := os.Rename(file, aside); err != nil {
			return err
		}
		_ = os.Rename(file+"-wal", aside+"-wal") // these two need not exist
		_ = os.Remove(file + "-shm")
		j.notify(fmt.Sprintf("the journal was damaged (%v) and has been set aside as %s; start interrupted jobs again", err, aside))
		db, err = connect(address)
	}
	if err == nil {
		j.db, j.dir = db, dir
	}
	return err
}

func damaged(err error) bool {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		code := failure.Code() & 0xff
		return code == sqlite3.SQLITE_CORRUPT || code == sqlite3.SQLITE_NOTADB || code == sqlite3.SQLITE_ERROR
	}
	return errors.Is(err, errDamaged)
}

func connect(address string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", address+"?_pragma=busy_timeout(30000)&_pragma=foreign_keys(1)&_pragma=synchronous(normal)")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	if err := prepareSchema(db); err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

func prepareSchema(db *sql.DB) error {
	var version int
	if err := db.QueryRow("PRAGMA user_version").Scan(&version); err != nil {
		return err
	}
	if version > len(migrations) {
		return fmt.Errorf("a newer ferry wrote it, in format %d", version)
	}
	var verdict string
	if err := db.QueryRow("PRAGMA quick_check(1)").Scan(&verdict); err != nil {
		return err
	}
	if verdict != "ok" {
		return errDamaged
	}
	if version == len(migrations) {
		return nil
	}
	steps := strings.Join(migrations[max(version, 0):], "")
	_, err := db.Exec(fmt.Sprintf("PRAGMA journal_mode = wal; BEGIN; %s PRAGMA user_version = %d; COMMIT", steps, len(migrations)))
	return err
}

// Close closes the database. Locks are released one by one.
func (j *Journal) Close() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.db.Close()
}

func query[T any](j *Journal, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	if j == nil {
		return nil, nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	statement, err := j.prepare(query)
	if err != nil {
		return nil, j.report(err)
	}
	rows, err := statement.Query(args...)
	if err != nil {
		return nil, j.report(err)
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		row, err := scan(rows)
		if err != nil {
			return nil, j.report(err)
		}
		all = append(all, row)
	}
	return all, j.report(rows.Err())
}

func (j *Journal) prepare(query string) (*sql.Stmt, error) {
	if statement := j.statements[query]; statement != nil {
		return statement, nil
	}
	statement, err := j.db.Prepare(query)
	j.statements[query] = statement
	return statement, err
}

func (j *Journal) report(err error) error {
	if err != nil {
		j.warn.Do(func() {
			j.notify(fmt.Sprintf("the journal is failing (%v), so an interrupted job may repeat some work", err))
		})
	}
	return err
}
