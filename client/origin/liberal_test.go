package origin_test

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"ferry/client/origin"
	"ferry/internal/server/servertest"
)

// liberal is a server that shares no code with ferry's, has none of its
// additions, and does whatever the API allows or other servers have been seen
// to do. Where there are two ways, style picks one.
type liberal struct {
	t      *testing.T
	url    string
	egress string
	style  bool

	mu      sync.Mutex
	token   string // each login ends the one before
	calls   map[string]int
	nodes   map[string]*node
	uploads []*liberalUpload
	later   []func() // work that is done, and shows, only after a further stat

	// Faults that a test switches on.
	noLinks, carelessPut, busy bool
	failJoins                  int
	spoilJoin                  bool
}

type node struct {
	dir   bool
	data  []byte
	mtime int64
}

type object = map[string]any

const liberalAccount = "/acme"

func startLiberal(t *testing.T, style bool) *liberal {
	l := &liberal{t: t, style: style, noLinks: style, calls: map[string]int{}, nodes: map[string]*node{"/": {dir: true}}}
	api, egress := httptest.NewServer(http.HandlerFunc(l.serveAPI)), httptest.NewServer(http.HandlerFunc(l.serveFile))
	t.Cleanup(api.Close)
	t.Cleanup(egress.Close)
	l.url, l.egress = api.URL, egress.URL
	return l
}

func (l *liberal) config() origin.Config {
	return origin.Config{URL: l.url, Username: "bob", Password: origin.Secret("right"), EgressURL: l.egress + liberalAccount}
}

func (l *liberal) store() *origin.Store {
	return origin.NewStore(servertest.NewClient(l.t, l.config()))
}

func (l *liberal) with(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}

func (l *liberal) count(name string) (n int) {
	l.with(func() { n = l.calls[name] })
	return n
}

func (l *liberal) serveFile(w http.ResponseWriter, r *http.Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if sent := fmt.Sprint(r.URL, r.Header); l.token != "" && strings.Contains(sent, l.token) {
		l.t.Errorf("the token went to the download address: %s", sent)
	}
	switch file := l.nodes[strings.TrimPrefix(r.URL.Path, liberalAccount)]; {
	case file == nil || file.dir:
		http.NotFound(w, r)
	case l.style:
		_, _ = w.Write(file.data) // whatever the Range
	default:
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(file.data))
	}
}

func (l *liberal) serveAPI(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls[r.URL.Path]++
	switch {
	case strings.HasPrefix(r.URL.Path, "/jsonrpc"):
		l.serveRPC(w, body)
	case l.busy:
		w.Header().Set("Retry-After", "7")
		w.WriteHeader(http.StatusTooManyRequests)
	case r.Header.Get("X-Agile-Authorization") != l.token || l.token == "":
		w.WriteHeader(http.StatusForbidden)
	default:
		code := l.post(w.Header(), r, body)
		if w.Header().Set("X-Agile-Status", strconv.Itoa(code)); code != 0 {
			w.WriteHeader(http.StatusBadRequest)
		}
	}
}

type liberalCall struct {
	ID     json.RawMessage
	Method string
	Params struct {
		Token, Username, Password, Path, OldPath, NewPath, URI, MPID string
		PageSize, MTime                                              int64
		Cookie                                                       json.RawMessage
	}
}

