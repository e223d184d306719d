package server_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// The tables in this file follow the guide's return codes, call by call.

func TestLoginCalls(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("sub/file", "x")
		s.script(`
		login ["alice", "pw"] => ["*", {"uid": "*", "gid": "*", "path": "-"}]
		login {"username": "alice", "password": "pw", "detail": true} => ["*", {"path": "/alice"}]
		login ["alice", "wrong"] => [null, null]
		login ["nobody", "pw"] => [null, null]
		login ["", "pw"] => -40
		login ["alice", ""] => -41
		login ["alice"] => {"error": {"code": -32603}}

		authenticate ["alice", "pw"] => {"code": 0, "token": "*", "uid": "*", "gid": "*", "path": "/alice"}
		authenticate ["alice", "pw", "86400", "sub"] => {"code": 0, "path": "/alice/sub"}
		authenticate ["alice", "pw", 86401, "/sub"] => {"code": -34, "token": null, "uid": 0, "gid": 0, "path": "/alice/sub"}
		authenticate ["alice", "pw", -1] => {"code": -34}
		authenticate ["", "pw"] => {"code": -40}
		authenticate ["alice", ""] => {"code": -41}
		authenticate {"username": "alice", "password": "pw", "subdir": "/nothing"} => {"code": -47}
		authenticate ["alice", "pw", 60, "/sub/file"] => {"code": -47}
		authenticate ["bob", "pw", 60, "../sub"] => {"code": -47}
		authenticate ["alice", "wrong", 60, "/nothing"] => {"code": -10001, "token": null}
		authenticate [] => {"code": -10001}

		ping [] => {"code": 0, "operation": "pong"}
		ping [4] => {"code": 0, "operation": 4}
		noop {"token": "$T", "operation": {"any": ["type"]}} => {"code": 0, "operation": {"any": ["type"]}}
		checkToken ["$BOB"] => {"code": 0, "age": "*", "uid": "*", "gid": "*", "path": "/bob", "username": "bob"}
		initKeyPair ["$T"] => {"code": 0, "access_key": "*", "secret_key": "*"}
		initKeyPair ["$READER"] => -10004

		updateSession ["$T", -1] => -34
		updateSession ["$T"] => 0
		updateSession ["$T", 7200] => -1
		logout ["$T"] => 0
		logout ["$T"] => -1
		noop ["$T"] => {"code": -10001}
		noop [null] => {"code": -10001}
		noop ["$BOB"] => {"code": 0, "operation": "pong"}`)
	})
}

func TestAuthenticateEndsTheTokensOfLogin(t *testing.T) {
	s := start(t)
	var first []any
	s.must(json.Unmarshal(s.call(`login ["alice", "pw"]`), &first))
	s.set("FIRST", first[0].(string))
	s.set("SECOND", s.field(`authenticate ["alice", "pw"]`, "token"))
	s.script(`
		authenticate ["alice", "pw"] => {"code": 0}
		noop ["$FIRST"] => {"code": -10001}
		noop ["$SECOND"] => {"code": 0}`)
}

func TestEveryCallChecksTheTokenAndTheRightToWrite(t *testing.T) {
	s := start(t)
	for _, c := range []struct {
		calls, params string
		bare, writes  bool
	}{
		{"updateSession", ``, true, false},
		{"noop checkToken listMultipart getMultipartStatusMap", ``, false, false},
		{"listDir listFile listPath stat mediaVaultUrl getMultipartStatus listMultipartPiece", `, "/a"`, false, false},
		{"createMultipart completeMultipart", `, "/a"`, false, true},
		{"makeDir makeDir2 deleteDir deleteFile deleteObject abortMultipart restartMultipart", `, "/a"`, true, true},
		{"rename setMTime setContentType fetchFileHTTP copyFile", `, "/a", "1"`, true, true},
	} {
		shape := map[bool]string{true: "%d", false: `{"code": %d}`}[c.bare]
		for name := range strings.FieldsSeq(c.calls) {
			s.script(fmt.Sprintf(`%s ["wrong"%s] => `+shape, name, c.params, -10001))
			if c.writes {
				s.script(fmt.Sprintf(`%s ["$READER"%s] => `+shape, name, c.params, -6))
			}
		}
	}
	s.script(`initKeyPair ["wrong"] => -10001`)
}

