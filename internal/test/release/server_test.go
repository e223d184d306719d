package release

import (
	"bufio"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// server is a running ferry serve of the folder "served", with a user logged in.
type server struct {
	*home
	url, token string
	stop       func()
}

func originRemote(url string) string {
	return fmt.Sprintf("[remotes.r]\ntype = 'origin'\nurl = %q\nusername = 'alice'\npassword = 'secret'\n", url)
}

func (h *home) serve() *server {
	must(h, os.MkdirAll(h.path("served"), 0o700))
	cmd := h.command("serve", "--listen=127.0.0.1:0", "--upload-expiry=36500d", "served")
	cmd.Env = append(cmd.Environ(), "FERRY_SERVE_USER=alice", "FERRY_SERVE_PASSWORD=secret")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.StdoutPipe()
	must(h, err)
	must(h, cmd.Start())
	s := &server{home: h, stop: sync.OnceFunc(func() {
		_ = cmd.Process.Signal(os.Interrupt) // it may have ended
		_ = cmd.Wait()
	})}
	h.Cleanup(s.stop)
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		s.stop()
		h.Fatalf("ferry serve did not start:\n%s", &stderr)
	}
	s.url = strings.TrimSpace(strings.TrimPrefix(line, "listening on "))
	s.token = s.send("POST /account/login", "", "X-Agile-Username: alice", "X-Agile-Password: secret").header.Get("X-Agile-Token")
	return s
}

type reply struct {
	status int
	header http.Header
	body   []byte
}

