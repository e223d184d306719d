package server_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"
	"testing"

	"ferry/client"
	"ferry/client/local"
	"ferry/internal/server"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

// smallState makes a file of more than 10 MiB go in pieces of 5.
func smallState(o *server.Options) { o.StateLimit = 40 << 20 }

func large() string { return string(storetest.Random(11 << 20)) }

// unsized hides a body's length.
func unsized(content string) io.Reader { return io.MultiReader(strings.NewReader(content)) }

func (s *site) wantDetails(name, content, contentType string) {
	s.Helper()
	s.script(fmt.Sprintf(`stat ["$T", %q, true] => {"size": %d, "checksum": %q, "mimetype": %q, "mtime": 1450392160}`, name, len(content), sum(content), contentType))
}

func (s *site) wantNoOpenUploads() {
	s.Helper()
	store, _ := client.As[client.Multipart](s.opts.Store)
	s.until("the store has no open upload", func() bool {
		page, err := store.Uploads(s.Context(), "")
		s.must(err)
		for _, upload := range page.Uploads {
			if strings.HasPrefix(upload.Path, s.Dir) && upload.Phase == client.Receiving {
				return false
			}
		}
		return true
	})
}

func TestLargeUploadsKeepTheirDetailsWithTheObject(t *testing.T) {
	content := large()
	test := func(s *site) {
		details := []string{"Authorization: $T", "MTime: 1450392160", "Content-Type: video/mp4"}
		s.wantHTTP("POST /post/raw", "small", 200, 0, append(details, "Basename: small")...)
		s.wantHTTP("POST /post/raw", content, 200, 0, append(details, "Basename: announced", "Checksum: "+sum(content))...)
		s.wantHeaders(s.send("POST /post/raw", unsized(content), append(details, "Basename: streamed")...), "Checksum: "+sum(content))
		s.set("ID", s.field(`createMultipart ["$T", "/joined", "video/mp4", 1450392160]`, "mpid"))
		for _, piece := range []struct{ number, from, to int }{{3, 7, len(content)}, {1, 5, 9}, {2, 1, 7}, {1, 0, 1}} {
			s.piece("$ID", piece.number, content[piece.from:piece.to])
		}
		s.script(`completeMultipart ["$T", "$ID"] => {"code": 0}`)
		s.await(`getMultipartStatus ["$T", "$ID"]`, `{"state": 6}`)

		fresh, keptType := s.withNewState(), "application/octet-stream"
		if client.FactsOf(s.opts.Store).ImpliesFolders {
			keptType = "video/mp4"
		}
		for name, content := range map[string]string{"small": "small", "announced": content, "streamed": content, "joined": content} {
			s.wantFile(name, content)
			s.wantDetails(name, content, "video/mp4")
			if entry, _ := s.opts.Store.Stat(s.Context(), path.Join(s.Dir, name)); keptType == "video/mp4" && entry.SHA256 != sum(content) {
				s.Errorf("the object %s has the checksum %q", name, entry.SHA256)
			}
			fresh.wantDetails(name, content, keptType)
		}
		if got := s.send("GET /streamed?token=$T", nil, "!Range: bytes=-4"); got.text != content[len(content)-4:] {
			s.Errorf("the last bytes are %.20q", got.text)
		}
	}
	onGateways(t, test, smallState)
	others := []cloudtest.Kind{cloudtest.MinIOKMS, cloudtest.MinIOFewRights, cloudtest.MinIOVersioned, cloudtest.SeaweedFS, cloudtest.RcloneS3, cloudtest.SwiftS3}
	onObjectStores(t, others, func(s *site, _ cloudtest.Target) { test(s) }, smallState)
}

func TestABadUploadReplacesNothing(t *testing.T) {
	content := large()
	onGateways(t, func(s *site) {
		s.write("old", "precious")
		headers := []string{"Authorization: $T", "Basename: old", "Checksum: " + sum("other")}
		s.wantHTTP("POST /post/raw", content, 400, -26, headers...)
		s.wantHeaders(s.send("POST /post/raw", unsized(content), headers...), "Status: -26")

		s.set("ID", s.field(`createMultipart ["$T", "/old"]`, "mpid"))
		s.piece("$ID", 1, "new")
		s.wantHTTP("POST /multipart/complete", "", 200, 0, append(headers, "Multipart: $ID")...)
		s.await(`getMultipartStatus ["$T", "$ID"]`, `{"state": 12, "error": -6}`)
		s.wantFile("old", "precious")
		s.wantNoOpenUploads()
	}, smallState)
}