func TestDirectoryCalls(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("file", "x")
		s.set("DEEP", strings.Repeat("/abcdefg", 513))
		s.script(`
		makeDir ["$T", "/a"] => 0
		makeDir ["$T", "/a"] => 0
		makeDir {"token": "$T", "path": "no slash"} => 0
		makeDir ["$T", ""] => -1
		makeDir ["$T", "/file"] => -2
		makeDir ["$T", "/x/y"] => -3
		makeDir ["$T", "/$LONG"] => -8
		makeDir ["$T", "/nul\u0000"] => -8
		makeDir2 ["$T", "a/b/c/"] => 0
		makeDir2 ["$T", "/"] => 0
		makeDir2 ["$T", ""] => -1
		makeDir2 ["$T", "/file/below"] => -2
		makeDir2 ["$T", "$DEEP"] => -8
		deleteDir ["$T", "/a/b"] => -7
		deleteDir ["$T", "/a/b/c"] => 0
		deleteDir ["$T", "/a/b/c"] => -1
		deleteDir ["$T", "/file"] => -1
		deleteDir ["$BOB", "/"] => -6`)
	})
}

func TestFileCalls(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("d/a.txt", "hello")
		s.write("d/other", "x")
		s.set("SUM", sum("hello"))
		s.script(`
		stat ["$T", "d/a.txt"] => {"code": 0, "type": 2, "size": 5, "ctime": "*", "mtime": "*", "checksum": "-", "uid": "-"}
		stat ["$T", "/d/a.txt", "true"] => {"checksum": "$SUM", "mimetype": "text/plain", "uid": "*", "gid": "*"}
		stat ["$T", "/", true] => {"code": 0, "type": 1, "checksum": "", "size": "-", "mimetype": "-"}
		stat ["$T", "/nothing/here"] => {"code": -1, "uid": 0, "gid": 0, "checksum": ""}

		setContentType ["$T", "/d/a.txt", "image/png"] => 0
		setContentType ["$T", "/d", "image/png"] => 0
		setContentType ["$T", "/d/nothing", "image/png"] => -1
		setContentType ["$T", "/nothing/a", "image/png"] => -3
		setContentType ["$T", "/$LONG", "image/png"] => -8
		setContentType {"token": "$T", "path": "/d/a.txt", "content_type": "made/up"} => -33

		setMTime ["$T", "/d/a.txt", "1450392160"] => 0
		setMTime ["$T", "/d", 1450392160.5] => 0
		stat ["$T", "/d"] => {"mtime": 1450392160}
		setMTime ["$T", "/nothing", 1] => -1
		setMTime ["$T", "/$LONG", 1] => -8
		setMTime ["$T", "/d", -1] => -27
		setMTime ["$T", "/d", "soon"] => -27

		rename ["$T", "/nothing", "/b"] => -1
		rename ["$T", "/d/a.txt", "/d/a.txt"] => -1
		rename ["$T", "/d/a.txt", "/d/other"] => -2
		rename ["$T", "/d/a.txt", "/nothing/b"] => -3
		rename ["$T", "/d", "/e"] => -7
		rename {"token": "$T", "oldpath": "/d/a.txt", "newpath": "b.txt"} => 0
		stat ["$T", "/b.txt", true] => {"checksum": "$SUM", "mimetype": "image/png", "mtime": 1450392160}

		deleteFile ["$T", "/*"] => -1
		deleteFile ["$T", "/d"] => -1
		deleteObject ["$T", "/d/other"] => 0
		rename ["$T", "/d", "/d/inside"] => -7
		rename ["$T", "/d", "/e"] => 0

		mediaVaultUrl ["$T", "/not yet"] => {"code": 0, "message": "success", "download_url": "*", "preview_url": "*"}
		mediaVaultUrl ["$T", "/b.txt", 2147483648] => {"code": 0}
		mediaVaultUrl ["$T", "/e"] => {"code": -2}
		mediaVaultUrl ["$T", "/$LONG"] => {"code": -8}
		mediaVaultUrl ["$T", "/b.txt", 2147483649] => {"code": -34}`)
		s.write("b.txt", "edited by hand")
		s.set("SUM", sum("edited by hand"))
		s.script(`stat ["$T", "/b.txt", true] => {"checksum": "$SUM", "mimetype": "text/plain"}`)
	})
}

