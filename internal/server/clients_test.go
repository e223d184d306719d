package server_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"ferry/internal/server"
)

// These tests are about what public clients do where the guide is silent.

// filePage reads a page of listFile as JavaScript does.
type filePage struct {
	Code   int
	Cookie float64
	List   []struct{ Name string }
}

func (s *site) listFile(dir string, size int, cookie float64) (page filePage) {
	s.Helper()
	s.must(json.Unmarshal(s.call(fmt.Sprintf(`listFile ["$T", %q, %d, %.0f]`, dir, size, cookie)), &page))
	if page.Cookie > math.MaxInt32 {
		s.Errorf("the cookie %.0f does not fit 32 bits", page.Cookie)
	}
	return page
}

// listAll takes a short page for the last.
func (s *site) listAll(dir string, size int, next func(sent float64, got filePage) float64) (names []string) {
	s.Helper()
	for cookie := 0.0; ; {
		page := s.listFile(dir, size, cookie)
		for _, entry := range page.List {
			names = append(names, entry.Name)
		}
		if page.Code != 0 {
			s.Fatalf("after %d files, the listing gave %d", len(names), page.Code)
		} else if cookie = next(cookie, page); len(page.List) < size || cookie == 0 {
			return slices.Sorted(slices.Values(names))
		}
	}
}

func asGiven(_ float64, got filePage) float64 { return got.Cookie }

func (s *site) writeMany(format string, count int) (names []string) {
	for i := range count {
		s.write(fmt.Sprintf(format, i), "x")
		names = append(names, fmt.Sprintf(format[strings.LastIndex(format, "/")+1:], i))
	}
	return names
}

func (s *site) wantNames(how string, got, want []string) {
	s.Helper()
	if !slices.Equal(got, want) {
		s.Errorf("%s lists %d names, %.5q, want %d", how, len(got), got, len(want))
	}
}

func TestCookies(t *testing.T) {
	everywhere(t, func(s *site) {
		want := s.writeMany("d/%02d", 11)
		s.wantNames("handing the cookie back", s.listAll("/d", 3, asGiven), want)
		s.wantNames("counting", s.listAll("/d", 3, func(sent float64, _ filePage) float64 { return sent + 3 }), want)
		s.wantNames("counting in new sessions", s.listAll("/d", 3, func(sent float64, _ filePage) float64 {
			s.set("T", s.logIn("alice", "/"))
			return sent + 3
		}), want)

		cookie := s.listFile("/d", 3, 0).Cookie
		if first, again := s.listFile("/d", 3, cookie), s.listFile("/d", 3, cookie); len(first.List) != 3 || !slices.Equal(first.List, again.List) {
			s.Errorf("a page is %v, and asked for again it is %v", first.List, again.List)
		}
		for what, page := range map[string]filePage{
			"a cookie that was added to": s.listFile("/d", 3, cookie+3), "another folder's cookie": s.listFile("/bob", 3, cookie),
		} {
			if page.Code != -11 {
				s.Errorf("%s gave %+v", what, page)
			}
		}
	})
}

func TestAThousandFilesFromJavaScript(t *testing.T) {
	s := start(t)
	want := s.writeMany("d/%04d", 1000)
	s.wantNames("a client of doubles", s.listAll("/d", 7, asGiven), want)
}

func TestAPageIsShortOnlyAtTheEnd(t *testing.T) {
	onDisk := start(t)
	onDisk.writeMany("d/a%d/inner", 6000)
	files := onDisk.writeMany("d/z%d", 10)
	if page := onDisk.listFile("/d", 100, 0); len(page.List) != len(files) || page.Cookie != 0 {
		t.Errorf("one page has %d files and the cookie %.0f", len(page.List), page.Cookie)
	}
}

