package transfer

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"ferry/client"
	"ferry/internal/test/faults"
	"ferry/transfer/internal/journal"
)

// interruptUpload quits when three pieces of f's six have arrived.
func (w *world) interruptUpload(op Op, content string) Request {
	w.write(".", tree{"f": content})
	req, reached := w.request(op, Ask, "f", "r:/"), w.stallFrom(pieceCall, 4)
	w.submit(req)
	w.reach(reached)
	w.restart()
	w.proxy.Set(nil)
	return req
}

func TestResumeSendsOnlyWhatIsMissing(t *testing.T) {
	content := noise(1, 6*pieceSize)
	edited := content[:pieceSize] + "EDITED" + content[pieceSize+6:]
	for name, c := range map[string]struct {
		meanwhile func(w *world, upload client.UploadID)
		want      string
		pieces    int
	}{
		"nothing happens":   {func(*world, client.UploadID) {}, content, 3},
		"one piece changes": {func(w *world, _ client.UploadID) { w.write(".", tree{"f": edited}) }, edited, 4},
		"the source grows":  {func(w *world, _ client.UploadID) { w.write(".", tree{"f": content + "!"}) }, content + "!", 7},
		"the upload is gone": {func(w *world, upload client.UploadID) {
			w.must(w.stores["alias"].(client.Multipart).Abort(w.Context(), upload))
		}, content, 6},
		"the server's piece differs": {func(w *world, upload client.UploadID) {
			w.must(w.stores["alias"].(client.Multipart).PutPiece(w.Context(), upload, 2, client.Bytes([]byte("short"), sourceTime)))
		}, content, 4},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, oneAtATime)
			w.interruptUpload(Move, content)
			jobs, err := w.Interrupted()
			if err != nil || len(jobs) != 1 || !slices.Equal(jobs[0].Uploads, []client.UploadID{w.openUploads()[0].UploadID}) {
				t.Fatalf("the interrupted jobs are %+v, %v", jobs, err)
			}
			c.meanwhile(w, jobs[0].Uploads[0])
			w.succeeds(jobs[0].Request)
			w.want("r:/", tree{"f": c.want})
			w.want(".", tree{})
			if pieces := w.proxy.Calls(pieceCall); pieces != c.pieces {
				t.Errorf("%d pieces were sent, want %d", pieces, c.pieces)
			}
			w.wantNoLeftovers()
		})
	}
}

// interruptDownload quits when half of f has arrived.
func (w *world) interruptDownload(content string) Request {
	w.write("r:/", tree{"f": content})
	reached := make(chan struct{})
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == faults.Download && call.Count == 2 {
			close(reached)
		}
		return faults.Fault{CutReply: call.Name == faults.Download, Stall: call.Name == faults.Download && call.Count > 1}
	})
	req := w.request(Move, Ask, "r:/f", ".")
	w.submit(req)
	w.reach(reached)
	w.restart()
	w.proxy.Set(nil)
	if _, named := w.read(".")["f"]; named || len(w.read(".")) != 1 {
		w.Fatalf("halfway, the disk holds %s", w.read("."))
	}
	return req
}

func TestADownloadResumesByRange(t *testing.T) {
	w, content := newWorld(t), noise(1, 100_000)
	w.succeeds(w.interruptDownload(content))
	w.want(".", tree{"f": content})
	if _, received := w.proxy.Content(); received != 50_000 {
		t.Errorf("%d bytes were fetched for the second half of 100000", received)
	}
}

func TestAResumedDownloadIsNeverAMix(t *testing.T) {
	w, other := newWorld(t), noise(2, 100_000)
	req := w.interruptDownload(noise(1, 100_000))
	w.write("r:/", tree{"f": other})
	w.succeeds(req)
	w.want(".", tree{"f": other})
}

// loseRecords leaves a job's description and nothing else, as a power cut may.
func (w *world) loseRecords(req Request) {
	saved, _ := w.journal().Job(string(req.id()))
	w.journal().DeleteJob(saved.ID)
	w.journal().SaveJob(saved.ID, saved.Description)
}