func TestListCalls(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("d/sub/inner", "")
		s.write("d/a.txt", "hello")
		s.set("SUM", sum("hello"))
		s.script(`
		listDir ["$T", "/d"] => {"code": 0, "cookie": 0, "list": [{"name": "sub", "type": 1, "stat": "-"}]}
		listDir ["$T", "/d", 4, false, true] => {"list": [{"stat": {"ctime": "*", "mtime": "*", "uid": "*", "gid": "*", "size": "-"}}]}
		listFile {"token": "$T", "path": "/d", "pageSize": "10000", "stat": true} => {"list": [{"name": "a.txt", "type": 2, "stat": {"size": 5, "checksum": "$SUM", "mimetype": "text/plain"}}]}
		listPath ["$T", "/d", 1, null] => {"code": 0, "cookie": null, "dirs": [{"name": "sub", "mtime": "-"}], "files": [{"name": "a.txt", "size": "-"}], "others": "-"}
		listPath ["$T", "/d", 1, "", true] => {"dirs": [{"mtime": "*"}], "files": [{"size": 5, "checksum": "$SUM"}]}
		listPath ["$BOB", "/"] => {"code": 0, "cookie": null, "dirs": [], "files": []}
		listPath ["$T", "/$LONG"] => {"code": -8}
		listPath ["$T", "/d", 1, "//////////8AAAAAAAAAAA=="] => {"code": -11}`)
		for _, name := range []string{"listDir", "listFile", "listPath"} {
			s.script(strings.ReplaceAll(`
			LIST ["$T", "/nothing"] => {"code": -1}
			LIST ["$T", "/d/a.txt"] => {"code": -1}
			LIST ["$T", "/d", 1, "-1"] => {"code": -11}
			LIST ["$T", "/d", 10001] => {"code": -12}
			LIST ["$T", "/d", 0] => {"code": -12}`, "LIST", name))
		}
	})
}

// Thousands of files also make pages that pass over many to find a few folders.
func TestPagingListsEachEntryOnce(t *testing.T) {
	const files, dirs = 5000, 3
	s := start(t)
	for i := range files {
		s.write(fmt.Sprint("bob/file-", i), "")
	}
	for i := range dirs {
		s.write(fmt.Sprint("bob/dir-", i, "/inner"), "")
	}
	seen := map[string]int{}
	for cookie := new(""); cookie != nil; {
		var page struct {
			Cookie      *string
			Dirs, Files []struct{ Name string }
		}
		s.must(json.Unmarshal(s.call(`listPath ["$BOB", "/", 300, "`+*cookie+`"]`), &page))
		if cookie = page.Cookie; len(page.Files) > 300 {
			t.Errorf("a page has %d files", len(page.Files))
		}
		for _, entry := range append(page.Dirs, page.Files...) {
			if seen[entry.Name]++; seen[entry.Name] > 1 {
				t.Errorf("%s is listed again", entry.Name)
			}
			if runtime.GOOS == "linux" { // where deleting while paging skips nothing
				s.must(os.RemoveAll(filepath.Join(s.Dir, "bob", entry.Name)))
			}
		}
	}
	if len(seen) != files+dirs {
		t.Errorf("listed %d entries, want %d", len(seen), files+dirs)
	}
}

// await repeats a call until it has the wanted result.
func (s *site) await(call, want string) {
	s.Helper()
	var got, wanted any
	s.must(json.Unmarshal([]byte(s.vars.Replace(want)), &wanted))
	for deadline := time.Now().Add(time.Minute); !matches(got, wanted); time.Sleep(5 * time.Millisecond) {
		if s.must(json.Unmarshal(s.call(call), &got)); time.Now().After(deadline) {
			s.Fatalf("%s gives %v, never %s", call, got, want)
		}
	}
}

func TestFetchCalls(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("a +é.txt", "hello")
		s.set("LINK", s.field(`mediaVaultUrl ["$T", "/a +é.txt"]`, "download_url"))
		s.set("URI", "http://alice/a%20+%C3%A9.txt")
		s.script(`
		fetchFileHTTP ["$T", "/1", "$URI"] => 0
		fetchFileHTTP {"token": "$T", "path": "/new/2", "uri": "$URI", "flags": 1} => 0
		fetchFileHTTP ["$T", "/newer/3", "$URI", "FF_CREATE_DESTDIR"] => 0
		fetchFileHTTP ["$T", "/4", "$URL/alice/a%20+%C3%A9.txt"] => 0
		fetchFileHTTP ["$BOB", "/5", "$LINK"] => 0
		copyFile ["$T", "/6", "$URI"] => 0
		copyFile ["$T", "/a +é.txt", "/7"] => 0
		fetchFileHTTP ["$T", "/nothing/x", "$URI"] => -3
		fetchFileHTTP ["$T", "/x", "$URI", 2] => -13
		fetchFileHTTP ["$T", "/x", "http://alice/a +é.txt"] => -14
		fetchFileHTTP ["$T", "/x", "http://alice/nothing"] => -14
		fetchFileHTTP ["$T", "/x", "file://alice/1"] => -14`)
		for _, name := range []string{"1", "new/2", "newer/3", "4", "bob/5", "6", "7"} {
			s.await(`stat ["$T", "`+name+`", true]`, `{"checksum": "`+sum("hello")+`"}`)
		}
	})
}

