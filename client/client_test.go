package client

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestParseLocation(t *testing.T) {
	work, err := filepath.EvalSymlinks(t.TempDir())
	t.Chdir(work)
	if err := errors.Join(err, os.MkdirAll("disk/films", 0o777), os.Symlink("disk/films", "link")); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]Location{
		"prod:":           {"prod", "/"},
		"prod:a//b/":      {"prod", "/a/b"},
		"prod:/../../etc": {"prod", "/etc"},
		"prod:/a:b ":      {"prod", "/a:b "},
		"./a:b":           {"", work + "/a:b"},
		"my film: 2.mp4":  {"", work + "/my film: 2.mp4"},
		"/x/a:b":          {"", "/x/a:b"},
		"~":               {"", work + "/~"},
		"link/../old":     {"", work + "/disk/old"},
		"link/..":         {"", work + "/disk"},
		"link/a..b":       {"", work + "/link/a..b"},
	} {
		got, err := ParseLocation(text)
		again, _ := ParseLocation(got.String())
		if err != nil || got != want || again != want {
			t.Errorf("ParseLocation(%q) = %#v, %v, and reads back as %#v; want %#v", text, got, err, again, want)
		}
	}
	if _, err := ParseLocation(""); err == nil {
		t.Error("an empty location was accepted")
	}
	t.Chdir(work + "/link")
	if got, _ := ParseLocation("../old"); got.Path != work+"/disk/old" {
		t.Errorf("from behind a link, ../old is %s", got)
	}
	t.Setenv("HOME", "/home/user")
	if got := (Location{"prod", "/a"}).Resolve("~/films"); got != (Location{"", "/home/user/films"}) {
		t.Errorf("typed in a dialog, ~/films is %s", got)
	}
}

func TestContains(t *testing.T) {
	for inner, want := range map[Location]bool{{"r", "/a"}: true, {"r", "/a/b"}: true, {"r", "/ab"}: false, {"r", "/"}: false, {"", "/a/b"}: false} {
		if got := (Location{"r", "/a"}).Contains(inner); got != want {
			t.Errorf("r:/a contains %v = %t", inner, got)
		}
	}
}

// pages is a server's answers, by cookie.
type pages map[string]Page

func (p pages) List(_ context.Context, _, cookie string) (Page, error) {
	page, ok := p[cookie]
	if !ok {
		return page, ErrTemporary
	}
	return page, nil
}

func TestEntries(t *testing.T) {
	a, b := Entry{Name: "a"}, Entry{Name: "b"}
	for name, c := range map[string]struct {
		server   pages
		want     []Entry
		complete bool
	}{
		"an empty page in the middle": {pages{"": {[]Entry{a}, "1"}, "1": {nil, "2"}, "2": {[]Entry{b}, ""}}, []Entry{a, b}, true},
		"an entry twice":              {pages{"": {[]Entry{a}, "1"}, "1": {[]Entry{a, b}, ""}}, []Entry{a, b}, true},
		"a later page fails":          {pages{"": {[]Entry{a}, "lost"}}, []Entry{a}, false},
		"cookies in a circle":         {pages{"": {[]Entry{a}, "1"}, "1": {nil, "2"}, "2": {nil, "1"}}, []Entry{a}, false},
		"names that are paths": {
			pages{"": {Entries: []Entry{{Name: "..", Kind: Dir}, {Name: "../x"}, {Name: ""}}}},
			[]Entry{{Name: "..", Kind: BadName}, {Name: "../x", Kind: BadName}, {Name: "", Kind: BadName}}, true,
		},
	} {
		var got []Entry
		var failure error
		for entry, err := range Entries(t.Context(), c.server, "/") {
			if failure = errors.Join(failure, err); err == nil {
				got = append(got, entry)
			}
		}
		if !slices.Equal(got, c.want) || (failure == nil) != c.complete {
			t.Errorf("%s: got %v and %v", name, got, failure)
		}
	}
}
