package state

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"github.com/gofrs/flock"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const version = 1

const schema = `
CREATE TABLE files (
	dir TEXT, name TEXT, size INTEGER, mtime INTEGER, stamp TEXT, sha256 TEXT, content_type TEXT,
	PRIMARY KEY (dir, name)) WITHOUT ROWID;
CREATE TABLE uploads (
	seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT UNIQUE, owner TEXT, path TEXT, content_type TEXT,
	mtime INTEGER, piece_size INTEGER, created INTEGER, touched INTEGER, state INTEGER,
	error INTEGER DEFAULT 0, sha256 TEXT DEFAULT '', joined TEXT DEFAULT '');
CREATE INDEX uploads_by_owner ON uploads (owner, state);
CREATE TABLE pieces (
	seq INTEGER PRIMARY KEY AUTOINCREMENT, upload TEXT, number INTEGER, size INTEGER, sha256 TEXT,
	file TEXT, replaced INTEGER DEFAULT 0);
CREATE INDEX pieces_by_upload ON pieces (upload, number);
CREATE TABLE key_pairs (owner TEXT PRIMARY KEY, access_key TEXT UNIQUE, secret_key TEXT);
CREATE TABLE spent (digest BLOB PRIMARY KEY, expires INTEGER) WITHOUT ROWID;
`

// The ways in which a database can be unusable however long one waits.
var (
	ErrNewer   = errors.New("a newer ferry wrote the server's state; upgrade ferry")
	ErrDamaged = errors.New("the database is damaged; delete its folder, which holds none of the stored files")
)

// Database is a SQLite database that is opened when first used.
type Database struct {
	path string

	opening sync.Mutex
	pools   *pools
	closed  bool

	writing sync.Mutex // SQLite would make this process's writers poll
}

// pools differ in whether a commit waits for the disk.
type pools struct{ cached, flushed *sql.DB }

// Exists reports whether anything has ever been stored.
func (d *Database) Exists() bool {
	_, err := os.Stat(d.path)
	return !errors.Is(err, fs.ErrNotExist)
}

// Check opens the database now, to find out whether it can be used.
func (d *Database) Check() error {
	_, err := d.open()
	return err
}

// Query returns the rows of a query. fields says where in a T the columns go.
func Query[T any](s *State, fields func(*T) []any, query string, args ...any) (found []T, err error) {
	db, err := s.open()
	if err != nil {
		return nil, err
	}
	rows, err := db.cached.Query(query, args...)
	if err != nil {
		return nil, explain(err)
	}
	defer rows.Close()
	for rows.Next() {
		var row T
		if err := rows.Scan(fields(&row)...); err != nil {
			return nil, err
		}
		found = append(found, row)
	}
	return found, explain(rows.Err())
}

// Note runs a statement whose effect may be lost in a power cut.
func (d *Database) Note(statement string, args ...any) error {
	db, err := d.open()
	if err != nil {
		return err
	}
	d.writing.Lock()
	defer d.writing.Unlock()
	_, err = db.cached.Exec(statement, args...)
	return explain(err)
}

// Exec runs a statement, and returns once its effect is on disk.
func (d *Database) Exec(statement string, args ...any) error {
	return d.Update(func(tx *sql.Tx) error {
		_, err := tx.Exec(statement, args...)
		return err
	})
}

// Update runs change with no other writer in any process, and returns once
// its effect is on disk.
func (d *Database) Update(change func(*sql.Tx) error) error {
	db, err := d.open()
	if err != nil {
		return err
	}
	d.writing.Lock()
	defer d.writing.Unlock()
	return explain(transact(db.flushed, change))
}

func transact(db *sql.DB, change func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // SQLite may have done so already
		return err
	}
	return tx.Commit()
}

// explain lets callers recognise a full disk and a damaged database.
func explain(err error) error {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		switch failure.Code() {
		case sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE:
			return syscall.ENOSPC
		case sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT:
			return ErrDamaged
		}
	}
	return err
}

func (d *Database) open() (*pools, error) {
	d.opening.Lock()
	defer d.opening.Unlock()
	if d.closed {
		return nil, fs.ErrClosed
	}
	if d.pools == nil {
		db := &pools{d.pool("NORMAL"), d.pool("FULL")}
		if err := d.prepare(db.flushed); err != nil {
			_ = db.close()
			return nil, fmt.Errorf("%s: %w", filepath.Base(d.path), explain(err))
		}
		d.pools = db
	}
	return d.pools, nil
}

func (d *Database) pool(synchronous string) *sql.DB {
	const connections = 4
	name := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(d.path), "/"),
		RawQuery: "_txlock=immediate&_pragma=busy_timeout(30000)&_pragma=synchronous(" + synchronous + ")",
	}
	db, _ := sql.Open("sqlite", name.String()) // fails only for an unknown driver
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db
}

func (d *Database) prepare(db *sql.DB) error {
	// SQLite does not wait its turn to change the journal mode.
	lock := flock.New(d.path + lockSuffix)
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	var found int
	switch err := db.QueryRow("PRAGMA user_version").Scan(&found); {
	case err != nil || found == version:
		return err
	case found > version:
		return ErrNewer
	}
	if err := os.Chmod(d.path, 0o600); err != nil && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	if _, err := db.Exec("PRAGMA journal_mode = WAL"); err != nil {
		return err
	}
	return transact(db, func(tx *sql.Tx) error {
		_, err := tx.Exec(fmt.Sprint(schema, "PRAGMA user_version = ", version))
		return err
	})
}

func (p *pools) close() error { return errors.Join(p.cached.Close(), p.flushed.Close()) }

func (d *Database) close() error {
	d.opening.Lock()
	defer d.opening.Unlock()
	if d.closed = true; d.pools == nil {
		return nil
	}
	return d.pools.close()
}
