package sshconfig

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestHosts(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	for name, text := range map[string]string{
		"config":      "Include conf.d/*\r\nHost box \"nas\" *.lan !bad # comment\n  HostName other\n# Host gone\nhost=lab\nMatch host matched\n",
		"conf.d/work": "\tHOST work box\nInclude ~/.ssh/config\n",
	} {
		file := filepath.Join(home, ".ssh", name)
		if os.MkdirAll(filepath.Dir(file), 0o700) != nil || os.WriteFile(file, []byte(text), 0o600) != nil {
			t.Fatal("cannot write", file)
		}
	}
	if got, want := Hosts(), []string{"box", "lab", "nas", "work"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
