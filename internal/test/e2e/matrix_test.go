package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// largeSize is just past the default size from which a file goes up in pieces.
const largeSize = 32<<20 + 1

var awkwardNames = []string{"映画 +%.txt", "a%2Fb", "#?&=;", " both ends ", `"'<&>`, "tab\tand\nline", "wait....mp4", "-n", "e\u0301", "sp ace+/x"}

// eachTarget runs test on every server, for a new user whose remote r: leads to the target.
func eachTarget(t *testing.T, test func(*testing.T, *home, cloudtest.Target)) {
	for _, kind := range slices.Concat(cloudtest.S3Kinds, cloudtest.SwiftKinds) {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			h, target := newHome(t), cloudtest.NewQuiet(t, kind)
			h.useTarget(t, target, target.URL)
			test(t, h, target)
		})
	}
}

// useTarget configures the remote r: with nothing but an address and a login.
func (h *home) useTarget(t *testing.T, target cloudtest.Target, url string) {
	settings := "type = 's3'"
	if target.Kind.IsSwift() {
		settings = "type = 'swift'\nauth = 'v1'"
	} else if target.Token != "" {
		settings += "\nsession_token_env = 'R_TOKEN'"
		h.env = append(h.env, "R_TOKEN="+target.Token)
	}
	h.place(t, ".config/ferry/config.toml",
		fmt.Appendf(nil, "[remotes.r]\n%s\nurl = %q\nusername = %q\npassword = %q\n", settings, url, target.User, target.Secret))
}

// readers returns, for each other client, a script that downloads the folder $D to a folder of that name.
func readers(kind cloudtest.Kind) map[string]string {
	const rclone = `rclone copy --create-empty-src-dirs --no-unicode-normalization r:$B/$D $D`
	if kind.IsSwift() {
		return map[string]string{"rclone": rclone, "swift": `swift download -q -p $D/ $B`}
	}
	return map[string]string{"rclone": rclone, "boto3": `py "
import os
for key in [o['Key'] for o in s3.list_objects_v2(Bucket='$B', Prefix='$D/')['Contents']]:
    os.makedirs(os.path.dirname(key), exist_ok=True)
    key.endswith('/') or s3.download_file('$B', key, key)"`}
}

// wantReadable checks that the other clients download a folder of the target equal to a local one.
func wantReadable(t *testing.T, target cloudtest.Target, folder, local string) {
	t.Helper()
	for name, script := range readers(target.Kind) {
		if differences := target.Shell(t, nil, fmt.Sprintf("D=%s\n%s\ndiff -rq '%s' $D 2>&1 || true", folder, script, local)); differences != "" {
			t.Errorf("%s reads something else:\n%s", name, differences)
		}
	}
}

// leftovers names whatever a target holds that no old version needs: objects, unfinished uploads and segments.
func leftovers(t *testing.T, target cloudtest.Target) string {
	t.Helper()
	script := `py "
for o in s3.list_objects_v2(Bucket='$B').get('Contents', []):
    print('object', o['Key'])
from contextlib import suppress
with suppress(s3.exceptions.NoSuchUpload): # how rclone says that there never was one
    for u in s3.list_multipart_uploads(Bucket='$B').get('Uploads', []):
        with suppress(s3.exceptions.NoSuchUpload): # MinIO lists those of every bucket
            parts = s3.list_parts(Bucket='$B', Key=u['Key'], UploadId=u['UploadId']).get('Parts', [])
            print('upload', u['Key'], 'with', len(parts), 'parts')"`
	if target.Kind.IsSwift() {
		script = `for container in $(swift list -p $B); do swift list $container | sed "s|^|$container/|"; done`
	}
	if target.Kind == cloudtest.SwiftVersioned || target.Kind == cloudtest.SwiftArchived {
		script += ` | sed -E '\|_segments/.*/[0-9]{8}$|d'` // ferry keeps a finished file's segments where there are versions
	}
	return target.Owner(t).Shell(t, nil, script)
}

func TestOtherClientsReadWhatFerryWrites(t *testing.T) {
	eachTarget(t, func(t *testing.T, h *home, target cloudtest.Target) {
		tree, bucket := filepath.Join(h.dir, "tree"), "r:/"+target.Bucket
		for _, name := range awkwardNames {
			h.place(t, "tree/names/"+name, []byte(name))
		}
		if target.Kind != cloudtest.RcloneS3 { // which takes both spellings for one name
			h.place(t, "tree/names/\u00e9", []byte("composed"))
		}
		h.place(t, "tree/nothing", nil)
		h.place(t, "tree/a/b/large", storetest.Random(largeSize))
		cloudtest.Must(t, os.Chtimes(filepath.Join(tree, "a/b/large"), storetest.ModTime, storetest.ModTime))
		cloudtest.Must(t, os.Mkdir(filepath.Join(tree, "empty"), 0o777))

		copied := h.run(t, "cp", "-r", "tree", bucket)
		if warned := strings.Contains(copied.stderr, "cannot hold empty folders"); copied.status != 0 || warned != (target.Kind == cloudtest.RcloneS3) {
			t.Fatalf("cp: %+v", copied)
		} else if warned {
			cloudtest.Must(t, os.Remove(filepath.Join(tree, "empty")))
		}
		wantReadable(t, target, "tree", tree)
		if got, want := target.Shell(t, nil, `rclone lsf --format t r:$B/tree/a/b/large`), storetest.ModTime.UTC().Format("2006-01-02 15:04:05\n"); got != want {
			t.Errorf("rclone sees the time %q, want %q", got, want)
		}
		if plan := h.must(t, "sync", "--delete", "--dry-run", "tree", bucket+"/tree"); plan != "" {
			t.Errorf("a sync would change the copy:\n%s", plan)
		}
		h.must(t, "rm", "-r", bucket+"/tree")
		if left := leftovers(t, target); left != "" {
			t.Errorf("rm leaves:\n%s", left)
		}
	})
}

