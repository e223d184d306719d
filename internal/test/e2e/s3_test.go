package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// homeOnS3 has the remote s3, which reaches a target at an address.
func homeOnS3(t *testing.T, target cloudtest.Target, address string) *home {
	h := newHome(t)
	h.env = append(h.env, "AWS_EC2_METADATA_DISABLED=true",
		"AWS_ACCESS_KEY_ID="+target.User, "AWS_SECRET_ACCESS_KEY="+target.Secret, "AWS_SESSION_TOKEN="+target.Token)
	h.place(t, ".config/ferry/config.toml", fmt.Appendf(nil, "[remotes.s3]\ntype = 's3'\nurl = %q\n", address))
	return h
}

// carryATree copies a tree into a folder, renames it, fetches it and deletes it.
func carryATree(t *testing.T, h *home, dir string) {
	h.place(t, "tree/a/b/small", []byte("content"))
	h.place(t, "tree/large", storetest.Random(6<<20))
	h.must(t, "remote", "test", "s3")
	h.must(t, "cp", "-r", "--piece-size=5MiB", "--multipart-threshold=5MiB", "tree", dir+"/")
	h.must(t, "mv", dir+"/tree", dir+"/moved")
	h.must(t, "cp", "-r", dir+"/moved", "back")
	if got, want := checksums(t, filepath.Join(h.dir, "back")), checksums(t, filepath.Join(h.dir, "tree")); !maps.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	h.must(t, "rm", "-r", dir+"/moved")
	if left := h.must(t, "ls", dir); left != "" {
		t.Errorf("%q is left", left)
	}
}

func TestATreeOnEveryS3Server(t *testing.T) {
	cloudtest.Each(t, cloudtest.S3Kinds, func(t *testing.T, target cloudtest.Target) {
		carryATree(t, homeOnS3(t, target, target.URL), "s3:/"+target.Bucket)
	})
}

func TestS3KeysForOneFolder(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIO)
	target = target.WithPolicy(t, strings.ReplaceAll(`{"Version": "2012-10-17", "Statement": [
{"Effect": "Allow", "Action": ["s3:ListBucket"], "Resource": ["ARN"], "Condition": {"StringLike": {"s3:prefix": ["home/al/*"]}}},
{"Effect": "Allow", "Action": ["s3:GetObject", "s3:PutObject", "s3:DeleteObject"], "Resource": ["ARN/home/al/*"]}]}`, "ARN", "arn:aws:s3:::"+target.Bucket))
	h := homeOnS3(t, target, target.URL)
	carryATree(t, h, "s3:/"+target.Bucket+"/home/al")
	if got := h.run(t, "ls", "s3:/"+target.Bucket+"/home/bo"); !strings.Contains(got.stderr, "denied") {
		t.Errorf("another's folder gives %+v", got)
	}
}

// bitFlipper damages the first byte of a reply.
type bitFlipper struct {
	http.ResponseWriter
	flipped bool
}

func (f *bitFlipper) Write(p []byte) (int, error) {
	if !f.flipped && len(p) > 0 {
		p, f.flipped = append([]byte{p[0] ^ 1}, p[1:]...), true
	}
	return f.ResponseWriter.Write(p)
}

func TestAMoveFromS3OverADamagingLink(t *testing.T) {
	cloudtest.Each(t, []cloudtest.Kind{cloudtest.MinIO, cloudtest.SeaweedFS}, func(t *testing.T, target cloudtest.Target) {
		data := storetest.Random(11 << 20)
		target.Shell(t, data, `py "s3.upload_file('f', '$B', 'f')"`)
		h := homeOnS3(t, target, cloudtest.Proxy(t, target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			pass.ServeHTTP(&bitFlipper{w, r.URL.RawQuery != ""}, r)
		}))
		got := h.run(t, "mv", "s3:/"+target.Bucket+"/f", "f")
		if _, err := os.Stat(filepath.Join(h.dir, "f")); got.status == 0 || err == nil {
			t.Errorf("the damaged copy was taken: %+v", got)
		}
		target.Shell(t, data, "rclone cat r:$B/f | cmp - f")
	})
}