func (l *liberal) serveRPC(w http.ResponseWriter, body []byte) {
	var calls []liberalCall
	batch := body[0] == '['
	if !batch {
		body = slices.Concat([]byte("["), body, []byte("]"))
	}
	if err := json.Unmarshal(body, &calls); err != nil {
		l.t.Errorf("the client sent %s: %v", body, err)
	}
	var replies []object
	for _, call := range slices.Backward(calls) {
		l.calls[call.Method]++
		var result any = -10001
		if open := call.Method == "login" || call.Method == "authenticate"; open || call.Params.Token == l.token {
			result = l.call(call)
		} else if l.style {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		replies = append(replies, object{"jsonrpc": "2.0", "id": call.ID, "result": result})
	}
	if batch {
		_ = json.NewEncoder(w).Encode(replies)
	} else {
		_ = json.NewEncoder(w).Encode(replies[0])
	}
}

func (l *liberal) call(c liberalCall) any {
	p, at := c.Params, l.nodes[c.Params.Path]
	switch c.Method {
	case "login":
		if p.Password != "right" {
			return []any{nil, nil}
		}
		l.token = rand.Text()
		return []any{l.token, object{"uid": 1, "gid": 2, "path": liberalAccount}}
	case "logout", "noop":
		return object{"code": 0}
	case "makeDir2":
		return l.makeDirs(p.Path)
	case "stat":
		defer l.catchUp()
		return l.stat(at)
	case "listPath":
		return l.listPath(p.Path, p.Cookie, int(p.PageSize))
	case "deleteFile", "deleteDir":
		return l.move(p.Path, "", c.Method == "deleteDir")
	case "rename":
		return l.move(p.OldPath, p.NewPath, l.nodes[p.OldPath] != nil && l.nodes[p.OldPath].dir)
	case "setMTime":
		if at == nil {
			return -1
		}
		at.mtime = p.MTime
		return 0
	case "mediaVaultUrl":
		if l.noLinks {
			return object{"code": -60}
		}
		return object{"code": 0, "download_url": l.egress + (&url.URL{Path: liberalAccount + p.Path}).EscapedPath() + "?h=1"}
	case "fetchFileHTTP":
		return l.fetch(p.Path, p.URI)
	}
	return l.multipartCall(c)
}

func (l *liberal) catchUp() {
	for _, work := range l.later {
		work()
	}
	l.later = nil
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func (l *liberal) stat(at *node) object {
	if at == nil {
		return object{"code": -1, "uid": 0, "gid": 0, "checksum": ""}
	} else if at.dir {
		return object{"code": 0, "type": 1, "mtime": at.mtime, "ctime": 1, "checksum": ""}
	}
	return object{"code": 0, "type": 2, "mtime": at.mtime, "ctime": 1, "size": len(at.data), "checksum": checksum(at.data)}
}

func (l *liberal) makeDirs(dir string) int {
	if at := l.nodes[dir]; at != nil && l.style {
		return -2
	}
	for ; dir != "/"; dir = path.Dir(dir) {
		if at := l.nodes[dir]; at != nil && !at.dir {
			return -2
		} else if at == nil {
			l.nodes[dir] = &node{dir: true}
		}
	}
	return 0
}

func (l *liberal) children(dir string) (names []string) {
	for p := range l.nodes {
		if p != "/" && path.Dir(p) == dir {
			names = append(names, p)
		}
	}
	slices.SortFunc(names, func(a, b string) int { return strings.Compare(checksum([]byte(a)), checksum([]byte(b))) })
	return names
}

// listPath pages by offset, in short pages, with an empty one in the middle and another at the end.
func (l *liberal) listPath(dir string, rawCookie json.RawMessage, size int) object {
	if at := l.nodes[dir]; at == nil || !at.dir {
		return object{"code": -1}
	} else if size > 10_000 {
		return object{"code": -12}
	}
	var cookie string
	var page, offset int
	_ = json.Unmarshal(rawCookie, &cookie)
	_, _ = fmt.Sscan(cookie, &page, &offset)
	if size = min(size, 70); page == 1 {
		size = 0
	}
	result, seen, more := object{"code": 0}, map[bool]int{}, false
	lists := map[bool][]object{true: {}, false: {}}
	for _, p := range l.children(dir) {
		at := l.nodes[p]
		if seen[at.dir]++; seen[at.dir] <= offset {
			continue
		}
		if more = true; seen[at.dir] > offset+size {
			continue
		}
		item := l.stat(at)
		if l.style {
			item["hash"], item["ctype"] = item["checksum"], 17
			delete(item, "checksum")
			item = object{"stat": item}
		}
		item["name"] = path.Base(p)
		lists[at.dir] = append(lists[at.dir], item)
	}
	if result["dirs"], result["files"], result["cookie"] = lists[true], lists[false], nil; more {
		result["cookie"] = fmt.Sprint(page+1, offset+size)
	}
	return result
}

// move renames, or without a target, deletes.
func (l *liberal) move(from, to string, dir bool) int {
	switch at := l.nodes[from]; {
	case at == nil || at.dir != dir:
		return -1
	case len(l.children(from)) > 0:
		return -7
	case l.nodes[to] != nil && l.style:
		return -3
	case l.nodes[to] != nil:
		return -2
	case to != "":
		l.nodes[to] = at
	}
	delete(l.nodes, from)
	return 0
}

func (l *liberal) fetch(to, uri string) int {
	source, err := url.Parse(uri)
	if l.busy {
		return -56
	} else if err != nil || "/"+source.Host != liberalAccount {
		return -14
	}
	if from := l.nodes[source.Path]; from != nil {
		l.later = append(l.later, func() { l.nodes[to] = &node{data: from.data, mtime: time.Now().Unix()} })
	}
	return 0
}

// target applies the hosted service's rules for names.
func (l *liberal) target(r *http.Request) (file string, mtime int64, legal bool) {
	dir, name := r.Header.Get("X-Agile-Directory"), r.Header.Get("X-Agile-Basename")
	legal = len(name) <= 255 && !strings.Contains(dir+"/"+name, "..")
	if r.Header.Get("X-Agile-Encoding") == "UTF8" {
		dir, _ = url.QueryUnescape(dir)
		name, _ = url.QueryUnescape(name)
	}
	if mtime, _ = strconv.ParseInt(r.Header.Get("X-Agile-MTime"), 10, 64); mtime == 0 {
		mtime = time.Now().Unix()
	}
	return path.Join(dir, name), mtime, legal
}

func (l *liberal) post(reply http.Header, r *http.Request, body []byte) int {
	reply.Set("X-Agile-Checksum", checksum(body))
	if r.URL.Path != "/post/raw" {
		return l.multipartPost(reply, r, body)
	}
	file, mtime, legal := l.target(r)
	switch want := r.Header.Get("X-Agile-Checksum"); {
	case !legal:
		return -8
	case r.Header.Get("X-Agile-Content-Type") != "":
		return -33
	case l.nodes[path.Dir(file)] == nil:
		return -3
	case want != "" && want != checksum(body) && !l.carelessPut:
		return -26
	}
	l.nodes[file] = &node{data: body, mtime: mtime}
	return 0
}
