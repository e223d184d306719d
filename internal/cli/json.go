package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/base/safetext"
)

// The types in this file are a promise to scripts: add fields, change none.

type entryJSON struct {
	Name        string  `json:"name"`
	Path        string  `json:"path"`
	Dir         bool    `json:"dir"`
	Size        int64   `json:"size"`
	ModTime     *string `json:"mtime"`
	SHA256      string  `json:"sha256,omitempty"`
	ContentType string  `json:"content_type,omitempty"`
	Link        bool    `json:"link,omitempty"`
	// JSON strings cannot hold a path that is not UTF-8.
	PathBase64 []byte `json:"path_base64,omitempty"`
}

func entryToJSON(dir client.Location, entry client.Entry) entryJSON {
	object := entryJSON{
		Name: entry.Name, Path: strings.TrimSuffix(dir.Path, "/") + "/" + entry.Name, Dir: entry.IsDir(), Size: entry.Size,
		ModTime: timeToJSON(entry.ModTime), SHA256: entry.SHA256, ContentType: entry.ContentType, Link: entry.Link,
	}
	object.PathBase64 = unlessUTF8(object.Path)
	return object
}

type uploadJSON struct {
	ID      string  `json:"id"`
	Path    string  `json:"path"`
	State   string  `json:"state"`
	Pieces  int     `json:"pieces"`
	Bytes   int64   `json:"bytes"`
	Created *string `json:"created"`
	Error   string  `json:"error,omitempty"`
}

func uploadToJSON(u client.Upload) uploadJSON {
	return uploadJSON{u.ID, u.Path, u.State, u.Pieces, u.Bytes, timeToJSON(u.Created), u.Problem}
}

func timeToJSON(t time.Time) *string {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Format(time.RFC3339))
}

// writeJSON writes one line. It also escapes the characters that JSON allows
// but that a terminal would act on.
func writeJSON[T entryJSON | uploadJSON | findingJSON | pastJobJSON | pastFileJSON | jobJSON](out io.Writer, object T) error {
	var encoded, line bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(object); err != nil {
		return err
	}
	for _, r := range encoded.String() {
		if r >= '\x7f' && safetext.Line(string(r)) != string(r) {
			fmt.Fprintf(&line, `\u%04x`, r)
		} else {
			line.WriteRune(r)
		}
	}
	_, err := line.WriteTo(out)
	return err
}
