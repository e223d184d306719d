package places

import (
	"os"
	"reflect"
	"slices"
	"testing"

	"ferry/client"
	"ferry/ui/internal/listing"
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

func TestTabsExtendAFileThatHasOnlyLocations(t *testing.T) {
	dir, left, right := t.TempDir(), client.Location{Remote: "a", Path: "/l"}, client.Location{Remote: "b", Path: "/\xff"}
	if err := os.WriteFile(path(dir), []byte(`{"version": 1, "bookmarks": ["a:/mark"], "last": ["a:/l", "b:/\\xff"]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	expect := func(want Session, last ...client.Location) {
		t.Helper()
		kept, err := Load(dir)
		if got, _ := kept.Session(true); err != nil || !reflect.DeepEqual(got, want) || !slices.Equal(kept.Last, last) || len(kept.Bookmarks) != 1 {
			t.Errorf("got %+v from %+v (%v), want %+v", got, kept, err, want)
		}
	}
	expect(Single(left, right, true), left, right)

	two := Single(left, right, false)
	two.Tabs, two.Front = append(two.Tabs, Tab{[2]client.Location{right, left}, [2]listing.View{{Column: listing.Time, Reverse: true}, {Hidden: true}}, 1}), 1
	for _, change := range []func(*Places){func(p *Places) { p.Keep(two) }, func(*Places) {}} {
		if err := Edit(dir, change); err != nil {
			t.Fatal(err)
		}
		expect(two, right, left)
	}
}
