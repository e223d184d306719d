package server_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server"
	"ferry/internal/server/state"
)

// The sample was left by ferry serve, and stands for what users have on their
// disks. Never write it anew: a later format gets a sample of its own.
func TestStateOfVersion1IsRead(t *testing.T) {
	const (
		accessKey = "97c1c26e9570d0ea18f27bea1901bf56"
		secretKey = "756b5169018e33ec8db2f4be719ae7f722f2d0f6ec89c94d427c87a4c4cd0d08"
		link      = "/download/clip?expires=3945351966&signature=R9R-yn4ehDYcqwMSG8L-Vx8xSjq7quq5edP1573D9-s&user=alice"
	)
	s := start(t, func(o *server.Options) { o.StateDir, o.UploadExpiry = sampleState(t), 100*365*24*time.Hour })
	s.set("READY", "0805c5427268fdd0c366d99adbec0c25")
	s.set("FAILED", "1b6f9bc8ea5b3cac784f653ec9b28f9f")

	s.write("clip", "frames")
	s.must(os.Chtimes(filepath.Join(s.Dir, "clip"), time.Time{}, time.Unix(1450392160, 0)))
	if got := s.send("GET "+link, nil); got.text != "frames" || got.Header.Get("Content-Type") != "video/mp4" {
		t.Errorf("the link gave %q as %s", got.text, got.Header.Get("Content-Type"))
	}

	signed := func(dir string) []string {
		payload := "/post/directory?access_key=" + accessKey + "&directory=" + dir + "&expiry=9999999999"
		return []string{"Directory: " + dir, "Signature: " + payload + "&signature=" + base64.StdEncoding.EncodeToString(originwire.MAC(secretKey, payload))}
	}
	s.wantHTTP("POST /post/directory", "", 403, -10001, signed("/signed")...) // used before
	s.wantHTTP("POST /post/directory", "", 200, 0, signed("/gone")...)
	used, fresh := s.agentLogin(agentJSON, "n", "pw"), s.agentLogin(agentJSON, "m", "pw")
	if used.StatusCode != http.StatusForbidden || fresh.StatusCode != http.StatusOK {
		t.Errorf("a used nonce gave %d, and a fresh one %d", used.StatusCode, fresh.StatusCode)
	}

	s.script(`listMultipart ["$T"] => {"multipart": [{"mpid": "$READY", "state": 2, "numpieces": 2}, {"mpid": "$FAILED", "state": 12, "error": -23}]}`)
	s.piece("$READY", 3, "more")
	s.script(`
		completeMultipart ["$T", "$READY"] => {"code": 0, "numpieces": 3}
		restartMultipart ["$T", "$FAILED"] => 0`)
	s.await(`listMultipart ["$T"]`, `{"multipart": [{"state": 6}, {"state": 6}]}`)
	s.wantFile("unfinished", "one two more")
	s.wantFile("gone/failed", "joined")
	s.script(`stat ["$T", "/unfinished"] => {"mtime": 1450392160}`)
}

func TestUnusableStateIsRefusedAndLeftAlone(t *testing.T) {
	const versionEndsAt = 63 // in SQLite's header
	for want, spoil := range map[error]func([]byte){
		state.ErrNewer:   func(db []byte) { db[versionEndsAt]++ },
		state.ErrDamaged: func(db []byte) { copy(db, "rubbish") },
	} {
		s := &site{T: t}
		stateDir := sampleState(t)
		file := filepath.Join(stateDir, "state.db")
		before, err := os.ReadFile(file)
		s.must(err)
		spoil(before)
		s.must(os.WriteFile(file, before, 0o600))
		if _, err := server.New(server.Options{Dir: t.TempDir(), StateDir: stateDir}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
		if after, _ := os.ReadFile(file); !bytes.Equal(after, before) {
			t.Errorf("the database was changed though %v", want)
		}
	}
}

func sampleState(t *testing.T) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "state-v1"))); err != nil {
		t.Fatal(err)
	}
	return dir
}
