package server_test

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/local"
	"ferry/internal/server"
	"ferry/internal/server/servertest"
	"ferry/internal/test/storetest"
)

// site talks to a server in raw HTTP, as a script would. The server has the
// users alice (everything), bob (/bob) and reader (everything, read-only), whose
// password is "pw", and keeps its state in the served folder.
type site struct {
	*testing.T
	*servertest.Server
	opts  server.Options
	token string            // alice's
	vars  *strings.Replacer // expands $names in params, headers and wanted results
	pairs []string
}

func start(t *testing.T, changes ...func(*server.Options)) *site {
	s := &site{T: t}
	s.Server = servertest.Start(t, func(o *server.Options) {
		o.StateDir = ""
		o.Users = []server.User{{Name: "alice", Password: "pw"}, {Name: "bob", Password: "pw", Root: "bob"}, {Name: "reader", Password: "pw", ReadOnly: true}}
		for _, change := range changes {
			change(o)
		}
		s.opts = *o
	})
	s.set("URL", s.URL)
	s.set("LONG", strings.Repeat("x", 256))
	s.token = s.logIn("alice", "/")
	s.set("T", s.token)
	s.set("BOB", s.logIn("bob", "/"))
	s.set("READER", s.logIn("reader", "/"))
	return s
}

func (s *site) set(name, value string) {
	s.pairs = append([]string{"$" + name, value}, s.pairs...)
	s.vars = strings.NewReplacer(s.pairs...)
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) logIn(user, subdir string) string {
	s.Helper()
	return s.wantHTTP("GET /account/login", "", 200, 0, "Username: "+user, "Password: pw", "Subdir: "+subdir).Header.Get("X-Agile-Token")
}

// sharingState starts another server as after a restart.
func (s *site) sharingState() *site { return start(s.T, func(o *server.Options) { *o = s.opts }) }

// behind returns the served files as another tool finds them.
func (s *site) behind(name string) (client.Store, string) {
	if s.opts.Store == nil {
		return local.New(), client.LocalPath(filepath.Join(s.Dir, name)).Path
	}
	return s.opts.Store, path.Join(s.Dir, name)
}

// write puts a file among the served ones by hand.
func (s *site) write(name, content string) {
	s.Helper()
	store, file := s.behind(name)
	if s.opts.Store == nil {
		file = filepath.Join(s.Dir, name)
		s.must(errors.Join(os.MkdirAll(filepath.Dir(file), 0o777), os.WriteFile(file, []byte(content), 0o666)))
		return
	}
	if !client.FactsOf(store).ImpliesFolders {
		s.must(store.Mkdir(s.Context(), path.Dir(file)))
	}
	src := client.Bytes([]byte(content), time.Now())
	src.Replace = true
	_, err := store.Put(s.Context(), file, src)
	s.must(err)
}

func (s *site) wantFile(name, want string) {
	s.Helper()
	store, file := s.behind(name)
	if got := storetest.Read(s.T, store, file); string(got) != want {
		s.Errorf("%s holds %d bytes, %.80q, want %d, %.80q", name, len(got), got, len(want), want)
	}
}

func (s *site) wantMissing(name string) {
	s.Helper()
	store, file := s.behind(name)
	if _, err := store.Stat(s.Context(), file); !errors.Is(err, client.ErrNotFound) {
		s.Errorf("%s should not exist: %v", name, err)
	}
}

type response struct {
	*http.Response
	text string
}

// splitHeader puts "X-Agile-" in front of a header, unless it begins with "!".
func (s *site) splitHeader(header string) (name, value string) {
	name, value, _ = strings.Cut(strings.TrimPrefix("X-Agile-"+s.vars.Replace(header), "X-Agile-!"), ": ")
	return name, value
}

// send takes "METHOD /path" or "METHOD URL".
func (s *site) send(request string, body io.Reader, headers ...string) response {
	s.Helper()
	method, address, _ := strings.Cut(s.vars.Replace(request), " ")
	if strings.HasPrefix(address, "/") {
		address = s.URL + address
	}
	req, err := http.NewRequestWithContext(s.Context(), method, address, body)
	s.must(err)
	for _, header := range headers {
		if header != "" {
			req.Header.Set(s.splitHeader(header))
		}
	}
	resp, err := http.DefaultTransport.RoundTrip(req)
	s.must(err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	s.must(err)
	return response{resp, string(text)}
}

func (s *site) wantHTTP(request, body string, status, code int, headers ...string) response {
	s.Helper()
	got := s.send(request, strings.NewReader(body), headers...)
	if got.StatusCode != status || got.Header.Get("X-Agile-Status") != strconv.Itoa(code) {
		s.Errorf("%s %.200q: got %d and code %q (%s), want %d and %d", request, headers, got.StatusCode, got.Header.Get("X-Agile-Status"), got.text, status, code)
	}
	return got
}

func (s *site) wantHeaders(got response, headers ...string) {
	s.Helper()
	for _, header := range headers {
		if name, want := s.splitHeader(header); got.Header.Get(name) != want {
			s.Errorf("%s is %q, want %q", name, got.Header.Get(name), want)
		}
	}
}

// call takes "method params", and returns the result or else the error.
func (s *site) call(call string) json.RawMessage {
	s.Helper()
	method, params, _ := strings.Cut(s.vars.Replace(call), " ")
	got := s.send("POST /jsonrpc2", strings.NewReader(fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":%s}`, method, params)))
	var reply struct{ Result, Error json.RawMessage }
	s.must(json.Unmarshal([]byte(got.text), &reply))
	if reply.Error != nil {
		return json.RawMessage(`{"error":` + string(reply.Error) + `}`)
	}
	return reply.Result
}

// field returns one string member of a call's result.
func (s *site) field(call, name string) (value string) {
	s.Helper()
	var result map[string]json.RawMessage
	s.must(json.Unmarshal(s.call(call), &result))
	s.must(json.Unmarshal(result[name], &value))
	return value
}

// script runs lines of "method params => result", in order.
func (s *site) script(lines string) {
	s.Helper()
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		if call, want, ok := strings.Cut(strings.TrimSpace(line), " => "); ok {
			s.wantJSON(call, string(s.call(call)), want)
		}
	}
}

func (s *site) wantJSON(what, got, want string) {
	s.Helper()
	var gotValue, wantValue any
	s.must(json.Unmarshal([]byte(s.vars.Replace(want)), &wantValue))
	if json.Unmarshal([]byte(got), &gotValue) != nil || !matches(gotValue, wantValue) {
		s.Errorf("%.200s\n got %.400s\nwant %s", what, got, want)
	}
}

// matches lets an object have more members than are wanted. The wanted "*" is
// anything but null, and "-" is a member that must be absent.
func matches(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for name, member := range want {
			value, present := object[name]
			ok = ok && (member == "-" && !present || present && matches(value, member))
		}
		return ok
	case []any:
		array, ok := got.([]any)
		ok = ok && len(array) == len(want)
		for i := range want {
			ok = ok && matches(array[i], want[i])
		}
		return ok
	}
	return want == "*" && got != nil || reflect.DeepEqual(got, want)
}

func sum(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
