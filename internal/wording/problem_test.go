package wording

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"

	"ferry/client"
)

func TestAProblemStartsWithTheFileAndSaysWhatToTry(t *testing.T) {
	missing := &client.Error{Op: "stat", Path: "/d/a", Kind: client.ErrNotFound}
	for want, err := range map[string]error{
		"/d/a: no such file or folder; check the name":             missing,
		"not copied: /d/a: no such file or folder; check the name": fmt.Errorf("not copied: %w", missing),
		"/d/a: no such file or folder\n/b: broken":                 errors.Join(missing, &fs.PathError{Op: "lstat", Path: "/b", Err: errors.New("broken")}),
		"/a: no space left (HTTP 507); free some, and try again":   &client.Error{Op: "upload", Path: "/a", Kind: client.ErrNoSpace, Code: "HTTP 507"},
		"/a: the bucket is locked; ask its owner":                  &client.Error{Op: "delete", Path: "/a", Kind: client.ErrDenied, Reason: "the bucket is locked; ask its owner"},
		"remote far: cannot log in":                                &client.Error{Op: "remote", Path: "far", Kind: client.ErrLogin},
	} {
		if got := Problem(err); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
