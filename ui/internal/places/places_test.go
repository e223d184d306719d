package places

import (
	"os"
	"slices"
	"testing"

	"ferry/client"
)

func TestOddNamesSurvive(t *testing.T) {
	dir, want := t.TempDir(), []client.Location{{Remote: "far", Path: "/\xff\n\"\\é"}}
	if err := Edit(dir, func(p *Places) { p.Bookmarks = want }); err != nil {
		t.Fatal(err)
	}
	if got, err := Load(dir); err != nil || !slices.Equal(got.Bookmarks, want) {
		t.Errorf("got %q, %v", got.Bookmarks, err)
	}
}

func TestAFileThatCannotBeReadIsLeftAlone(t *testing.T) {
	for _, content := range []string{`{"version": 2}`, `{"bookmarks": [`} {
		dir := t.TempDir()
		if err := os.WriteFile(path(dir), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		err := Edit(dir, func(*Places) {})
		if after, _ := os.ReadFile(path(dir)); err == nil || string(after) != content {
			t.Errorf("%s became %s, with error %v", content, after, err)
		}
	}
}
