//go:build unix

package external

import (
	"slices"
	"testing"
)

const awkward = "/a  b*'\"$(echo x)`echo y`;\\\n{dir}\xff."

func TestNamesStaySingleArguments(t *testing.T) {
	const one = "<" + awkward + ">"
	for arguments, want := range map[string]string{
		`{file}`:                         one,
		`"{file}" '{file}'`:              one + one,
		`--in={file}.bak`:                "<--in=" + awkward + ".bak>",
		`"it's {file}" 'a " {file}'`:     "<it's " + awkward + `><a " ` + awkward + ">",
		`\" {file} "\"" {file}`:          `<">` + one + `<">` + one,
		`"$(printf %s {file})" {file}`:   one + one,
		`"$(printf %s "{file}") {dir}"`:  "<" + awkward + " far:/d d>",
		"\"`printf %s {file}`\"":         one,
		`{files} "{files}" | cat`:        one + "</ 2>" + one + "</ 2>",
		`{other} {unknown} "${file}" {}`: "</o o><{unknown}><><{}>",
	} {
		c := Command{Line: "printf '<%s>' " + arguments, File: awkward, Files: []string{awkward, "/ 2"}, Dir: "far:/d d", Other: "/o o"}
		if got, err := c.process().Output(); err != nil || string(got) != want {
			t.Errorf("%s gives %q (%v), want %q", arguments, got, err, want)
		}
	}
}

func TestWithoutAShell(t *testing.T) {
	c := Command{Line: `"C:\My Tools\x.exe" --in="{file}" {files}`, File: awkward, Files: []string{"a b", "c"}}
	if got, want := c.words(), []string{`C:\My Tools\x.exe`, "--in=" + awkward, "a b", "c"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