// send makes a request such as "GET /a", with the user's token.
func (s *server) send(request, body string, headers ...string) reply {
	s.Helper()
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(s.Context(), method, s.url+path, strings.NewReader(body))
	must(s, err)
	if s.token != "" {
		r.Header.Set("X-Agile-Authorization", s.token)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Set(name, value)
	}
	response, err := http.DefaultClient.Do(r)
	must(s, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	must(s, err)
	return reply{response.StatusCode, response.Header, content}
}

// beginUpload returns the id of an open multipart upload with these pieces.
func (s *server) beginUpload(name string, pieces []string, headers ...string) string {
	id := s.send("POST /multipart/create", "", append(headers, "X-Agile-Basename: "+name)...).header.Get("X-Agile-Multipart")
	for i, piece := range pieces {
		s.sendPiece(id, i+1, piece)
	}
	return id
}

func (s *server) sendPiece(id string, number int, content string) {
	s.Helper()
	if got := s.send("POST /multipart/piece", content, "X-Agile-Multipart: "+id, "X-Agile-Part: "+strconv.Itoa(number)); got.status != http.StatusOK {
		s.Fatalf("piece %d of the upload %q was refused: %s", number, id, got.body)
	}
}

// failedUpload returns the id of an upload whose join has failed.
func (s *server) failedUpload(name string) string {
	id := s.beginUpload(name, []string{"piece"})
	s.send("POST /multipart/complete", "", "X-Agile-Multipart: "+id, "X-Agile-Checksum: "+strings.Repeat("0", 64))
	s.configure(originRemote(s.url))
	waitFor(s, "the join to fail", func() bool { return strings.Contains(s.ferry("uploads", "r:"), "FAILED") })
	return id
}

func TestRoutes(t *testing.T) {
	t.Parallel()
	s := newHome(t).serve()
	var facts []string
	observe := func(request, body string, headers ...string) reply {
		got := s.send(request, body, headers...)
		request, _, _ = strings.Cut(request, "?")
		facts = append(facts, strings.TrimSpace(fmt.Sprintf("%s answers %d %s", request, got.status, got.header.Get("X-Agile-Status"))))
		for name := range got.header {
			if strings.HasPrefix(name, "X-Agile-") {
				facts = append(facts, request+" sends "+name)
			}
		}
		if len(got.body) > 0 && strings.Contains(got.header.Get("Content-Type"), "json") {
			facts = append(facts, leaves(t, request+" sends", got.body, byType)...)
		}
		return got
	}
	for _, method := range []string{"GET", "POST"} {
		observe(method+" /account/login", "", "X-Agile-Username: alice", "X-Agile-Password: secret")
		observe(method+" /post/directory", "", "X-Agile-Directory: /folder-"+method)
		upload := "X-Agile-Multipart: " + observe(method+" /multipart/create", "", "X-Agile-Basename: "+method).header.Get("X-Agile-Multipart")
		observe("POST /multipart/piece", "piece", upload, "X-Agile-Part: 1")
		observe(method+" /multipart/complete", "", upload)
	}
	observe("POST /post/raw", "content", "X-Agile-Basename: file")
	observe("POST /post/file", "--b\r\nContent-Disposition: form-data; name=\"uploadFile\"; filename=\"form\"\r\n\r\ncontent\r\n--b--\r\n",
		"Content-Type: multipart/form-data; boundary=b")
	for _, request := range []string{"GET /file", "HEAD /file", "GET /missing", "OPTIONS /post/raw"} {
		observe(request, "")
	}
	observe("POST /jsonrpc", `{"method": "ping", "params": [], "id": 1}`)
	observe("POST /jsonrpc2", `[{"jsonrpc": "2.0", "method": "ping", "id": 1}]`)

	s.configure(originRemote(s.url))
	s.token = ""
	observe("GET "+strings.TrimPrefix(strings.TrimSpace(s.ferry("url", "r:/file")), s.url), "")
	const asJSON = "Content-Type: application/json"
	nonce, mac := strings.Repeat("n", 32), hmac.New(sha256.New, []byte("secret"))
	fmt.Fprintf(mac, "alice:%s:%s", strings.TrimPrefix(s.url, "http://"), nonce)
	login := fmt.Sprintf(`{"userName": "alice", "nonce": %q, "signature": %q, "seconds": 600}`, nonce, base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	var session struct{ JWT string }
	must(t, json.Unmarshal(observe("POST /Agent/Account/Login", login, asJSON).body, &session))
	observe("POST /Agent/Account/Refresh", `{"seconds": 600}`, asJSON, "Authorization: Bearer "+session.JWT)
	observe("POST /Agent/Account/Logout", "{}", asJSON, "Authorization: Bearer "+session.JWT)
	keepFacts(t, "routes.txt", facts)
}

// calls names each method's parameters in their order.
const calls = `
	ping operation="x"
	noop $token operation="x"
	checkToken $token
	initKeyPair $token
	makeDir $token path="/a"
	makeDir2 $token path="/a/b/c"
	deleteDir $token path="/a/b/c"
	setMTime $token path="/file" mtime=1450392160
	setContentType $token path="/file" content_type="text/plain"
	setContentTypes $token path="/file" content_type="text/plain"
	stat $token path="/file" detail=true
	listDir $token path="/" pageSize=100 cookie=0 stat=true
	listdir $token path="/" pageSize=100 cookie=0 stat=true
	listFile $token path="/" pageSize=100 cookie=0 stat=true
	listFiles $token path="/" pageSize=100 cookie=0 stat=true
	listPath $token path="/" pageSize=100 cookie="" stat=true
	mediaVaultUrl $token path="/file" expiry=60
	mediaVaultURL $token path="/file" expiry=60
	fetchFileHTTP $token path="/fetched" uri=$source flags=0
	copyFile $token path="/copied" uri=$source flags=0
	rename $token oldpath="/second" newpath="/renamed"
	deleteFile $token path="/renamed"
	deleteObject $token path="/third"
	createMultipart $token path="/large" content_type="text/plain" mtime=1450392160
	getMultipartStatus $token mpid=$open
	getMultipartStatusMap $token name="piece"
	listMultipart $token cookie=0 pagesize=100
	listMultipartPiece $token mpid=$open cookie=0 pagesize=100
	completeMultipart $token mpid=$open
	abortMultipart $token mpid=$unwanted
	restartMultipart $token mpid=$failed
	login username="alice" password="secret" detail=true
	updateSession $token expire=7200
	logout $token
	authenticate username="alice" password="secret" expiry=60 subdir="/a"`

func TestRPCMethods(t *testing.T) {
	t.Parallel()
	codesByValue := func(path string, value any) string {
		if path == ".result" || strings.HasSuffix(path, ".code") {
			return byValue(path, value)
		}
		return byType(path, value)
	}
	var facts []string
	for _, style := range []string{"by name", "by position"} {
		s := newHome(t).serve()
		for _, name := range []string{"file", "second", "third"} {
			s.send("POST /post/raw", "content", "X-Agile-Basename: "+name)
		}
		fill := strings.NewReplacer("$source", strconv.Quote(s.url+"/file"), "$token", "token="+strconv.Quote(s.token), "$failed", strconv.Quote(s.failedUpload("failed")),
			"$open", strconv.Quote(s.beginUpload("open", []string{"piece"})), "$unwanted", strconv.Quote(s.beginUpload("unwanted", nil)))
		for _, call := range lines(fill.Replace(calls)) {
			words := strings.Fields(call)
			named, positional := map[string]json.RawMessage{}, []json.RawMessage{}
			for _, param := range words[1:] {
				name, value, _ := strings.Cut(param, "=")
				named[name], positional = []byte(value), append(positional, []byte(value))
			}
			params := marshal(t, named)
			if style == "by position" {
				params = marshal(t, positional)
			}
			got := s.send("POST /jsonrpc2", fmt.Sprintf(`{"jsonrpc": "2.0", "id": 1, "method": %q, "params": %s}`, words[0], params))
			for _, fact := range leaves(t, words[0]+" "+style, got.body, codesByValue) {
				if strings.Contains(fact, " .result") {
					facts = append(facts, fact)
				} else if strings.Contains(fact, " .error") {
					t.Error(fact)
				}
			}
		}
	}
	keepFacts(t, "rpc.txt", facts)
}

func TestServerState(t *testing.T) {
	t.Parallel()
	eachSample(t, "served", func(t *testing.T, sample string) {
		s := newHome(t).serve()
		details := []string{"X-Agile-Mtime: 1450392160", "X-Agile-Content-Type: video/mp4"}
		s.beginUpload("apart", []string{"one ", "two "}, details...)
		s.beginUpload("in-place", []string{"one ", "two "}, append(details, "X-Ferry-Piece-Size: 4")...)
		s.stop()
		must(t, os.CopyFS(sample, os.DirFS(s.path("served"))))
	}, func(t *testing.T, sample string) {
		h := newHome(t)
		must(t, os.CopyFS(h.path("served"), os.DirFS(sample)))
		s := h.serve()
		h.configure(originRemote(s.url))
		var facts []string
		for _, line := range lines(h.ferry("uploads", "--json", "r:")) {
			var upload struct{ ID, Path string }
			must(t, json.Unmarshal([]byte(line), &upload))
			s.sendPiece(upload.ID, 3, "more")
			h.ferry("uploads", "--complete", upload.ID, "r:")
			facts = append(facts, leaves(t, upload.Path+" open", []byte(line), byValue)...)
			facts = append(facts, leaves(t, upload.Path+" joined", []byte(h.ferry("stat", "--json", "r:"+upload.Path)), byValue)...)
			if got := string(readFile(t, filepath.Join(h.path("served"), upload.Path))); got != "one two more" {
				t.Errorf("%s was joined to %q", upload.Path, got)
			}
		}
		checkFacts(t, sample+".txt", facts)
	})
}
