//go:build unix

package e2e

import (
	"testing"

	"ferry/internal/test/faults"
)

func TestBrowserReadsThroughADroppedDownload(t *testing.T) {
	for name, fault := range map[string]faults.Fault{"dropped": {Drop: true}, "cut halfway": {CutReply: true}} {
		t.Run(name, func(t *testing.T) {
			u := newUser(t)
			u.write("served/notes.txt", "first line, ")
			proxy := u.serve(knownPassword)
			u.editor(`test -t 0 && printf mine >>"$1"`)
			u.browse("far:/", ".")
			u.on("notes.txt")
			proxy.Set(faults.On(faults.Download, 1, fault))
			u.Press("f4")
			u.See("Saved far:/notes.txt")
			u.has("served/notes.txt", "first line, mine")

			proxy.Set(faults.On(faults.Download, 1, fault))
			u.Press("f3")
			u.See("first line, mine")
			if calls := proxy.Calls(faults.Download); calls < 2 {
				t.Errorf("%d downloads, so none was repeated", calls)
			}
		})
	}
}

func TestBrowserStopsWaitingForADownload(t *testing.T) {
	u := newUser(t, "served/notes.txt")
	proxy := u.serve(knownPassword)
	u.editor(`printf mine >"$1"`)
	u.browse("far:/", ".")
	u.on("notes.txt")
	proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == faults.Download && call.Count == 3 {
			u.write("retried", "")
		}
		return faults.Fault{Drop: call.Name == faults.Download}
	})
	u.Press("f4")
	u.has("retried", "")
	u.See("Downloading notes.txt")
	u.escape("Downloading notes.txt")
	proxy.Set(nil)
	u.Press("f4")
	u.See("Saved far:/notes.txt")
}
