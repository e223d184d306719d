package cloudtest

import (
	"slices"
	"strings"
	"testing"
)

// A target that is not what its name says would pass every other test.
func TestTargetsAreWhatTheirKindSays(t *testing.T) {
	const put = `py "s3.put_object(Bucket='$B', Key='k', Body=b'x'); `
	const twice = `rclone copyto f r:$B/k; rclone copyto -I f r:$B/k; `
	for kind, check := range map[Kind]struct{ script, want string }{
		MinIOVersioned: {put + `print(s3.get_bucket_versioning(Bucket='$B')['Status'])"`, "Enabled"},
		MinIOKMS:       {put + `print(s3.head_object(Bucket='$B', Key='k')['ServerSideEncryption'])"`, "aws:kms"},
		MinIOFewRights: {put + `s3.list_multipart_uploads(Bucket='$B')" 2>&1 || true`, "(AccessDenied) when calling the ListMultipartUploads"},
		SwiftVersioned: {twice + `swift list --versions $B | grep -c k$`, "2"},
		SwiftArchived:  {twice + `rclone lsf -R r:$B-old`, "001k/"},
	} {
		t.Run(string(kind), func(t *testing.T) {
			if got := New(t, kind).Shell(t, []byte("x"), check.script); !strings.Contains(got, check.want) {
				t.Errorf("got %q, want %q in it", got, check.want)
			}
		})
	}
	t.Run("guest", func(t *testing.T) {
		got := New(t, Swift).AsGuest(t).Shell(t, []byte("x"), `swift upload -q $B f; swift list $B; swift post other 2>&1 || true`)
		if !strings.HasPrefix(got, "f\n") || !strings.Contains(got, "403") {
			t.Errorf("got %q", got)
		}
	})
}

func TestEveryTargetStoresAFile(t *testing.T) {
	Each(t, slices.Concat(S3Kinds, SwiftKinds), func(t *testing.T, target Target) {
		if got := target.Shell(t, []byte("content"), `rclone copyto f r:$B/d/f; rclone cat r:$B/d/f`); got != "content" {
			t.Errorf("got %q", got)
		}
	})
}

func TestATargetGoesWithItsTest(t *testing.T) {
	for _, kind := range slices.Concat(S3Kinds, SwiftKinds) {
		t.Run(string(kind), func(t *testing.T) {
			owner := account(t, kind)
			t.Run("fill", func(t *testing.T) {
				target := New(t, kind)
				owner.Bucket = target.Bucket
				target.Shell(t, []byte("x"), `rclone copyto f "r:$B/d/é +%"; rclone copyto -I f "r:$B/d/é +%"`)
			})
			// A name that only begins alike shows that the listing works.
			got := owner.Shell(t, nil, `rclone mkdir r,no_check_bucket=false:$B-x; rclone lsf r: | grep $B; rclone rmdir r:$B-x`)
			if got != owner.Bucket+"-x/\n" {
				t.Errorf("the account has %q", got)
			}
		})
	}
}