func TestOlderCallsAndSpellings(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("a.txt", "hello")
		s.write("full/file", "x")
		s.script(`
			makeDir ["$T", "/empty"] => 0
			deleteObject ["$T", "/empty"] => 0
			stat ["$T", "/empty"] => {"code": -1}
			deleteObject ["$T", "/empty"] => -1
			deleteObject ["$T", "/full"] => -7

			copyFile ["$T", "/nothing", "/b"] => -1
			copyFile ["$T", "/a.txt", "/nothing/b"] => -2
			renameFile ["$T", "/a.txt", "/b.txt"] => 0

			fetchFileHTTP ["$T", "/1", "http://alice/b.txt", null, null, null, 0, 0, 0, "POLICY"] => 0
			fetchFileHTTP ["$T", "/new/2", "http://alice/b.txt", null, null, null, 0, 0, 1, "COMPLETE"] => 0
			fetchFileHTTP {"token": "$T", "path": "/3", "uri": "http://alice/b.txt", "priority": 0} => 0
			fetchFileHTTP ["$T", "/newer/4", "http://alice/b.txt", null, null, null, 0, 1, 0, "COMPLETE"] => -3`)
		for _, name := range []string{"1", "new/2", "3"} {
			s.await(`stat ["$T", "`+name+`"]`, `{"size": 5}`)
		}

		body, contentType := form("uploadFile=x")
		s.wantHeaders(s.wantHTTP("POST /post/file?token=$T", body, 200, 0, contentType, "!X-Content-Type: auto"), "!X-Llnw-Status: 0")
		s.wantHeaders(s.wantHTTP("POST /post/file?token=$T", body, 400, -3, contentType, "Directory: /nothing"), "!X-Llnw-Status: -3")
	})
}

func TestFetchLogsInToItsSource(t *testing.T) {
	source := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/file" {
			http.Redirect(w, r, "/file", http.StatusFound)
			return
		}
		user, password, _ := r.BasicAuth()
		fmt.Fprint(w, user, ":", password)
	}))
	defer source.Close()
	s := start(t, func(o *server.Options) { o.FetchHosts = []string{source.Listener.Addr().String()} })
	s.script(`fetchFileHTTP ["$T", "/a", "` + source.URL + `/moved", "al", "pass", "basic", 0, 0, 0, "POLICY"] => 0`)
	s.await(`stat ["$T", "/a", true]`, `{"checksum": "`+sum("al:pass")+`"}`)
}

// The vendor's SDK reads these members as 32-bit integers, and wants them above zero.
func TestDetailsAsTheVendorsSDKReadsThem(t *testing.T) {
	everywhere(t, func(s *site) {
		s.wantHTTP("POST /post/raw", "foo", 200, 0, "Authorization: $T", "Basename: file")
		s.script(`listPath ["$T", "/", 100, null, true] => {"files": [{"size": 3, "stat": {"size": 3, "ctype": 0, "hash": "` + sum("foo") + `"}}]}`)
		type entry struct {
			Stat struct{ CTime, MTime, UID, GID int32 }
		}
		for _, method := range []string{"listDir", "listFile", "listPath"} {
			var result struct{ List, Dirs, Files []entry }
			s.must(json.Unmarshal(s.call(method+` {"token": "$T", "path": "/", "stat": true}`), &result))
			entries := slices.Concat(result.List, result.Dirs, result.Files)
			if len(entries) == 0 || slices.ContainsFunc(entries, func(e entry) bool { return min(e.Stat.CTime, e.Stat.MTime, e.Stat.UID, e.Stat.GID) <= 0 }) {
				s.Errorf("%s gave %+v", method, entries)
			}
		}
	})
}

func TestUploadsArePagedByCounting(t *testing.T) {
	s := start(t)
	ids := map[string]string{}
	for _, name := range []string{"EARLIER", "LATER"} {
		ids[name] = s.field(`createMultipart ["$T", "/file"]`, "mpid")
		for number := range 3 {
			s.piece(ids[name], number+1, "x")
		}
	}
	for id := range maps.Values(ids) {
		s.script(`listMultipartPiece ["$T", "` + id + `", 2, 2] => {"cookie": 3, "pieces": [{"number": 3}]}`)
	}
	s.script(`
		createMultipart ["$BOB", "/first"] => {"code": 0}
		createMultipart ["$BOB", "/second"] => {"code": 0}
		listMultipart ["$BOB", 1, 1] => {"cookie": 2, "multipart": [{"path": "/bob/second"}]}`)
}
