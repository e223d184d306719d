package actions

import (
	"strings"
	"testing"

	"ferry/client"
)

func FuzzAnUneditedLineRenamesNothing(f *testing.F) {
	for _, seed := range []string{"plain", " blank ", "line\nfeed", "cr\r", "\xff", `"quoted"`, "`raw`", "'c'", `back\n`, "\ufeffmark", "\u00a0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if !client.ValidName(name) {
			return
		}
		source := client.Location{Path: "/dir/" + name}
		for _, end := range []string{"", "\n", "\r\n"} {
			if pairs, err := readRenames([]client.Location{source}, nameToLine(name)+end); err != nil || pairs != nil {
				t.Errorf("%q gives %q, %v", name, pairs, err)
			}
		}
	})
}

func TestBadRenameListsAreRefused(t *testing.T) {
	sources := []client.Location{{Path: "/dir/a"}, {Path: "/dir/b"}}
	for list, want := range map[string]string{
		"a\n":         "1 line for 2 names",
		"a\nb\nc\n":   "3 lines for 2 names",
		"\nb\n":       "line 1: the name is empty",
		"a\n../b\n":   "line 2",
		"a\n\"..\"\n": "line 2",
	} {
		if _, err := readRenames(sources, list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", list, err, want)
		}
	}
}
