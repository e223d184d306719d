package actions

import (
	"io/fs"
	"testing"

	"ferry/client"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

func TestModes(t *testing.T) {
	file, shared := client.Entry{Mode: 0o640}, client.Entry{Kind: client.Dir, Mode: 0o700 | fs.ModeSetgid}
	for text, want := range map[string][2]fs.FileMode{
		"755":            {0o755, 0o755 | fs.ModeSetgid},
		"1000":           {fs.ModeSticky, fs.ModeSticky},
		"+x":             {0o751, 0o711 | fs.ModeSetgid},
		"+w":             {0o640, 0o700 | fs.ModeSetgid},
		"a+rX":           {0o644, 0o755 | fs.ModeSetgid},
		"u-w,go=r" + " ": {0o444, 0o544 | fs.ModeSetgid},
	} {
		if change, err := parseMode(text); err != nil {
			t.Error(err)
		} else if got := [2]fs.FileMode{change(file), change(shared)}; got != want {
			t.Errorf("%s gives %v, want %v", text, got, want)
		}
	}
	for _, text := range []string{"", "7", "888", "77777", "rwx", "u+q", "u+x,"} {
		if _, err := parseMode(text); err == nil {
			t.Errorf("%q is taken for a mode", text)
		}
	}
}

func TestANewFileReplacesNone(t *testing.T) {
	store := memstore.New(memstore.Quirks{})
	storetest.Write(t, store, "/f", []byte("kept"))
	if _, err := makeEmpty(t.Context(), store, client.Location{Path: "/f"}); err == nil || string(storetest.Read(t, store, "/f")) != "kept" {
		t.Errorf("the error is %v", err)
	}
}

func TestTextIsFoundAcrossWrites(t *testing.T) {
	const content = "a long way in, an ÖLFASS stands"
	for cut := range len(content) {
		for _, anyCase := range []bool{true, false} {
			finder := &textFinder{text: []byte("ölfass"), anyCase: anyCase, stop: func() {}}
			_, _ = finder.Write([]byte(content[:cut]))
			if _, _ = finder.Write([]byte(content[cut:])); finder.found != anyCase {
				t.Errorf("cut at %d, in any case %t: found is %t", cut, anyCase, finder.found)
			}
		}
	}
}
