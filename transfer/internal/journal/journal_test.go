package journal

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"ferry/client"
)

func open(t *testing.T, dir string) (*Journal, *string) {
	var told string
	j := Open(dir, func(text string) { told += text })
	t.Cleanup(func() { _ = j.Close() })
	return j, &told
}

func want[T any](t *testing.T, wanted ...T) func([]T, error) {
	return func(got []T, err error) {
		t.Helper()
		if err != nil || !reflect.DeepEqual(got, wanted) {
			t.Errorf("got %+v (%v), want %+v", got, err, wanted)
		}
	}
}

func writeDatabase(t *testing.T, dir, statements string) {
	db, err := sql.Open("sqlite", filepath.Join(dir, "journal.db"))
	if err == nil {
		_, err = db.Exec(statements)
		err = errors.Join(err, db.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
}

var (
	halfSent = File{
		Source: "/bad\xff", Target: client.Location{Remote: "r", Path: "/to"}, Stage: Claimed, Replaces: sql.Null[string]{V: "old", Valid: true},
		Size: 9, ModTime: time.Unix(1600000000, 0), Version: "v", SHA256: "sha", Upload: "up", PieceSize: 4,
	}
	piece = client.Piece{Number: 2, Size: 4, Sum: "sum"}
	mount = client.Mount{Path: "/media", ID: "disk"}
)

func TestRecordsOutliveTheProcessAndGoWithTheirJob(t *testing.T) {
	dir, done := t.TempDir(), File{Source: "/done", Stage: Done, Target: halfSent.Target, ModTime: halfSent.ModTime}
	before, _ := open(t, dir)
	before.SaveJob("job", []byte("description"))
	book := before.Book("job")
	book.SaveFile(halfSent, PowerCut)
	book.SaveFile(done, Crash)
	book.SavePiece("up", client.Piece{Number: 1}, PowerCut)
	book.SavePiece("up", piece, PowerCut)
	book.SaveMounts("sync", []client.Mount{mount})
	book.SaveJob([]byte("revised"))
	if err := errors.Join(book.ForgetPiece("up", 1), before.Close()); err != nil {
		t.Fatal(err)
	}

	j, told := open(t, dir)
	if job, _ := j.Job("job"); string(job.Description) != "revised" || *told != "" {
		t.Errorf("the job is %+v, and the user is told %q", job, *told)
	}
	book = j.Book("job")
	want(t, halfSent, done)(book.Files())
	want(t, halfSent)(book.Unfinished())
	want(t, piece)(book.Pieces("up"))
	want[File](t)(j.Book("another").Files())

	j.DeleteJob("job")
	want[Job](t)(j.Jobs())
	want[File](t)(book.Files())
	want[client.Piece](t)(book.Pieces("up"))
	want(t, mount)(j.Mounts("sync"))
}

// The schema is spelt out, so that a change to the first migration shows.
func TestFormat1IsMigrated(t *testing.T) {
	dir := t.TempDir()
	writeDatabase(t, dir, `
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
INSERT INTO jobs VALUES ('job', 5, x'64');
INSERT INTO files VALUES ('job', x'2f626164ff', 'r', x'2f746f', 'claimed', 'old', 9, 1600000000, 'v', 'sha', '', 'up', 4);
INSERT INTO pieces VALUES ('job', 'up', 2, 4, 'sum');
PRAGMA user_version = 1;`)
	for range 2 { // the second finds it migrated
		j, told := open(t, dir)
		book := j.Book("job")
		book.SaveMounts("sync", []client.Mount{mount})
		want(t, Job{ID: "job", Started: time.Unix(0, 5), Description: []byte("d")})(j.Jobs())
		want(t, halfSent)(book.Files())
		want(t, piece)(book.Pieces("up"))
		want(t, mount)(j.Mounts("sync"))
		if *told != "" {
			t.Error(*told)
		}
	}
}

func TestAnUnusableJournalIsKeptAndToldOf(t *testing.T) {
	for says, spoil := range map[string]func(dir string){
		"a newer ferry wrote it": func(dir string) { writeDatabase(t, dir, "PRAGMA user_version = 999") },
		"has been set aside": func(dir string) {
			_ = os.WriteFile(filepath.Join(dir, "journal.db"), []byte(strings.Repeat("junk", 99)), 0o600)
		},
	} {
		dir := t.TempDir()
		spoil(dir)
		before, _ := os.ReadFile(filepath.Join(dir, "journal.db"))
		j, told := open(t, dir)
		j.SaveJob("job", []byte("d"))
		kept, _ := filepath.Glob(filepath.Join(dir, "journal.db.damaged-*"))
		after, err := os.ReadFile(append(kept, filepath.Join(dir, "journal.db"))[0])
		if _, works := j.Job("job"); !works || !strings.Contains(*told, says) || err != nil || string(after) != string(before) {
			t.Errorf("it works: %v, says %q, want %q; the old file is the same: %v (%v)", works, *told, says, string(after) == string(before), err)
		}
	}
}

func TestOneProcessHoldsAJob(t *testing.T) {
	dir := t.TempDir()
	one, _ := open(t, dir)
	other, _ := open(t, dir)
	unlock, err := one.Lock("job")
	if _, busy := other.Lock("job"); err != nil || !errors.Is(busy, ErrBusy) {
		t.Fatalf("the first lock gives %v, and the second %v", err, busy)
	}
	unlock()
	if unlock, err = other.Lock("job"); err != nil {
		t.Fatal(err)
	}
	unlock()
}
