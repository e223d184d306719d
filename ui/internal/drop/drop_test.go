package drop

import (
	"net/url"
	"slices"
	"strings"
	"testing"
)

var unix = system{hostname: "desk"}

func TestUnixPastes(t *testing.T) {
	for paste, want := range map[string][]string{
		"/a/b.txt":                         {"/a/b.txt"},
		"/a/my film.mp4 ":                  {"/a/my film.mp4"},
		"/a/my film.mp4 /b/two words":      {"/a/my film.mp4", "/b/two words"},
		"/a/one two\r\n/b/it's\r\n":        {"/a/one two", "/b/it's"},
		"/a/it's /b/it's":                  {"/a/it's", "/b/it's"},
		`/a/my\ film\ \(1\).mp4 /b\\c `:    {"/a/my film (1).mp4", `/b\c`},
		`/a\b`:                             {`/a\b`},
		`'/a/it'\''s' '/b c' `:             {"/a/it's", "/b c"},
		`'/a/it'"'"'s'`:                    {"/a/it's"},
		`"/a/\"x\" \$1" "/b\c"`:            {`/a/"x" $1`, `/b\c`},
		"'/line\nfeed'":                    {"/line\nfeed"},
		`$'/a\n\xff\'é'`:                   {"/a\n\xff'é"},
		"file:///a%20b+c#1\r\nfile:/d%FF":  {"/a b+c#1", "/d\xff"},
		"file://localhost/a file://desk/b": {"/a", "/b"},
		"file:///100% real.txt":            {"/100% real.txt"},
		"/a%20b /a%20b":                    {"/a%20b"},
		"":                                 nil,
		"hello":                            nil,
		"rm -rf /":                         nil,
		"/a\nhello":                        nil,
		"// a comment":                     nil,
		"'/unclosed":                       nil,
		"https://example.net/a":            nil,
		"file://elsewhere/a":               nil,
		"file://":                          nil,
		"file:///a%00b":                    nil,
	} {
		if got := unix.parse(paste); !slices.Equal(got, want) {
			t.Errorf("parse(%q) = %q, want %q", paste, got, want)
		}
	}
}

func TestWindowsPastes(t *testing.T) {
	for paste, want := range map[string][]string{
		`"C:\My Films\$a.mp4" D:\(b).txt`: {`C:\My Films\$a.mp4`, `D:\(b).txt`},
		`C:\My Films\a b`:                 {`C:\My Films\a b`},
		`file:///C:/a%20b file://nas/s/x`: {`C:\a b`, `\\nas\s\x`},
		`\\nas\share\x`:                   {`\\nas\share\x`},
		`/a`:                              nil,
	} {
		if got := (system{windows: true}).parse(paste); !slices.Equal(got, want) {
			t.Errorf("parse(%q) = %q, want %q", paste, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a b", "it's", `"\`, "$'\\", "file://x", "é\xff\n", "%41 /b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, s := range []system{unix, {windows: true}} {
			for _, path := range s.parse(text) {
				if !s.isAbsolute(path) || strings.ContainsRune(path, 0) {
					t.Errorf("parse(%q) gave %q, which is no path", text, path)
				}
			}
		}
		if strings.ContainsRune(text, 0) {
			return
		}
		path := "/x" + text
		var escaped strings.Builder
		for _, c := range []byte(path) {
			if c != '/' && !isAlphanumeric(c) {
				escaped.WriteByte('\\')
			}
			escaped.WriteByte(c)
		}
		for _, spelled := range []string{
			"'" + strings.ReplaceAll(path, "'", `'\''`) + "'",
			(&url.URL{Scheme: "file", Path: path}).String(),
			escaped.String(),
		} {
			if got := unix.parse(spelled + " /y"); !slices.Equal(got, []string{path, "/y"}) {
				t.Errorf("parse(%q) = %q, want %q and /y", spelled, got, path)
			}
		}
	})
}