func (s *site) piece(id string, number int, content string) {
	s.Helper()
	s.wantHTTP("POST /multipart/piece", content, 200, 0, "Authorization: $T", "Multipart: "+id, fmt.Sprint("Part: ", number))
}

func TestMultipartCalls(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("d/keep", "")
		s.set("ID", s.field(`createMultipart ["$T", "/d/movie.mpg", "", 1437426380]`, "mpid"))
		s.set("BARE", s.field(`createMultipart {"token": "$T", "path": "bare"}`, "mpid"))
		s.script(`
		createMultipart ["$T", "/$LONG"] => {"code": -16}
		createMultipart ["$T", "/a", "", "soon"] => {"code": -20}
		createMultipart ["$T", "/a", "made/up"] => {"code": -21}
		createMultipart ["$T", "/nothing/a"] => {"code": -23}
		getMultipartStatus ["$T", "$ID"] => {"code": 0, "state": 1, "numpieces": 0, "error": 0, "created": "*", "mtime": 1437426380, "path": "/alice/d/movie.mpg", "content_type": "video/mpeg"}
		getMultipartStatus ["$T", "$BARE"] => {"content_type": "-"}
		getMultipartStatusMap ["$T"] => {"code": 0, "map": {"0": "UNKNOWN", "2": "READY", "10": "ABORT", "12": "FAILED"}}
		getMultipartStatusMap ["$T", "piece"] => {"map": {"2": "-", "10": "SKIPPED", "13": "FAILED"}}
		getMultipartStatusMap ["$T", "other"] => {"code": -19}
		listMultipart ["$T", 0, 1] => {"code": 0, "cookie": 1, "multipart": [{"mpid": "$ID", "uid": "*", "gid": "*", "state": 1, "error": 0}]}
		listMultipart {"token": "$T", "cookie": 1, "pagesize": 5} => {"cookie": 2, "multipart": [{"mpid": "$BARE"}]}
		listMultipart ["$T", 2] => {"cookie": 0, "multipart": []}
		listMultipart ["$T", -1] => {"code": -3}
		listMultipart ["$T", 0, 0] => {"code": -14}
		completeMultipart ["$T", "$ID"] => {"code": -4}`)
		s.piece("$ID", 2, "wrong")
		s.script(`completeMultipart ["$T", "$ID"] => {"code": -5}`)
		s.piece("$ID", 1, "one ")
		s.piece("$ID", 2, "two")
		s.script(`
		getMultipartStatus ["$T", "$ID"] => {"state": 2, "numpieces": 2}
		listMultipartPiece ["$T", "$ID"] => {"code": 0, "cookie": 3, "pieces": [{"number": 2, "size": 5, "state": 8}, {"number": 1}, {"number": 2, "size": 3, "state": 1, "error": 0}]}
		listMultipartPiece ["$T", "$ID", 3] => {"cookie": 0, "pieces": []}
		listMultipartPiece ["$T", "$ID", "x"] => {"code": -3}
		listMultipartPiece ["$T", "$ID", 0, -1] => {"code": -14}
		restartMultipart ["$T", "$ID"] => -22
		stat ["$T", "/d/movie.mpg"] => {"code": -1}

		abortMultipart ["$T", "$BARE"] => 0
		abortMultipart ["$T", "$BARE"] => -17
		completeMultipart ["$T", "$BARE"] => {"code": -17}
		getMultipartStatus ["$T", "$BARE"] => {"state": 10}

		deleteFile ["$T", "/d/keep"] => 0
		deleteDir ["$T", "/d"] => 0
		completeMultipart ["$T", "$ID"] => {"code": 0, "numpieces": 2}
		completeMultipart ["$T", "$ID"] => {"code": -8}`)
		s.await(`getMultipartStatus ["$T", "$ID"]`, `{"state": 12, "error": -23}`)
		s.script(`
		makeDir ["$T", "/d"] => 0
		restartMultipart ["$T", "$ID"] => 0`)
		s.await(`getMultipartStatus ["$T", "$ID"]`, `{"state": 6, "error": 0}`)
		s.wantFile("d/movie.mpg", "one two")
		s.script(`
		stat ["$T", "/d/movie.mpg", true] => {"mtime": 1437426380, "mimetype": "video/mpeg", "checksum": "` + sum("one two") + `"}
		abortMultipart ["$T", "$ID"] => -18`)

		for _, stranger := range []string{`"$BOB", "$ID"`, `"$T", "../state.db"`} {
			s.script(strings.ReplaceAll(`
			getMultipartStatus [ARGS] => {"code": -2}
			listMultipartPiece [ARGS] => {"code": -2}
			completeMultipart [ARGS] => {"code": -2}
			restartMultipart [ARGS] => -2
			abortMultipart [ARGS] => -2`, "ARGS", stranger))
		}
	})
}

