package server_test

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server"
)

func TestNothingLeadsOutOfAScope(t *testing.T) {
	s := start(t)
	outside := filepath.Join(t.TempDir(), "secret")
	s.write("secret", "secret")
	s.write("bob/sub/mine", "mine")
	s.write("bob/secret", "secret")
	s.must(os.WriteFile(outside, []byte("secret"), 0o666))
	s.set("SUB", s.logIn("bob", "/sub"))
	s.set("UPLOAD", s.field(`createMultipart ["$BOB", "/elsewhere"]`, "mpid"))
	for name, target := range map[string]string{
		"bob/sub/up": "../secret", "bob/sub/updir": "..", "bob/sub/absolute": outside, "bob/sub/chain": "up", "bob/sub/loop": "loop",
		"bob/sub/fine": "mine", "to-db": ".ferry-serve/state.db", "to-state": ".ferry-serve",
	} {
		if err := os.Symlink(target, filepath.Join(s.Dir, name)); err != nil {
			t.Skip("cannot make links:", err)
		}
	}
	for token, paths := range map[string]string{
		"$SUB": "../secret /../secret /a/../../secret /up /updir/secret /absolute /chain /loop",
		"$T":   "/.ferry-serve/state.db /.FERRY-SERVE/state.db /./.ferry-serve//state.db /to-db /to-state/state.db",
	} {
		for path := range strings.FieldsSeq(paths) {
			s.set("TOKEN", s.vars.Replace(token))
			s.set("PATH", path)
			s.script(`
				stat ["$TOKEN", "$PATH"] => {"code": -1}
				listFile ["$TOKEN", "$PATH"] => {"code": -1}
				copyFile ["$TOKEN", "$PATH", "/stolen"] => -1`)
			if got := s.send("GET /$PATH?token=$TOKEN", nil); got.StatusCode != http.StatusNotFound {
				t.Errorf("downloading %s gave %d", path, got.StatusCode)
			}
		}
	}
	s.script(`
		stat ["$SUB", "/fine"] => {"size": 4}
		setMTime ["$SUB", "/up", 1] => -1
		deleteFile ["$SUB", "/updir/secret"] => -1
		rename ["$SUB", "/mine", "/updir/mine"] => -3
		rename ["$SUB", "/", "/moved"] => -6
		makeDir2 ["$SUB", "/updir/new"] => -2
		makeDir2 ["$T", "/.ferry-serve/new"] => -8
		fetchFileHTTP ["$SUB", "/stolen", "http://bob/secret"] => -14
		fetchFileHTTP ["$SUB", "/stolen", "http://bob/sub/%2E%2E/secret"] => -14
		fetchFileHTTP ["$SUB", "/stolen", "$URL/bob/secret"] => -14
		fetchFileHTTP ["$BOB", "/stolen", "http://alice/secret"] => -14
		fetchFileHTTP ["$SUB", "/copy", "http://bob/sub/mine"] => 0
		initKeyPair ["$SUB"] => -10004
		listMultipart ["$SUB"] => {"multipart": []}
		abortMultipart ["$SUB", "$UPLOAD"] => -2
		listDir ["$T", "/"] => {"list": [{"name": "bob"}]}`)
	if got := s.send("GET "+s.field(`mediaVaultUrl ["$SUB", "/up"]`, "download_url"), nil); got.StatusCode != http.StatusNotFound {
		t.Errorf("a download link to a symbolic link gave %d", got.StatusCode)
	}
	s.wantHTTP("POST /post/raw", "replaces the link", 200, 0, "Authorization: $SUB", "Basename: up")
	s.wantFile("bob/secret", "secret")
}

