package lscolors

import (
	"testing"

	"ferry/client"
)

func TestOf(t *testing.T) {
	const usual = "di=01;34:ln=36:or=31:ex=32:*.gz=1:*.tar.gz=2:*.JPG=3:*.c=4:*.C=5:*~=6:*.odd=1m\x1b]0;title:broken:"
	for _, c := range []struct {
		variable   string
		entry      client.Entry
		executable bool
		want       Colour
	}{
		{usual, client.Entry{Name: "a.gz", Kind: client.Dir}, false, "01;34"},
		{usual, client.Entry{Name: "a.gz", Link: true}, false, "36"},
		{usual + "ln=target", client.Entry{Name: "a.gz", Link: true}, false, "1"},
		{usual, client.Entry{Name: "a", Link: true, Kind: client.Special}, false, "31"},
		{usual, client.Entry{Name: "a.gz"}, true, "32"},
		{usual, client.Entry{Name: "a.TAR.gz"}, false, "2"},
		{usual, client.Entry{Name: "a.jpg"}, false, "3"},
		{usual, client.Entry{Name: "a.c"}, false, "4"},
		{usual, client.Entry{Name: "a.C"}, false, "5"},
		{usual, client.Entry{Name: "a~"}, false, "6"},
		{usual, client.Entry{Name: "a.odd"}, false, ""},
		{"", client.Entry{Name: "a", Kind: client.Dir}, false, ""},
	} {
		if got := Parse(c.variable).Of(c.entry, c.executable); got != c.want {
			t.Errorf("%+v is %q, want %q", c.entry, got, c.want)
		}
	}
}
