package disk

import (
	"encoding/json"

	"ferry/internal/server/state"
	"ferry/internal/server/volume"
)

// The files table is believed only as far as the file still matches it: the
// content type while its size and time do, the checksum while its stamp does.
// Since all of a row but a chosen type can be worked out again, failing to
// read or write one fails no call.

const upsert = `INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?)`

func row(dir string, file volume.Info) []any {
	return []any{dir, file.Name, file.Size, file.ModTime.UnixNano(), file.Stamp, file.SHA256, file.ContentType}
}

// recall fills in what is known of files that are in one folder.
func (d *Disk) recall(dir string, files []volume.Info) {
	byName, names := make(map[string]*volume.Info, len(files)), make([]string, 0, len(files))
	for i := range files {
		if file := &files[i]; file.ContentType == "" {
			file.ContentType = volume.TypeOrAny(file.Name)
			byName[file.Name], names = file, append(names, file.Name)
		}
	}
	if len(names) == 0 || !d.state.Exists() {
		return
	}
	list, _ := json.Marshal(names)
	type stored struct {
		volume.Info
		mtime int64
	}
	fields := func(s *stored) []any { return []any{&s.Name, &s.Size, &s.mtime, &s.Stamp, &s.SHA256, &s.ContentType} }
	rows, _ := state.Query(d.state, fields, `SELECT name, size, mtime, stamp, sha256, content_type FROM files
		WHERE dir = ? AND name IN (SELECT value FROM json_each(?))`, dir, string(list))
	for _, known := range rows {
		if file := byName[known.Name]; file != nil && file.Size == known.Size && file.ModTime.UnixNano() == known.mtime {
			if file.ContentType = known.ContentType; file.Stamp == known.Stamp {
				file.SHA256 = known.SHA256
			}
		}
	}
}

// record stores a file's row, and waits for the disk if the row has a content
// type that neither the name nor the content would give.
func (d *Disk) record(dir string, file volume.Info, chosenType bool) error {
	if chosenType {
		return volume.Classify(d.state.Exec(upsert, row(dir, file)...))
	}
	_ = d.state.Note(upsert, row(dir, file)...)
	return nil
}

// noteChecksum leaves alone a type that was set while the file was read.
func (d *Disk) noteChecksum(dir string, file volume.Info) {
	_ = d.state.Note(`INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
		content_type = iif(size = excluded.size AND mtime = excluded.mtime, content_type, excluded.content_type),
		size = excluded.size, mtime = excluded.mtime, stamp = excluded.stamp, sha256 = excluded.sha256`, row(dir, file)...)
}

func (d *Disk) forget(at place) {
	if d.state.Exists() {
		_ = d.state.Note(`DELETE FROM files WHERE dir = ? AND name = ?`, at.path, at.name)
	}
}
