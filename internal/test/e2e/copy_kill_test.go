package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// serverCopy is a target with a file in two parts, and a ferry that can be killed while it copies that.
type serverCopy struct {
	*testing.T
	*home
	target cloudtest.Target
	killer killer
	bucket string
}

func newServerCopy(t *testing.T, kind cloudtest.Kind) *serverCopy {
	c := &serverCopy{T: t, home: newHome(t), target: cloudtest.NewQuiet(t, kind)}
	c.bucket = "r:/" + c.target.Bucket
	c.useTarget(t, c.target, cloudtest.Proxy(t, c.target.URL, c.killer.handle))
	c.place(t, "a/f", storetest.Random(largeSize))
	c.must(t, "sync", "--piece-size", "17M", "a", c.bucket+"/a")
	return c
}

func (c *serverCopy) kill(request int, when moment, args ...string) {
	c.Helper()
	if where, _ := c.killer.run(c.command(args...), request, when); where == "" {
		c.Fatalf("ferry %q ended before its request %d", args, request)
	}
}

// The requests of a copy that change something.
const (
	beginRequest = 1 + iota
	partRequest
	_
	joinRequest
)

func TestAKilledCopyOnTheServerLeavesNothing(t *testing.T) {
	for _, kind := range []cloudtest.Kind{cloudtest.MinIO, cloudtest.SwiftS3, cloudtest.Swift} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			c := newServerCopy(t, kind)
			for _, kill := range []struct {
				request int
				when    moment
				then    string
			}{
				{beginRequest, unanswered, "resume --discard"},
				{joinRequest, unsent, "resume --discard"},
				{beginRequest, unanswered, "resume"},
				{partRequest, unanswered, "resume"},
				{joinRequest, unsent, "resume"},
				{joinRequest, unanswered, "resume"},
			} {
				c.kill(kill.request, kill.when, "cp", c.bucket+"/a/f", c.bucket+"/copy")
				if c.must(t, strings.Fields(kill.then)...); kill.then == "resume" {
					c.must(t, "verify", "--read", "a/f", c.bucket+"/copy")
					c.must(t, "rm", c.bucket+"/copy")
				}
			}
			c.must(t, "rm", "-r", c.bucket+"/a")
			if left := leftovers(t, c.target); left != "" {
				t.Errorf("the server still has:\n%s", left)
			}
		})
	}
}

func TestAKilledCopySparesAnotherUploadToItsName(t *testing.T) {
	c := newServerCopy(t, cloudtest.MinIO)
	c.kill(partRequest, unanswered, "cp", c.bucket+"/a/f", c.bucket+"/a/copy")
	c.target.Shell(t, nil, `py "s3.create_multipart_upload(Bucket='$B', Key='a/copy')"`)
	c.must(t, "resume")
	c.must(t, "rm", "-r", c.bucket+"/a")
	if left := leftovers(t, c.target); left != "upload a/copy with 0 parts\n" {
		t.Errorf("the server has:\n%s", left)
	}
}

func TestAKilledChangeOfTimeLeavesNothing(t *testing.T) {
	c := newServerCopy(t, cloudtest.MinIO)
	cloudtest.Must(t, os.Chtimes(filepath.Join(c.dir, "a/f"), time.Time{}, storetest.ModTime))
	c.kill(partRequest, unanswered, "sync", "--checksum", "a", c.bucket+"/a")
	c.must(t, "resume")
	c.must(t, "rm", "-r", c.bucket+"/a")
	if left := leftovers(t, c.target); left != "" {
		t.Errorf("the server still has:\n%s", left)
	}
}

// Both folders go to one, so the job looks up in its journal which source has which target.
func TestAKilledCopyOfMergingFoldersResumes(t *testing.T) {
	c := newServerCopy(t, cloudtest.MinIO)
	c.must(t, "mkdir", "-p", c.bucket+"/other/a", c.bucket+"/to/a")
	c.kill(partRequest+1, unanswered, "cp", "-r", c.bucket+"/a", c.bucket+"/other/a", c.bucket+"/to/")
	c.must(t, "resume")
	c.must(t, "verify", "a", c.bucket+"/to/a")
}

func TestAJoinThatSwiftMayBeRunningIsRepeatedAndNotAborted(t *testing.T) {
	c := newServerCopy(t, cloudtest.SwiftS3)
	c.kill(joinRequest, unsent, "cp", c.bucket+"/a/f", c.bucket+"/copy")
	c.useTarget(t, c.target, cloudtest.Proxy(t, c.target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodDelete || r.Method == http.MethodPut {
			t.Errorf("%s %s", r.Method, r.URL)
		}
		pass.ServeHTTP(w, r)
	}))
	c.must(t, "resume")
	c.must(t, "verify", "a/f", c.bucket+"/copy")
}

func TestAWholeUploadThatNothingProvesIsNeitherJoinedNorAborted(t *testing.T) {
	c := newServerCopy(t, cloudtest.SwiftS3)
	c.kill(joinRequest, unsent, "cp", c.bucket+"/a/f", c.bucket+"/copy")
	c.place(t, "a/f", make([]byte, largeSize))
	c.must(t, "sync", "--checksum", "--piece-size", "17M", "a", c.bucket+"/a")
	c.must(t, "resume")
	c.must(t, "verify", "--read", "a/f", c.bucket+"/copy")
	if left := leftovers(t, c.target); !strings.Contains(left, "upload copy with 2 parts") {
		t.Errorf("the server has:\n%s", left)
	}
}

// A first copy's segments are still in use, so the second needs a name of its own.
func TestARepeatedCopyOnSwiftKeepsItsSegmentsToo(t *testing.T) {
	c := newServerCopy(t, cloudtest.Swift)
	c.must(t, "cp", c.bucket+"/a/f", c.bucket+"/copy")
	c.must(t, "mv", c.bucket+"/copy", c.bucket+"/first")
	c.kill(joinRequest, unsent, "cp", c.bucket+"/a/f", c.bucket+"/copy")
	c.useTarget(t, c.target, cloudtest.Proxy(t, c.target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead && strings.HasSuffix(r.URL.Path, "/00000001") {
			t.Errorf("%s %s", r.Method, r.URL)
		}
		pass.ServeHTTP(w, r)
	}))
	c.must(t, "resume")
	c.must(t, "verify", "--read", "a/f", c.bucket+"/copy")
}

func TestRemovingAFolderOnSwiftFinishesAKilledRemovalBelowIt(t *testing.T) {
	c := newServerCopy(t, cloudtest.Swift)
	c.place(t, "small", []byte("keeps the folder"))
	c.must(t, "cp", "small", c.bucket+"/a/")
	const note, manifest = 1, 1 // the requests that come before the segments'
	c.kill(note+manifest+1, unsent, "rm", c.bucket+"/a/f")
	c.must(t, "rm", "-r", c.bucket+"/a")
	if left := leftovers(t, c.target); left != "" {
		t.Errorf("the server still has:\n%s", left)
	}
}
