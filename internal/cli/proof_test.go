package cli

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ferry/client"
	"ferry/internal/test/memstore"
	"ferry/transfer"
)

const (
	sha256Of1 = "6b86b273ff34fce19d6b804eff5a3f5747ada4eaa22f1d49c01e52ddb7875b4b"
	md5Of1    = "c4ca4238a0b923820dcc509a6f75849b"
)

func writeFile(t *testing.T, name, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		t.Fatal(err)
	} else if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
		t.Skip("this disk refuses a name:", err)
	}
}

func TestListsAreExchangedWithCoreutils(t *testing.T) {
	names := []string{" both ends ", "#hash", "*star", "-", "-n", "a) = b", `back\slash\n`, "cr\r", "line\nfeed", "sub/映画", "tab\t", "\xff"}
	for tool, flag := range map[string]string{"sha256sum": "", "md5sum": "--md5"} {
		t.Run(tool, func(t *testing.T) {
			if _, err := exec.LookPath(tool); err != nil {
				t.Skip(err)
			}
			newHome(t)
			args := slices.Clone(names)
			args[slices.Index(args, "-")] = "./-"
			for _, name := range names {
				writeFile(t, "d/"+name, name)
			}
			judge := func(args ...string) string {
				cmd := exec.Command(tool, args...)
				cmd.Dir = "d"
				out, err := cmd.CombinedOutput()
				if err != nil {
					t.Fatalf("%s: %v\n%s", tool, err, out)
				}
				return string(out)
			}
			remotes := memstore.Remotes{"m": memstore.New(memstore.Quirks{})}
			ferry(t, remotes, "cp -r d m:/d")
			status, list, stderr := ferry(t, remotes, "sum m:/d "+flag)
			if want := judge(append([]string{"--"}, args...)...); status != 0 || list != want {
				t.Errorf("status %d, %s\n%s\nwant\n%s", status, stderr, list, want)
			}
			writeFile(t, "list", list)
			judge("--strict", "-c", "../list")
			for _, style := range []string{"--text", "--binary", "--tag", "--zero"} {
				writeFile(t, "list", judge(append([]string{style, "--"}, args...)...))
				if status, stdout, stderr := ferry(t, remotes, "sum --check list m:/d"); status != 0 || !strings.Contains(stderr, "12 files the same") {
					t.Errorf("%s: status %d, %s%s", style, status, stdout, stderr)
				}
			}
			writeFile(t, "d/#hash", "#HASH")
			ferry(t, remotes, "rm d/-n")
			if status, stdout, _ := ferry(t, remotes, "sum --check list d"); status != 1 || stdout != "differs #hash  (by reading)\nmissing -n\n" {
				t.Errorf("status %d, %s", status, stdout)
			}
		})
	}
}

func TestReadingAList(t *testing.T) {
	root, plain := client.Location{Path: "/card"}, sha256Of1+"  é/a\n"+md5Of1+"  b\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n"))
	for _, list := range []string{
		plain, wide, "\ufeff" + plain, strings.TrimSpace(plain), strings.ReplaceAll(plain, "\n", "\r"),
		"# card 7\n\n " + strings.ToUpper(sha256Of1) + " *./é/a\r\n" + md5Of1 + " /card/b\n",
		"SHA2-256(é/a)= " + sha256Of1 + "\nMD5 (b) = " + md5Of1 + "\n",
	} {
		if got, err := parseSums("list", []byte(list), root); err != nil || !slices.Equal(got, []transfer.Digest{{Path: "é/a", Sum: sha256Of1}, {Path: "b", Sum: md5Of1}}) {
			t.Errorf("%q gives %q, %v", list, got, err)
		}
	}
	for list, want := range map[string]string{
		"# nothing\n":                       "lists no files",
		plain + "Card 7\n":                  "list:3: \"Card 7\" is not a checksum",
		md5Of1:                              "is not a checksum and a name",
		sha256Of1[:40] + "  a":              "has 40 digits",
		"BLAKE2b-256 (a) = " + sha256Of1:    "marked BLAKE2b-256",
		md5Of1 + "  a/../../b":              "not a file inside /card",
		md5Of1 + "  /cards/b":               "not a file inside /card",
		`\` + md5Of1 + `  a\tb`:             "only",
		strings.Repeat("a", longestEntry+1): "16 KiB at most",
	} {
		if _, err := parseSums("list", []byte(list), root); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gives %v, want %s", list, err, want)
		}
	}
}

func TestVerifyAndHistoryAsScriptsSeeThem(t *testing.T) {
	newHome(t)
	writeFile(t, "d/a", "1")
	remotes := memstore.Remotes{"m": memstore.New(memstore.Quirks{})}
	want := func(line string, status int, stdout, stderr string) string {
		t.Helper()
		gotStatus, gotOut, gotErr := ferry(t, remotes, line)
		if gotStatus != status || !strings.Contains(gotOut, stdout) || !strings.Contains(gotErr, stderr) {
			t.Errorf("%s: status %d\n%s%s", line, gotStatus, gotOut, gotErr)
		}
		return gotOut
	}
	want("cp -a d m:/e", 0, "", "m: cannot keep permissions")
	want("verify d m:/e", 0, "", "1 file the same (1 by the server's checksum), 0 differences")
	writeFile(t, "d/a", "2")
	want("verify --json --read m:/e d", 1, `{"path":"a","result":"differs","by":"read","size":1,"sha256":"`+sha256Of1+`"}`, "1 difference")

	var job struct{ ID string }
	if err := json.Unmarshal([]byte(want("history --json", 0, `"files":1,"bytes":1,"failed":0,"state":"done"`, "")), &job); err != nil {
		t.Fatal(err)
	}
	want("history --json "+job.ID, 0, `"to":"m:/e/a","size":1,"sha256":"`+sha256Of1+`","result":"copied"`, "")
	want("history --find e/a", 0, "to m:/e/a  1 B  "+sha256Of1, "")
	want("history --find e/b", 1, "", "no file in the history")
	want("history --clear ../journal.db", 1, "", "has no job")
	want("history --clear", 0, "", "")
	want("history "+job.ID, 1, "", "has no job")
}