func TestOtherToolsShareTheObjects(t *testing.T) {
	onObjectStores(t, []cloudtest.Kind{cloudtest.MinIO, cloudtest.Swift}, func(s *site, target cloudtest.Target) {
		s.wantHTTP("POST /post/raw", "ours", 200, 0, "Authorization: $T", "Directory: /d", "Basename: é +.txt", "Recursive: true")
		const byOwnTool, bySwift = `py "print(s3.get_object(Bucket='$B', Key='served/d/é +.txt')['Body'].read().decode(), end='')
s3.upload_file('f', '$B', 'served/d/theirs.png')"`, `swift download -o - $B 'served/d/é +.txt'; swift -q upload --object-name served/d/theirs.png $B f`
		script := map[bool]string{false: byOwnTool, true: bySwift}[target.Kind.IsSwift()]
		if got := target.Shell(s.T, []byte("theirs"), script+`; rclone cat "r:$B/served/d/é +.txt"`); got != "oursours" {
			s.Errorf("the tools read %q", got)
		}
		s.script(`listFile ["$T", "/d", 9, 0, true] => {"list": [{"stat": {"mimetype": "image/png", "checksum": "` + sum("theirs") + `"}}, {"name": "é +.txt"}]}`)
		target.Shell(s.T, []byte("edited"), `rclone copyto -I f r:$B/served/d/theirs.png`)
		s.script(`stat ["$T", "/d/theirs.png", true] => {"checksum": "` + sum("edited") + `"}`)
	})
}

func TestAChecksumIsRememberedWhileTheFileStays(t *testing.T) {
	store := newSpy(inMemory(t, memstore.Quirks{NoChecksum: true}))
	s := startGateway(t, store, "/served")
	for i, content := range []string{"first", "other"} {
		s.write("file", content)
		for _, gateway := range []*site{s, s, s.sharingState()} {
			gateway.script(`stat ["$T", "/file", true] => {"checksum": "` + sum(content) + `"}`)
		}
		if got := store.count("Open"); got != i+1 {
			t.Errorf("%d versions were read %d times", i+1, got)
		}
	}
}

func TestAFolderOutlastsItsLastEntry(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("a/file", "x")
		s.write("b/file", "x")
		s.script(`
			makeDir2 ["$T", "/c/inner"] => 0
			deleteFile ["$T", "/a/file"] => 0
			rename ["$T", "/b/file", "/moved"] => 0
			deleteDir ["$T", "/c/inner"] => 0
			listFile ["$T", "/a"] => {"code": 0, "list": []}
			listFile ["$T", "/b"] => {"code": 0, "list": []}
			listDir ["$T", "/c"] => {"code": 0, "list": []}`)
	})
}

// That server makes a file of a folder's marker.
func TestKeepingAFolderHarmsNothingOnRclone(t *testing.T) {
	target := cloudtest.New(t, cloudtest.RcloneS3)
	s := startGateway(t, openTarget(t, target), "/"+target.Bucket, func(o *server.Options) {
		o.Users[1].Root = ""
	})
	s.write("d/stays", "precious")
	s.write("d/goes", "x")
	s.script(`deleteFile ["$T", "/d/goes"] => 0`)
	s.wantFile("d/stays", "precious")
}

func TestNoPathLeavesAPrefix(t *testing.T) {
	onGateways(t, func(s *site) {
		s.write("../served-not/secret", "secret")
		s.write("secret", "secret")
		s.write("bobby/secret", "secret")
		for _, p := range []string{"../secret", "/a/../../secret", "../../served-not/secret", "by/secret", `..\\secret`, "%2E%2E/secret"} {
			s.set("PATH", p)
			s.script(`
				stat ["$BOB", "$PATH"] => {"code": -1}
				listFile ["$BOB", "$PATH"] => {"code": -1}
				deleteFile ["$BOB", "$PATH"] => -1
				copyFile ["$BOB", "$PATH", "/stolen"] => -1`)
		}
		s.table("POST /post/raw", "x", []routeCase{{400, -8, "Directory: /.."}, {400, -8, `Basename: ..\x`}, {400, -8, "Directory: /.ferry1-segments"}})
		s.script(`listPath ["$BOB", "/"] => {"dirs": [], "files": []}`)
	})
}

func TestAGatewayFollowsNoLink(t *testing.T) {
	store, dir := local.New(), client.LocalPath(t.TempDir()).Path
	storetest.Write(t, store, dir+"/secret", []byte("secret"))
	cloudtest.Must(t, store.Mkdir(t.Context(), dir+"/served"))
	s := startGateway(t, store, dir+"/served")
	if err := errors.Join(store.MakeLink(t.Context(), s.Dir+"/up", "..", false), store.MakeLink(t.Context(), s.Dir+"/file", "../secret", false)); err != nil {
		t.Skip("cannot make links:", err)
	}
	s.script(`
		stat ["$T", "/file"] => {"code": -1}
		stat ["$T", "/up/secret"] => {"code": -1}
		listFile ["$T", "/up"] => {"code": -1}
		listFile ["$T", "/up/served"] => {"code": -1}
		deleteFile ["$T", "/up/secret"] => -1
		makeDir2 ["$T", "/up/new"] => -3
		listPath ["$T", "/"] => {"dirs": [{"name": "bob"}], "files": [], "others": [{"link": true}, {"link": true}]}`)
	s.wantHTTP("POST /post/raw", "x", 400, -3, "Authorization: $T", "Directory: /up", "Recursive: true")
}