func TestFetchReadsOnlyListedHosts(t *testing.T) {
	unlisted := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("an unlisted host was asked") }))
	defer unlisted.Close()
	release := make(chan struct{})
	listed := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/away":
			http.Redirect(w, r, unlisted.URL, http.StatusFound)
		case "/slow":
			<-release
		default:
			fmt.Fprint(w, "fetched")
		}
	}))
	defer listed.Close()
	defer close(release)
	s := start(t, func(o *server.Options) { o.FetchHosts = []string{listed.Listener.Addr().String()} })
	s.set("GOOD", listed.URL)
	s.script(`
		fetchFileHTTP ["$T", "/a", "$GOOD/file"] => 0
		fetchFileHTTP ["$T", "/b", "` + unlisted.URL + `/file"] => -14`)
	s.await(`stat ["$T", "/a"]`, `{"size": 7}`)
	away := s.vars.Replace(`{"method": "fetchFileHTTP", "params": ["$T", "/b", "$GOOD/away"]}`)
	s.wantJSON("a redirect", s.send("POST /jsonrpc", strings.NewReader(away), "!Prefer: wait=60").text, `{"result": -14}`)

	var queued sync.WaitGroup
	for range 16 {
		queued.Go(func() { s.script(`fetchFileHTTP ["$T", "/slow", "$GOOD/slow"] => 0`) })
	}
	queued.Wait()
	s.script(`fetchFileHTTP ["$T", "/slow", "$GOOD/slow"] => -56`)
}

func TestSignedRequests(t *testing.T) {
	everywhere(t, func(s *site) {
		var pair originwire.KeyPair
		s.must(json.Unmarshal(s.call(`initKeyPair ["$BOB"]`), &pair))
		s.set("KEY", pair.AccessKey)
		s.set("SOON", fmt.Sprint(time.Now().Unix()+600))
		sign := func(payload string) string {
			payload = s.vars.Replace(payload)
			return "Signature: " + payload + "&signature=" + base64.StdEncoding.EncodeToString(originwire.MAC(pair.SecretKey, payload))
		}
		encoded := sign("/post/raw?access_key=$KEY&basename=a+b&directory=%2F&expiry=$SOON")
		plain := sign("/post/raw?access_key=$KEY&basename=c d+&directory=/&expiry=$SOON")
		for _, c := range []routeCase{
			{403, -10001, encoded + "|Basename: other|Directory: /"},
			{403, -10001, encoded + "|Basename: a b"},
			{403, -10001, encoded + "|Basename: a b|Directory: /|Recursive: true"},
			{403, -10001, strings.Replace(encoded, "a+b", "other", 1) + "|Basename: other|Directory: /"},
			{403, -10001, plain + "|Basename: c d+&directory=/"},
			{200, 0, encoded + "|Basename: a b|Directory: /"},
			{403, -10001, encoded + "|Basename: a b|Directory: /"},
			{200, 0, plain + "|Basename: c d+|Directory: /"},
			{403, -10001, sign("/post/raw?access_key=$KEY&expiry=1461084890")},
			{403, -10001, sign("/post/raw?access_key=wrong&expiry=$SOON")},
			{403, -10001, sign("/post/file?access_key=$KEY&expiry=$SOON")},
			{403, -10001, "Signature: nonsense"},
		} {
			s.wantHTTP("POST /post/raw", "signed", c.status, c.code, strings.Split(c.headers, "|")...)
		}
		s.wantFile("bob/a b", "signed")
		s.wantFile("bob/c d+", "signed")

		body, contentType := form("uploadFile=x", "basename=chosen by the bearer")
		s.wantHTTP("POST /post/file", body, 200, 0, contentType, sign("/post/file?access_key=$KEY&basename=fixed&expiry=$SOON"), "Basename: fixed")
		s.wantFile("bob/fixed", "x")

		again := s.sharingState()
		again.wantHTTP("POST /post/raw", "again", 403, -10001, encoded, "Basename: a b", "Directory: /")
		again.wantHTTP("POST /post/raw", "again", 200, 0, sign("/post/raw?access_key=$KEY&expiry=$SOON"))
	})
}