func TestADraftIsFoundWithoutItsRecord(t *testing.T) {
	w, content := newWorld(t), noise(1, 100_000)
	req := w.interruptDownload(content)
	w.loseRecords(req)
	w.succeeds(req)
	w.want(".", tree{"f": content})
	if _, received := w.proxy.Content(); received != 50_000 {
		t.Errorf("%d bytes were fetched for the second half of 100000", received)
	}
}

func TestAFileThatArrivedWithoutItsRecordIsNoConflict(t *testing.T) {
	w := newWorld(t, oneAtATime)
	w.write(".", tree{"same": "ours", "large": noise(1, 6*pieceSize), "other": "ours"})
	req, reached := w.request(Copy, Ask, "same", "large", "other", "r:/"), w.stallFrom(pieceCall, 1)
	w.submit(req)
	w.reach(reached)
	w.restart()
	w.proxy.Set(nil)
	w.loseRecords(req)
	w.write("r:/", tree{"same": "ours", "other": "mine"})
	if job := w.fails(req, ErrConflict); len(job.Failures) != 1 || job.Failures[0].Location != w.at("other") {
		t.Errorf("the failures are %v", job.Failures)
	}
}

func TestResumeTakesTheTreeAsItIsNow(t *testing.T) {
	w := newWorld(t, oneAtATime)
	w.write("src", manyFiles(6))
	req, reached := w.request(Copy, Ask, "src", "r:/dst"), w.stallFrom(rawRoute, 4)
	w.submit(req)
	w.reach(reached)
	w.restart()
	w.proxy.Set(nil)

	done := slices.Sorted(maps.Keys(w.read("r:/dst")))
	w.must(os.Remove(w.osPath("r:/dst/" + done[0])))
	w.write("src", tree{done[1]: "changed", "added": "added"})
	w.succeeds(req)
	w.want("r:/dst", w.read("src"))
	if sent := w.proxy.Calls(rawRoute); sent != 6 {
		t.Errorf("%d files were sent, want the 3 that were left, and the deleted, the changed and the added one", sent)
	}
}

func TestCancelAndDiscardLeaveNothing(t *testing.T) {
	w := newWorld(t, oneAtATime)
	w.write(".", tree{"f": noise(1, 6*pieceSize)})
	reached := w.stallFrom(pieceCall, 3)
	id := w.submit(w.request(Move, Ask, "f", "r:/"))
	w.reach(reached)
	if w.Cancel(id); w.wait(id).State != Cancelled {
		t.Error("the job is not cancelled")
	}
	w.wantNoLeftovers()

	w.must(w.Discard(t.Context(), w.interruptUpload(Move, noise(1, 6*pieceSize)).id()))
	w.wantNoLeftovers()
	w.must(os.Remove(w.osPath("f")))
	w.must(w.Discard(t.Context(), w.interruptDownload("content").id()))
	w.want(".", tree{})
	w.want("r:/", tree{"f": "content"})
}

func TestTwoQueuesNeverRunOneJob(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"f": "f"})
	req, reached := w.request(Copy, Ask, "f", "r:/"), w.stallFrom(rawRoute, 1)
	w.submit(req)
	w.reach(reached)

	other := New(w.opts)
	defer other.Close()
	if _, err := other.Submit(req); !errors.Is(err, journal.ErrBusy) {
		t.Errorf("the second Submit gave %v", err)
	}
	if jobs, err := other.Interrupted(); len(jobs) > 0 || err != nil {
		t.Errorf("a running job is offered for resuming: %v, %v", jobs, err)
	}
}

func TestADamagedJournalIsSetAside(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"overwritten": func([]byte) []byte { return []byte(noise(1, 9000)) },
		"cut short":   func(file []byte) []byte { return file[:len(file)/2] },
		"a bad page":  func(file []byte) []byte { return slices.Concat(file[:4096], []byte(noise(1, 4096)), file[8192:]) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, oneAtATime)
			req := w.interruptUpload(Copy, noise(1, 6*pieceSize))
			file := filepath.Join(w.opts.JournalDir, "journal.db")
			content, err := os.ReadFile(file)
			w.must(errors.Join(err, os.WriteFile(file, damage(content), 0o600)))

			w.succeeds(req)
			aside, _ := filepath.Glob(file + ".damaged-*")
			if notices := w.Poll().Notices; len(aside) != 1 || len(notices) != 1 || !strings.Contains(notices[0], aside[0]) {
				t.Errorf("set aside as %q, with the notices %q", aside, notices)
			}
		})
	}
}

