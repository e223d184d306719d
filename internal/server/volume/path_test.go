package volume

import (
	"path"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzClean(f *testing.F) {
	for _, seed := range []string{"", "/", "a//b/./c/", "/a/../b", "..", "wait....mp4", `a\..\b`, "/.Ferry-Serve/x", "a\x00", "\xff", "C:/x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, p string) {
		clean, err := Clean(p)
		if err != nil {
			return
		}
		if clean != path.Clean("/"+p) || !utf8.ValidString(clean) || strings.Contains(clean, "\x00") || strings.Contains(clean, "/"+StateName) {
			t.Errorf("Clean(%q) = %q", p, clean)
		}
		if inside, ok := Within("/root", path.Join("/root", p)); !ok || inside != clean {
			t.Errorf("%q leads to %q, not %q, below a root", p, inside, clean)
		}
	})
}

func TestWithin(t *testing.T) {
	for _, c := range []struct{ root, path, want string }{
		{"/", "/", "/"}, {"/", "/a", "/a"}, {"/a", "/a", "/"}, {"/a", "/a/b", "/b"}, {"/a", "/ab", ""}, {"/a", "/", ""},
	} {
		if got, ok := Within(c.root, c.path); got != c.want || ok != (c.want != "") {
			t.Errorf("Within(%q, %q) = %q, %v", c.root, c.path, got, ok)
		}
	}
}
