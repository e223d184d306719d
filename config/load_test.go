package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func fileWith(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "config.toml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// savedAs are the ways that editors save a text.
var savedAs = map[string]func(string) string{
	"plain":    func(s string) string { return s },
	"BOM":      func(s string) string { return "\ufeff" + s },
	"CRLF":     func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
	"UTF-16LE": utf16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16BE": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	"Latin-1":  func(s string) string { return strings.ReplaceAll(s, "é", "\xe9") },
}

func utf16(order unicode.Endianness, bom unicode.BOMPolicy) func(string) string {
	return func(s string) string {
		s, _ = unicode.UTF16(order, bom).NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n"))
		return s
	}
}

func TestLoadAsPeopleSaveIt(t *testing.T) {
	const text = `# média
[remotes.prod]
type = "Origin"
url = " Upload.example.net/jsonrpc/ "
username = "alice" # café
password_env = "$PROD"
ca_file = "~/ca.pem"
subdir = "media/"
[keys]
copy = "c"
[ui]
theme = "Dark"
ascii = "yes"
[transfer]
parallel = "4"
piece_size = "8M"
limit_rate = 1000
`
	home, _ := os.UserHomeDir()
	want := Config{
		Remotes: map[string]Remote{"prod": {
			Type: Origin, URL: "https://upload.example.net", Username: "alice", Subdir: "/media",
			CAFile: filepath.Join(home, "ca.pem"), Secret: Secret{PasswordEnv: "PROD"},
		}},
		Keys:     map[string][]string{"copy": {"c"}},
		UI:       UI{Theme: "dark", ASCII: true},
		Transfer: Transfer{Parallel: 4, PieceSize: 8 << 20, LimitRate: 1000},
	}
	for name, save := range savedAs {
		if got, err := Load(fileWith(t, save(text))); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestLoadErrors(t *testing.T) {
	const s3 = "[remotes.a]\ntype = 's3'\n"
	for text, want := range map[string]string{
		s3 + "pasword = 'hunter2'":                `:3: remotes.a.pasword: unknown key; the nearest known key is "password"`,
		s3 + "user = 'a'":                         `nearest known key is "username"`,
		"\n[remote.a]":                            `:2: remote: unknown key; the nearest known key is "remotes"`,
		s3 + "parallel = 4":                       ":3: remotes.a.parallel: unknown key here; it belongs under [transfer]",
		s3 + "password = hunter2":                 `:3: `,
		s3 + `password = "hunter2\qhunter2"`:      ":3: invalid escape character; put text that has backslashes in single quotes",
		s3 + "password = “hunter2”":               "straight quotes",
		s3 + "password = ['hunter2']":             ":3: remotes.a.password: must be text",
		s3 + "password = 'hunter2\xe9'":           ":3: this line is not UTF-8",
		s3 + "password_env = 'hunter2!'":          "not its value",
		s3 + "url = 'https://me:hunter2@host'":    ":3: remotes.a.url: must not hold a user or password",
		s3 + "url = 'ftp://host'":                 "not an address",
		s3 + "subdir = '/a'":                      `:3: remotes.a.subdir: has no meaning for type "s3"`,
		s3 + "type = 's3'":                        ":3: key type is already defined",
		"\n[remotes.a]\ntype = 'origin'":          ":2: remotes.a.url: missing",
		"[remotes.a]\ntype = 'orign'":             `the nearest is "origin"`,
		"[remotes.builtin]\ntype = 's3'":          ":1: remotes.builtin: builtin is the name",
		"[remotes.'a b']\ntype = 's3'":            "a remote's name has",
		"remotes = { a = { typ = 's3' } }":        ":1: remotes.a.typ: unknown key",
		"[transfer]\npiece_size = '1,5M'":         `:2: transfer.piece_size: "1,5M" is not a size`,
		"[transfer]\nparallel = -1":               ":2: transfer.parallel: must be a whole number",
		"[keys]\ncpy = 'c'":                       `:2: keys.cpy: `,
		"future = 1\nversion = 2":                 ":2: version: this ferry reads version 1, not 2",
		strings.Repeat("# comment\n", 1<<20/10+1): "too large",
	} {
		path := fileWith(t, text)
		_, err := Load(path)
		if err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), want) ||
			strings.Contains(err.Error(), "hunter2") || strings.Contains(err.Error(), "U+") {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestPath(t *testing.T) {
	t.Setenv("FERRY_CONFIG", "from-env")
	if Path("from-flag") != "from-flag" || Path("") != "from-env" {
		t.Error("the flag must come before the variable, and that before the default")
	}
	if _, err := Load(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a named file that is missing: %v", err)
	}
}

func TestAddresses(t *testing.T) {
	for typed, want := range map[string]string{
		"host":                     "https://host",
		"HTTP://host:80/jsonrpc2":  "http://host:80",
		"host:8443/base/":          "https://host:8443/base",
		"127.0.0.1:8080":           "http://127.0.0.1:8080",
		"[::1]:8080/":              "http://[::1]:8080",
		"localhost.example.net:80": "https://localhost.example.net:80",
	} {
		if got, err := (Remote{Type: Origin, URL: typed, Username: "a"}).Normalize(""); err != nil || got.URL != want {
			t.Errorf("%s became %s, %v; want %s", typed, got.URL, err, want)
		}
	}
}

func TestParseSize(t *testing.T) {
	for text, want := range map[string]Size{
		"8M": 8 << 20, "8MiB": 8 << 20, " 8\u00a0mi ": 8 << 20, "8 MB": 8e6, "1.1kB": 1100, "1.5g/s": 3 << 29, "0": 0, "12 B": 12,
	} {
		if got, err := ParseSize(text); err != nil || got != want {
			t.Errorf("ParseSize(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "M", "-1M", "1,5M", "1.5", "8 Mbit", "1e3", "99999999999T"} {
		if got, err := ParseSize(text); err == nil {
			t.Errorf("ParseSize(%q) = %d, want an error", text, got)
		}
	}
}

func TestFindSecret(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the commands are for sh")
	}
	t.Setenv("FERRY_TEST_SECRET", "from env")
	for source, want := range map[Secret]string{
		{}:                              "",
		{PasswordEnv: "FERRY_TEST_NOT"}: "",
		{Password: "plain", PasswordEnv: "FERRY_TEST_SECRET"}:                    "plain",
		{PasswordEnv: "FERRY_TEST_SECRET", PasswordCommand: "false"}:             "from env",
		{PasswordEnv: "FERRY_TEST_NOT", PasswordCommand: `printf ' a \r\nmore'`}: " a ",
	} {
		if got, found, err := source.Find(t.Context()); got != want || found != (want != "") || err != nil {
			t.Errorf("%+v: got %q, %t, %v", source, got, found, err)
		}
	}
	for _, command := range []string{"hunter2", "echo hunter2; exit 3", "true", "yes hunter2"} {
		if _, _, err := (Secret{PasswordCommand: command}).Find(t.Context()); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", command, err)
		}
	}
}