// writers returns a script that uploads the folder "in" once with each other client and way of cutting a file.
func writers(kind cloudtest.Kind) (script string, folders []string) {
	if kind.IsSwift() {
		script = `rclone copy --swift-chunk-size 5M in r:$B/theirs/rclone
swift upload -q -S 5M --use-slo --object-name theirs/static $B in
swift upload -q -S 5M --object-name theirs/dynamic $B in`
		return script, []string{"rclone", "static", "dynamic"}
	}
	return `rclone copy --s3-upload-cutoff 5M in r:$B/theirs/rclone
py "
import os
for name in os.listdir('in'):
    s3.upload_file('in/' + name, '$B', 'theirs/boto3/' + name)"`, []string{"rclone", "boto3"}
}

func TestFerryHandlesWhatOtherClientsWrite(t *testing.T) {
	eachTarget(t, func(t *testing.T, h *home, target cloudtest.Target) {
		bucket, want := "r:/"+target.Bucket, filepath.Join(h.dir, "want")
		script, folders := writers(target.Kind)
		var files []string
		for name, content := range map[string][]byte{"large": storetest.Random(11 << 20), awkwardNames[0]: []byte("small")} {
			h.place(t, "in/"+name, content)
			for _, folder := range folders {
				h.place(t, "want/"+folder+"/"+name, content)
				files = append(files, "/"+target.Bucket+"/theirs/"+folder+"/"+name)
			}
		}
		target.Shell(t, nil, fmt.Sprintf("cd '%s'\n%s", h.dir, script))

		if slices.Sort(files); !slices.Equal(h.files(t, bucket), files) {
			t.Fatalf("ferry lists %q, want %q", h.files(t, bucket), files)
		}
		h.must(t, "cp", "-r", bucket+"/theirs", "got")
		if !maps.Equal(checksums(t, filepath.Join(h.dir, "got")), checksums(t, want)) {
			t.Error("ferry downloads something else")
		}
		if target.Kind != cloudtest.MinIOKMS { // where an ETag is no checksum
			wantDamageNoticed(t, target, files)
		}
		h.must(t, "mv", bucket+"/theirs", bucket+"/renamed")
		wantReadable(t, target, "renamed", want)
		h.must(t, "rm", "-r", bucket+"/renamed")
		if left := leftovers(t, target); left != "" {
			t.Errorf("mv and rm leave:\n%s", left)
		}
	})
}

// files returns the sorted paths of the files that ferry lists below a location.
func (h *home) files(t *testing.T, location string) (paths []string) {
	t.Helper()
	for line := range strings.Lines(h.must(t, "ls", "-R", "--json", location)) {
		var entry struct {
			Path string
			Dir  bool
		}
		if cloudtest.Must(t, json.Unmarshal([]byte(line), &entry)); !entry.Dir {
			paths = append(paths, entry.Path)
		}
	}
	slices.Sort(paths)
	return paths
}

// wantDamageNoticed reads files through a link that flips the same bit every time, which only a checksum can expose.
func wantDamageNoticed(t *testing.T, target cloudtest.Target, files []string) {
	h := newHome(t)
	h.useTarget(t, target, cloudtest.Proxy(t, target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodGet && r.URL.RawQuery == "" && strings.Contains(r.URL.Path, "/theirs/") {
			w = teeResponse{w, &firstBitFlipper{to: w}}
		}
		pass.ServeHTTP(w, r)
	}))
	for _, file := range files {
		if target.Kind == cloudtest.SwiftS3 && strings.HasSuffix(file, "/boto3/large") {
			// This server does not tell the parts' sizes, so a mismatch is only a doubt.
			if got := h.run(t, "mv", "r:"+file, "moved"); got.status != 1 || !strings.Contains(got.stderr, "nothing proves") {
				t.Errorf("mv of a damaged %s: %+v", file, got)
			}
		} else if got := h.run(t, "cat", "r:"+file); got.status != 1 || got.stdout == "" {
			t.Errorf("cat of a damaged %s gives %d bytes and exits with %d: %s", file, len(got.stdout), got.status, got.stderr)
		}
	}
}

type firstBitFlipper struct {
	to   io.Writer
	done bool
}

func (f *firstBitFlipper) Write(p []byte) (int, error) {
	if !f.done && len(p) > 0 {
		p, f.done = bytes.Clone(p), true
		p[0] ^= 1
	}
	return f.to.Write(p)
}
