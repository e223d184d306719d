package cli

import (
	"crypto/md5"
	"unicode/utf8"

	"ferry/internal/wording"
	"ferry/transfer"
)

// The types in this file are a promise to scripts: add fields, change none.

type findingJSON struct {
	Path       string            `json:"path"`
	Result     transfer.Outcome  `json:"result"`
	By         transfer.Evidence `json:"by"`
	Size       int64             `json:"size"`
	SHA256     string            `json:"sha256,omitempty"`
	MD5        string            `json:"md5,omitempty"`
	PathBase64 []byte            `json:"path_base64,omitempty"`
}

func findingToJSON(f transfer.Finding) findingJSON {
	object := findingJSON{Path: f.Path, Result: f.Outcome, By: f.Evidence, Size: f.Size, SHA256: f.Sum, PathBase64: unlessUTF8(f.Path)}
	if len(f.Sum) == 2*md5.Size {
		object.SHA256, object.MD5 = "", f.Sum
	}
	return object
}

// unlessUTF8 returns the bytes of a text that no JSON string can hold.
func unlessUTF8(text string) []byte {
	if utf8.ValidString(text) {
		return nil
	}
	return []byte(text)
}

type pastJobJSON struct {
	ID      string      `json:"id"`
	Op      transfer.Op `json:"op"`
	Started *string     `json:"started"`
	Files   int64       `json:"files"`
	Bytes   int64       `json:"bytes"`
	Failed  int64       `json:"failed"`
	State   string      `json:"state"`
	From    string      `json:"from"`
	To      string      `json:"to"`
}

func pastJobToJSON(j transfer.PastJob) pastJobJSON {
	return pastJobJSON{j.ID, j.Op, timeToJSON(j.Started), j.Files, j.Bytes, j.Failed, wording.PastState(j), j.From, j.To}
}

type pastFileJSON struct {
	From       string          `json:"from"`
	To         string          `json:"to"`
	Size       int64           `json:"size"`
	SHA256     string          `json:"sha256"`
	Result     transfer.Result `json:"result"`
	Time       *string         `json:"time"`
	Job        string          `json:"job"`
	Error      string          `json:"error,omitempty"`
	FromBase64 []byte          `json:"from_base64,omitempty"`
	ToBase64   []byte          `json:"to_base64,omitempty"`
}

func pastFileToJSON(job string, f transfer.PastFile) pastFileJSON {
	return pastFileJSON{f.From, f.To, f.Size, f.SHA256, f.Result, timeToJSON(f.Time), job, f.Problem, unlessUTF8(f.From), unlessUTF8(f.To)}
}
