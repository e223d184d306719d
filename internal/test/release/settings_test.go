package release

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"ferry/config"
	"ferry/internal/test/ptytest"
	"ferry/keymap"
)

// handWritten has the keys that no command writes.
const handWritten = `version = 1

[ui]
theme = "light"
ascii = true
show_hidden = true
restore = true

[transfer]
parallel = 3
piece_size = "8M"
multipart_threshold = "64 MB"
limit_rate = 1000000

[serve]
listen = "127.0.0.1:8443"
tls_cert = "/certs/chain.pem"
tls_key = "/certs/key.pem"
fetch_hosts = ["media.invalid"]
redirect_hosts = ["app.invalid"]

[serve.users.alice]
root = "/alice"
read_only = true
password = "secret"
password_env = "ALICE_PASSWORD"
password_command = "pass show alice"

[keys]
`

// addedRemotes has every key and way to log in between them.
const addedRemotes = `
	origin --auth login --url upload.invalid --username alice --subdir /media --egress-url https://get.invalid --ca-file /certs/ca.pem --password-env P
	signed --auth signed --url upload.invalid --username key --password-command print-secret
	agent --auth agent --url upload.invalid --username alice --plain-text --password-stdin
	names --type swift --auth keystone --url id.invalid/v3 --username bob --domain D --project P --project-domain PD --region R --internal --totp-command print-code --password-env P
	ids --type swift --url id.invalid/v3 --user-id 1 --domain-id 2 --project-id 3 --project-domain-id 4 --password-env P
	app-id --type swift --url id.invalid/v3 --application-credential-id 5 --password-env P
	app-name --type swift --url id.invalid/v3 --username bob --application-credential-name app --password-env P
	cloud --type swift --cloud mine --password-env P
	rackspace --type swift --auth rackspace --url id.invalid/v2.0 --username bob --password-env P
	v1 --type swift --auth v1 --url swift.invalid/auth/v1.0 --username test:bob --password-env P
	keys --type s3 --url s3.invalid --username KEY --region eu-west-1 --session-token-env T --password-env P
	profile --type s3 --url s3.invalid --profile work`

func TestConfig(t *testing.T) {
	t.Parallel()
	eachSample(t, "config.toml", func(t *testing.T, sample string) {
		h, text := newHome(t), []byte(handWritten)
		keys, err := keymap.New(nil)
		must(t, err)
		for _, binding := range keys.In(^keymap.Scope(0)) {
			text = fmt.Appendf(text, "%s = %s\n", binding.Action, marshal(t, append([]string{}, binding.Keys...)))
		}
		h.configure(string(text))
		for _, line := range lines(addedRemotes) {
			cmd := h.command(append([]string{"remote", "add"}, strings.Fields(line)...)...)
			cmd.Stdin = strings.NewReader("plain \"secret\"\n")
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Fatalf("%s: %v\n%s", line, err, out)
			}
		}
		writeFile(t, sample, readFile(t, h.path(configFile)))
	}, func(t *testing.T, sample string) {
		h := newHome(t)
		h.configure(string(readFile(t, sample)))
		var facts []string
		for _, line := range lines(h.ferry("remote", "list")) {
			facts = append(facts, "listed "+strings.Join(strings.Fields(line), " "))
		}
		loaded, err := config.Load(h.path(configFile))
		must(t, err)
		facts = append(facts, slices.DeleteFunc(leaves(t, "loaded", marshal(t, loaded), byValue), isUnset)...)
		checkFacts(t, strings.TrimSuffix(sample, ".toml")+".txt", facts)
		ptytest.Start(t, h.command("builtin:/", "builtin:/"), 100, 30).See("builtin:/") // only the browser binds the keys
	})
}

func TestPlaces(t *testing.T) {
	t.Parallel()
	const file, marked, left, right = "state/ferry/places.json", `builtin:/映画 "marked"`, "builtin:/left", "builtin:/right"
	withFolders := func(t *testing.T) *home {
		h := newHome(t)
		h.ferry("mkdir", marked+"/in-marked", left+"/in-left", right+"/in-right")
		return h
	}
	eachSample(t, "places.json", func(t *testing.T, sample string) {
		h := withFolders(t)
		terminal := ptytest.Start(t, h.command(marked, right), 120, 30)
		terminal.See("in-marked")
		terminal.Press("B")
		terminal.See("Bookmarked")
		terminal.Press("q")
		terminal.Exit()
		terminal = ptytest.Start(t, h.command(left, right), 120, 30)
		terminal.See("in-left", "in-right")
		terminal.Press("q")
		terminal.Exit()
		writeFile(t, sample, readFile(t, h.path(file)))
	}, func(t *testing.T, sample string) {
		h := withFolders(t)
		writeFile(t, h.path(file), readFile(t, sample))
		terminal := ptytest.Start(t, h.command("--restore"), 120, 30)
		terminal.See("in-left", "in-right")
		terminal.Press("b")
		terminal.See(`"marked"`)
		terminal.Press("enter")
		terminal.See("in-marked")
	})
}

// A cached token is tied to the config's path and the remote's URL. Standard
// input and a proxy make both the same in every run.
func TestCachedTokenIsUsed(t *testing.T) {
	t.Parallel()
	const tokens, token = "state/ferry/tokens", "token-of-the-release"
	list := func(h *home) (logins int32) {
		var count atomic.Int32
		swift := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch {
			case r.URL.Path == "/auth/v1.0":
				count.Add(1)
				w.Header().Set("X-Auth-Token", token)
				w.Header().Set("X-Auth-Token-Expires", "2000000000")
				w.Header().Set("X-Storage-Url", "http://swift.invalid/v1/account")
			case r.Header.Get("X-Auth-Token") != token:
				w.WriteHeader(http.StatusUnauthorized)
			default:
				w.Header().Set("Content-Type", "application/json")
				fmt.Fprint(w, "[]")
			}
		}))
		defer swift.Close()
		h.configure("[remotes.r]\ntype = 'swift'\nauth = 'v1'\nurl = 'http://swift.invalid/auth/v1.0'\nusername = 'bob'\npassword = 'secret'\n")
		settings, err := os.Open(h.path(configFile))
		must(h, err)
		defer settings.Close()
		cmd := h.command("--config=/dev/stdin", "ls", "r:/")
		cmd.Stdin, cmd.Env = settings, append(cmd.Environ(), "HTTP_PROXY="+swift.URL)
		if out, err := cmd.CombinedOutput(); err != nil {
			h.Fatalf("%v\n%s", err, out)
		}
		return count.Load()
	}
	eachSample(t, "tokens", func(t *testing.T, sample string) {
		h := newHome(t)
		list(h)
		must(t, os.CopyFS(sample, os.DirFS(h.path(tokens))))
	}, func(t *testing.T, sample string) {
		h := newHome(t)
		files, err := os.ReadDir(sample)
		must(t, err)
		for _, file := range files {
			writeFile(t, h.path(tokens+"/"+file.Name()), readFile(t, sample+"/"+file.Name()))
		}
		if list(h) != 0 {
			t.Error("ferry logged in again, though the release had cached a token; a user with one-time codes is asked for another")
		}
	})
}