func (s *site) agentLogin(format, nonce, password string) response {
	s.Helper()
	nonce = strings.Repeat(nonce, 32)
	signature := originwire.AgentSignature("alice", strings.TrimPrefix(s.URL, "http://"), nonce, password)
	return s.send("POST /Agent/Account/Login", strings.NewReader(fmt.Sprintf(format, nonce, signature)))
}

const agentJSON = `{"userName": "alice", "nonce": %q, "signature": %q, "seconds": 60}`

func TestAgentLogin(t *testing.T) {
	everywhere(t, func(s *site) {
		var first, second originwire.AgentToken
		s.must(json.Unmarshal([]byte(s.agentLogin(agentJSON, "a", "pw").text), &first))
		if left := time.Until(time.Time(first.Expires)); left <= 0 || left > time.Minute {
			s.Errorf("the token expires in %v", left)
		}
		s.must(json.Unmarshal([]byte(s.send("POST /Agent/Account/Refresh", strings.NewReader(`{"seconds": 3600}`), "!Authorization: Bearer "+first.JWT).text), &second))
		s.wantHTTP("POST /post/raw", "x", 200, 0, "!Authorization: Bearer "+second.JWT)
		s.wantJSON("no token parameter", s.send("POST /jsonrpc", strings.NewReader(`{"method": "stat", "params": {"path": "/"}}`),
			"!Authorization: Bearer "+first.JWT).text, `{"result": {"code": 0}}`)

		inXML := s.agentLogin(`<Login xmlns="`+originwire.AgentNamespace+`" userName="alice" nonce=%q signature=%q seconds="60"/>`, "b", "pw")
		if !strings.HasPrefix(inXML.text, `<LoggedIn xmlns="`+originwire.AgentNamespace+`" jwt="`) || !strings.Contains(inXML.text, `Z"`) {
			s.Errorf("the XML login gave %s", inXML.text)
		}
		for i, c := range []struct {
			got  response
			want int
		}{
			{s.agentLogin(agentJSON, "a", "pw"), 403},
			{s.agentLogin(agentJSON, "c", "wrong"), 403},
			{s.agentLogin(agentJSON, "", "pw"), 400},
			{s.agentLogin(strings.Replace(agentJSON, "60", "3601", 1), "d", "pw"), 400},
			{s.agentLogin(strings.Replace(agentJSON, "60", "0", 1), "d", "pw"), 400},
			{s.send("POST /Agent/Account/Refresh", strings.NewReader(`{"seconds": 60}`)), 401},
			{s.send("POST /Agent/Account/Logout", nil, "!Authorization: Bearer "+second.JWT), 200},
			{s.send("POST /post/raw", nil, "!Authorization: Bearer "+second.JWT), 403},
			{s.send("POST /post/raw", nil, "!Authorization: Bearer "+first.JWT), 403},
		} {
			if c.got.StatusCode != c.want {
				s.Errorf("case %d gave %d %s, want %d", i, c.got.StatusCode, c.got.text, c.want)
			}
		}
	})
}

func TestFailedLoginsBlockEveryRoute(t *testing.T) {
	routes := func(s *site, password string) []func() response {
		rpc := func(method string) func() response {
			return func() response {
				return s.send("POST /jsonrpc", strings.NewReader(fmt.Sprintf(`{"method": %q, "params": ["alice", %q]}`, method, password)))
			}
		}
		return []func() response{
			rpc("login"), rpc("authenticate"),
			func() response { return s.send("GET /account/login", nil, "Username: alice", "Password: "+password) },
			func() response { return s.agentLogin(agentJSON, "n", password) },
		}
	}
	for guessedAt := range 4 {
		s := start(t)
		for range 5 {
			if got := routes(s, "wrong")[guessedAt](); got.StatusCode == http.StatusTooManyRequests {
				t.Error("blocked too early")
			}
		}
		for i, logIn := range routes(s, "pw") {
			if got := logIn(); got.StatusCode != http.StatusTooManyRequests || got.Header.Get("Retry-After") == "" || !strings.Contains(got.text, "blocked until 2") {
				t.Errorf("after guesses on route %d, route %d gave %d %s", guessedAt, i, got.StatusCode, got.text)
			}
		}
		s.script(`noop ["$T"] => {"code": 0}`)
	}
}