func TestJSONRPC(t *testing.T) {
	s := start(t)
	const ping = `{"jsonrpc": "2.0", "method": "ping", "id": 1}`
	for _, c := range []struct{ route, body, want string }{
		{"/jsonrpc", `{"method": "ping", "params": [], "id": "a"}`, `{"id": "a", "result": {"code": 0}, "error": null, "jsonrpc": "-"}`},
		{"/jsonrpc2", `{"method": "nothing", "params": [], "id": [1]}`, `{"id": [1], "result": null, "error": {"code": -32601}}`},
		{"/jsonrpc", ping, `{"jsonrpc": "2.0", "id": 1, "result": {"code": 0}, "error": "-"}`},
		{"/jsonrpc2", `{"jsonrpc": "2.0", "method": "_private", "id": null}`, `{"id": null, "error": {"code": -32601}, "result": "-"}`},
		{"/jsonrpc2", `{"jsonrpc": "3.0", "method": "ping", "id": 1}`, `{"error": {"code": -32600}}`},
		{"/jsonrpc2", `{"jsonrpc": "2.0", "id": 1}`, `{"id": 1, "error": {"code": -32600}}`},
		{"/jsonrpc2", `{"jsonrpc"`, `{"id": null, "error": {"code": -32700}}`},
		{"/jsonrpc2", ``, `{"error": {"code": -32700}}`},
		{"/jsonrpc2", `{"method": "ping", "params": ["` + "\xff" + `"]}`, `{"error": {"code": -32700}}`},
		{"/jsonrpc2", `[]`, `{"id": null, "jsonrpc": "2.0", "error": {"code": -32700, "message": "Parse Error"}}`},
		{"/jsonrpc2", "[" + ping + `, 7, {"jsonrpc": "2.0", "method": "ping"}]`, `[{"result": {"code": 0}}, {"error": {"code": -32600}}]`},
		{"/jsonrpc2", "[" + strings.Repeat(ping+",", 3) + ping + "]", `{"error": {"code": -32099, "message": "Batch Error"}}`},
		{"/jsonrpc", "[" + ping + "]", `{"error": {"code": -32600}}`},
		{"/jsonrpc2", strings.Repeat("[", 100_000), `{"error": {"code": -32600, "message": "the JSON is nested more than 32 deep"}}`},
		{"/jsonrpc2", strings.Repeat(" ", 2<<20), `{"error": {"message": "the request is too large: the limit is 1024 KiB"}}`},
	} {
		s.wantJSON(c.body, s.send("POST "+c.route, strings.NewReader(c.body), "!Content-Type: any/thing").text, c.want)
	}
	const id = `"id":123456789012345678901234567890`
	if got := s.send("POST /jsonrpc", strings.NewReader(`{"method":"ping",`+id+`}`)).text; !strings.Contains(got, id) {
		t.Errorf("the id did not come back as it was sent: %s", got)
	}
	s.script(`
		makeDir ["$T"] => {"error": {"code": -32602}}
		makeDir ["$T", 7] => {"error": {"code": -32602}}
		makeDir ["$T", "/a", "more"] => {"error": {"code": -32602}}
		makeDir {"token": "$T", "path": "/a", "typo": 1} => {"error": {"code": -32602}}
		makeDir ["$T", "/half\udcff"] => {"error": {"code": -32602}}
		makeDir ["$T", "/whole\ud83c\udfac\uFFFD\\ufffd"] => 0
		stat ["$T", "/", "maybe"] => {"error": {"code": -32602}}
		noop [] => {"error": {"code": -32602}}`)
}