func TestTheStateFolderHasALimit(t *testing.T) {
	s := startGateway(t, inMemory(t, memstore.Quirks{}), "/served", func(o *server.Options) { o.StateLimit = 1000 })
	piece := strings.Repeat("x", 400)
	s.set("ID", s.field(`createMultipart ["$T", "/file"]`, "mpid"))
	s.piece("$ID", 1, piece)
	s.piece("$ID", 2, piece)
	third := []string{"Authorization: $T", s.vars.Replace("Multipart: $ID"), "Part: 3"}
	if got := s.sharingState().wantHTTP("POST /multipart/piece", piece, 503, -22, third...); !strings.Contains(got.text, "1000 B") {
		t.Errorf("the refusal is %s", got.text)
	}
	s.wantHeaders(s.send("POST /multipart/piece", unsized(piece), third...), "Status: -22")
	body, contentType := form("uploadFile=" + piece)
	s.wantHTTP("POST /post/file?token=$T", body, 503, -22, contentType)

	s.piece("$ID", 3, piece[:200])
	s.script(`completeMultipart ["$T", "$ID"] => {"code": 0}`)
	s.await(`getMultipartStatus ["$T", "$ID"]`, `{"state": 6}`)
	s.wantHTTP("POST /post/raw", strings.Repeat(piece, 50), 200, 0, "Authorization: $T", "Basename: streamed")
	s.wantFile("streamed", strings.Repeat(piece, 50))
}

func TestTwoGatewaysSideBySide(t *testing.T) {
	onGateways(t, func(a *site) {
		b := a.withNewState()
		for _, turn := range []struct {
			writer, reader *site
			content        string
		}{{a, b, "from a"}, {b, a, "from b"}} {
			turn.writer.wantHTTP("POST /post/raw", turn.content, 200, 0, "Authorization: $T", "Basename: f.txt", "MTime: 1450392160")
			turn.reader.wantDetails("/f.txt", turn.content, "text/plain")
			link := strings.TrimPrefix(turn.writer.field(`mediaVaultUrl ["$T", "/f.txt"]`, "download_url"), turn.writer.URL)
			if got := turn.reader.send("GET "+link, nil); got.StatusCode != http.StatusOK || got.text != turn.content {
				a.Errorf("the other gateway's link gave %d %q", got.StatusCode, got.text)
			}
		}
		a.writeMany("d/%d", 3)
		b.set("COOKIE", a.field(`listPath ["$T", "/d", 1]`, "cookie"))
		b.set("THEIRS", a.token)
		b.set("ID", a.field(`createMultipart ["$T", "/file"]`, "mpid"))
		b.script(`
			listPath ["$T", "/d", 5, "$COOKIE"] => {"cookie": null, "files": [{"name": "1"}, {"name": "2"}]}
			deleteFile ["$T", "/d/0"] => 0
			listPath ["$T", "/d", 5, "$COOKIE"] => {"code": -11}
			noop ["$THEIRS"] => {"code": -10001}
			getMultipartStatus ["$T", "$ID"] => {"code": -2}`)
		a.script(`stat ["$T", "/d/0"] => {"code": -1}`)
	}, func(o *server.Options) { o.Secret = "the same on both gateways" })
}

func TestAGatewayRefusesWhatItCannotServe(t *testing.T) {
	s := startGateway(t, inMemory(t, memstore.Quirks{}), "/served")
	s.write("file", "")
	for want, change := range map[string]func(*server.Options){
		"belongs to r:/served": func(o *server.Options) { o.Dir = "/served/bob" },
		"no such file":         func(o *server.Options) { o.Dir, o.StateDir = "/nothing", t.TempDir() },
		"not a folder":         func(o *server.Options) { o.Dir, o.StateDir = "/served/file", t.TempDir() },
		"needs a state folder": func(o *server.Options) { o.StateDir = "" },
	} {
		opts := s.opts
		change(&opts)
		if _, err := server.New(opts); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// On SFTP and through rclone, that is the name of an upload in flight.
func TestAPartialFileIsNotListedAsAFile(t *testing.T) {
	s := startGateway(t, inMemory(t, memstore.Quirks{}), "/served")
	s.write("d/.ferry-0123abcd.part", "half")
	s.script(`listPath ["$T", "/d"] => {"files": [], "others": [{}]}`)
}