// raw sends the start of a request, and nothing more.
func (s *site) raw(request string) *http.Response {
	s.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
	s.must(err)
	s.Cleanup(func() { _ = conn.Close() })
	s.must(conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = conn.Write([]byte(strings.ReplaceAll(s.vars.Replace(request), "\n", "\r\n")))
	s.must(err)
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	s.must(err)
	return resp
}

func TestLimitsAreRefusedWithoutTheBody(t *testing.T) {
	s := start(t, func(o *server.Options) { o.IdleTimeout = time.Second })
	s.set("ID", s.field(`createMultipart ["$T", "/file"]`, "mpid"))
	const head = " HTTP/1.1\nHost: x\nX-Agile-Authorization: $T\nX-Agile-Basename: file\nX-Agile-Multipart: $ID\nX-Agile-Part: 1\n"
	for request, want := range map[string]string{
		"POST /jsonrpc" + head + "Content-Length: 9999999999\n\n":           "413 ",
		"POST /multipart/piece" + head + "Content-Length: 100000000001\n\n": "400 -11",
		"POST /post/raw" + head + "X: " + strings.Repeat("x", 70_000):       "431 ",
		"POST /post/raw" + head + "\n":                                      "400 -24",
		"POST /post/raw" + head + "Content-Length: 10\n\nhalf":              "500 -49",
		"POST /multipart/piece" + head + "Content-Length: 10\n\nhalf":       "500 -49",
	} {
		resp := s.raw(request) //nolint:bodyclose // the connection is closed
		if got := fmt.Sprint(resp.StatusCode, " ", resp.Header.Get("X-Agile-Status")); got != want {
			t.Errorf("%.30q gave %q, want %q", request, got, want)
		}
	}
	s.wantMissing("file")
	s.script(`listMultipartPiece ["$T", "$ID"] => {"pieces": []}`)
}

type lockedBuffer struct {
	mu sync.Mutex
	bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.Buffer.Write(p)
}

func (b *lockedBuffer) text() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.String()
}

func TestTheLogHasNoSecrets(t *testing.T) {
	var log lockedBuffer
	s := start(t, func(o *server.Options) { o.Log = slog.New(slog.NewJSONHandler(&log, nil)) })
	s.write("file", "")
	link := s.field(`mediaVaultUrl ["$T", "/file"]`, "download_url")
	secretKey := s.field(`initKeyPair ["$T"]`, "secret_key")
	s.call(`login ["typed-in-the-wrong-place", "hunter2"]`)
	s.call(`login {"username": "alice", "hunter2": 1}`)
	s.call(`stat ["/file", "$T"]`)
	s.send("GET /file?token=$T", nil)
	s.send("GET "+link, nil)
	for strings.Count(log.text(), `"user":"alice","method":"GET","path":"/`) < 3 { // a line follows its reply
		time.Sleep(time.Millisecond)
	}
	_, signature, _ := strings.Cut(link, "signature=")
	for _, secret := range []string{s.token, secretKey, signature[:20], "hunter2", "typed-in"} {
		if strings.Contains(log.text(), secret) {
			t.Errorf("the log has %q:\n%s", secret, log.text())
		}
	}
}

func TestNewRefusesBadOptions(t *testing.T) {
	for want, users := range map[string][]server.User{
		"has no password":          {{Name: "a"}},
		"cannot be a user name":    {{Name: "a/b", Password: "pw"}},
		"defined twice":            {{Name: "a", Password: "pw"}, {Name: "a", Password: "pw"}},
		"inside the served folder": {{Name: "a", Password: "pw", Root: "../up"}},
	} {
		if _, err := server.New(server.Options{Dir: t.TempDir(), Users: users}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	missing := filepath.Join(t.TempDir(), "missing")
	if _, err := server.New(server.Options{Dir: missing}); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("serving a missing folder: %v", err)
	}
}