func TestANewerJournalIsLeftAlone(t *testing.T) {
	w := newWorld(t, oneAtATime)
	req := w.interruptUpload(Copy, noise(1, 6*pieceSize))
	file := filepath.Join(w.opts.JournalDir, "journal.db")
	newer, err := os.ReadFile(file)
	w.must(err)
	newer[63]++ // the last byte of SQLite's user_version
	w.must(os.WriteFile(file, newer, 0o600))

	w.succeeds(req)
	notices := w.Poll().Notices
	if after, _ := os.ReadFile(file); !slices.Equal(after, newer) || len(notices) != 1 || !strings.Contains(notices[0], "newer ferry") {
		t.Errorf("the file changed, or the notices are wrong: %q", notices)
	}
}

// The file was written by format 1, and is never to be made anew.
func TestJournalFormat1Opens(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/journal-1")); err != nil {
		t.Fatal(err)
	}
	q := New(Options{JournalDir: dir})
	defer q.Close()
	jobs, err := q.Interrupted()
	want := Request{
		Op: Move, Sources: []client.Location{{Path: "/films/bad\xffname"}}, Target: client.Location{Remote: "prod", Path: "/media"},
		Into: true, OnConflict: Newer, Exclude: []string{"*.tmp"},
	}
	if err != nil || len(jobs) != 1 || !reflect.DeepEqual(jobs[0].Request, want) ||
		!slices.Equal(jobs[0].Uploads, []client.UploadID{{Path: "/media/bad\xffname", ID: "upload-1"}}) {
		t.Fatalf("it holds %+v, %v", jobs, err)
	}
	pieces, err := q.journal().Book(string(jobs[0].ID)).Pieces("upload-1")
	if !slices.Equal(pieces, []client.Piece{{Number: 1, Size: 8, Sum: "abcd"}}) {
		t.Errorf("its pieces are %v, %v", pieces, err)
	}
}

func TestResumeWithTheSourceUnmounted(t *testing.T) {
	for _, op := range []Op{Move, Sync} {
		w := newWorld(t, oneAtATime)
		files := tree{"big": noise(1, 6*pieceSize)}
		w.write("usb/d", files)
		w.write("r:/dst", tree{"old": "old"})
		req, reached := w.request(op, Ask, "usb/d", "r:/dst"), w.stallFrom(pieceCall, 4)
		req.DeleteExtras = op == Sync
		w.submit(req)
		w.reach(reached)
		w.restart()
		w.proxy.Set(nil)

		w.must(os.Rename(w.osPath("usb"), w.osPath("away")))
		if op == Sync {
			w.write("usb", tree{"d/": ""}) // the mount point
		}
		if job := w.wait(w.submit(req)); job.State != Failed || w.read("r:/dst")["old"] != "old" {
			t.Fatalf("the %s is %s, and the target holds %s", op, job.State, w.read("r:/dst"))
		}
		if op == Move {
			w.restart()
			w.must(os.Rename(w.osPath("away"), w.osPath("usb")))
			if w.succeeds(req); w.proxy.Calls(pieceCall) != 3 {
				t.Errorf("%d pieces were sent once the disk was back", w.proxy.Calls(pieceCall))
			}
		}
	}
}

func TestResumeObeysTheNewPolicyAndSparesEdits(t *testing.T) {
	w := newWorld(t, oneAtATime)
	w.write("r:/src", tree{"a": "first", "b": "second"})
	w.write(".", tree{"b": "old"})
	req, reached := w.request(Copy, Overwrite, "r:/src/a", "r:/src/b", "."), w.stallFrom(faults.Download, 2)
	w.submit(req)
	w.reach(reached)
	w.restart()
	w.proxy.Set(nil)

	w.write("r:/src", tree{"a": "newer source"})
	w.write(".", tree{"a": "edit!"}) // of the same size and time as what was copied
	req.OnConflict = Skip
	w.succeeds(req)
	w.want(".", tree{"a": "edit!", "b": "old"})
}
