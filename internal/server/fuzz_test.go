package server

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"ferry/internal/server/auth"
)

func FuzzCookie(f *testing.F) {
	for _, seed := range []string{"", "AAAAAAAAAAEAAAAAAAAAAQ==", "AAAAAAAAAAEAAAAAAAAAQ==", "/////////////////////w==", "../..", "0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if cookie, err := parseCookie(text); err == nil {
			if again, err := parseCookie(formatCookie(cookie)); again != cookie || err != nil {
				t.Errorf("%q is %v, but written out it is %v, %v", text, cookie, again, err)
			}
		}
	})
}

func FuzzParams(f *testing.F) {
	for _, seed := range []string{
		`["t", "/a", 5, "", true]`, `{"token": "t", "path": "/a", "PAGESIZE": "1e3"}`, `["t", "\ud800"]`, `["t", "\\\ufffd"]`,
		`{"path": 1, "Path": 2}`, `["t", "/", -0.5]`, `["t", "/", "NaN"]`, `null`, `7`, `[[[[`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, params []byte) {
		bound, err := bind(methods["listPath"].params, params)
		if err != nil {
			return
		}
		if !bound.has("path") || !utf8.ValidString(bound.text("path")) {
			t.Errorf("%s was bound with the path %q", params, bound.text("path"))
		}
		if size, ok := bound.number("pagesize", 1, 10); ok && (size < 0 || size > 10) {
			t.Errorf("%s gives the page size %d", params, size)
		}
	})
}

// FuzzCalls checks that whatever a user sends is answered in JSON, and neither
// shows nor touches anything outside the user's root.
func FuzzCalls(f *testing.F) {
	names := slices.Sorted(maps.Keys(methods))
	for i := range names {
		for _, params := range []string{``, `, "/a"`, `, "/a", "/b"`, `, "../hidden", 1`, `, "/a", "http://bob/../hidden"`, `, "/", 9, "AAAA", true`} {
			f.Add(uint8(i), params)
		}
	}
	dir := f.TempDir()
	hidden := filepath.Join(dir, "hidden")
	s, err := New(Options{Dir: dir, StateDir: f.TempDir(), Users: []User{{Name: "bob", Password: "pw", Root: "/bob"}}})
	if err != nil || os.WriteFile(hidden, []byte("1234567"), 0o666) != nil {
		f.Fatal("cannot set up:", err)
	}
	f.Cleanup(func() { _ = s.Shutdown(f.Context()) })
	before, _ := os.Stat(hidden)
	f.Fuzz(func(t *testing.T, method uint8, params string) {
		s.EndSessions()
		_ = s.sessions.Start("token", auth.Session{Grant: auth.Grant{User: s.keys.Users["bob"], Subdir: "/"}})
		body := `{"id": 1, "method": "` + names[int(method)%len(names)] + `", "params": ["token"` + params + `]}`
		reply := httptest.NewRecorder()
		s.ServeHTTP(reply, httptest.NewRequest(http.MethodPost, "/jsonrpc2", strings.NewReader(body)))
		if text := reply.Body.String(); text != "" && !json.Valid(reply.Body.Bytes()) || strings.Contains(text, `"size":7,`) && !strings.Contains(params, "size") {
			t.Errorf("%s gave %s", body, text)
		}
		entries, _ := os.ReadDir(dir)
		if after, err := os.Stat(hidden); err != nil || !after.ModTime().Equal(before.ModTime()) || len(entries) != 2 {
			t.Errorf("%s reached outside the root", body)
		}
	})
}
