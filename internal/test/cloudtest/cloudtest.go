// Package cloudtest reaches the servers that .ci/servers starts.
package cloudtest

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/test/storetest"
)

// Env returns a variable of the servers' env file, and skips the test without them.
func Env(t testing.TB, name string) string {
	t.Helper()
	need(t, "TEST_V1_URL") // OS_* alone may be somebody's real cloud
	return os.Getenv(name)
}

func need(t testing.TB, variable string) {
	t.Helper()
	if os.Getenv(variable) == "" {
		storetest.Lacking(t, "real servers: .ci/servers install && .ci/servers up DIR && . DIR/env")
	}
}

// Name returns a name for a container that no other test has.
func Name() string { return "t-" + strings.ToLower(rand.Text()[:10]) }

// Secret returns a function that gives text.
func Secret(text string) func(context.Context) (string, error) {
	return func(context.Context) (string, error) { return text, nil }
}

// Must ends the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Shell runs a script in a new folder, with data in a file "f" dated
// [storetest.ModTime]. The swift command and rclone's remotes sw: and s3: are
// set up, and `py CODE` runs Python with a boto3 client, s3.
func Shell(t testing.TB, data []byte, script string) string {
	t.Helper()
	env := []string{"PATH=/usr/bin:/bin"}
	for _, name := range []string{"V1_URL", "V1_USER", "V1_KEY", "S3_URL", "S3_KEY_ID", "S3_SECRET"} {
		env = append(env, "TEST_"+name+"="+Env(t, "TEST_"+name))
	}
	return shell(t, data, `export ST_AUTH=$TEST_V1_URL ST_USER=$TEST_V1_USER ST_KEY=$TEST_V1_KEY
export RCLONE_CONFIG_SW_{TYPE=swift,AUTH=$ST_AUTH,USER=$ST_USER,KEY=$ST_KEY}
export RCLONE_CONFIG_S3_{TYPE=s3,PROVIDER=Other,ENDPOINT=$TEST_S3_URL,ENV_AUTH=true}
export AWS_ACCESS_KEY_ID=$TEST_S3_KEY_ID AWS_SECRET_ACCESS_KEY=$TEST_S3_SECRET S3_ENDPOINT_URL=$TEST_S3_URL
`+script, env)
}

func shell(t testing.TB, data []byte, script string, env []string) string {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "f")
	Must(t, os.WriteFile(file, data, 0o600))
	Must(t, os.Chtimes(file, storetest.ModTime, storetest.ModTime))
	cmd := exec.Command("bash", "-ec", `py() {
  /usr/bin/python3 -c "import boto3; s3 = boto3.client('s3', endpoint_url='${S3_ENDPOINT_URL:?}', region_name='us-east-1'); $1" "${@:2}"
}
`+script)
	cmd.Dir, cmd.Env = dir, append([]string{"HOME=" + dir, "TZ=UTC", "LANG=C.UTF-8", "AWS_EC2_METADATA_DISABLED=true"}, env...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s\n%v: %s%s", script, err, out, &stderr)
	}
	return string(out)
}

// Proxy returns a URL that leads to the host of target through handle, which
// may call pass. The Host header is kept, so signatures hold and a v1 login
// leads back through it.
func Proxy(t testing.TB, target string, handle func(w http.ResponseWriter, r *http.Request, pass http.Handler)) string {
	parsed, err := url.Parse(target)
	Must(t, err)
	pass := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: parsed.Scheme, Host: parsed.Host})
	transport := &http.Transport{DisableCompression: true} // or it would unpack objects that are stored with gzip
	t.Cleanup(transport.CloseIdleConnections)
	pass.Transport = transport
	pass.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handle(w, r, pass) }))
	t.Cleanup(server.Close)
	return server.URL + parsed.Path
}

// SendPieces begins an upload and sends all its pieces.
func SendPieces(t testing.TB, store client.Multipart, path string, data []byte, pieceSize int) (client.UploadID, client.Manifest) {
	t.Helper()
	file := client.Manifest{Size: int64(len(data)), PieceSize: int64(pieceSize), ModTime: storetest.ModTime}
	id, err := store.Begin(t.Context(), path, file)
	Must(t, err)
	for chunk := range slices.Chunk(data, pieceSize) {
		src := client.Bytes(chunk, file.ModTime)
		file.Pieces = append(file.Pieces, client.Piece{Number: len(file.Pieces) + 1, Size: src.Size, Sum: src.MD5})
		Must(t, store.PutPiece(t.Context(), id, len(file.Pieces), src))
	}
	file.SHA256 = client.Bytes(data, file.ModTime).SHA256
	return id, file
}

// WriteLarge puts data at a path in pieces.
func WriteLarge(t testing.TB, store client.Multipart, path string, data []byte, pieceSize int) {
	t.Helper()
	id, file := SendPieces(t, store, path, data, pieceSize)
	_, err := store.Finish(t.Context(), id, file)
	Must(t, err)
}

// Store is what both back ends are.
type Store interface {
	client.Store
	client.Checker
	client.Multipart
}

// WantFile checks a file's content and time, and that the Store's own check
// tells it from a damaged copy.
func WantFile(t testing.TB, store Store, path string, data []byte) client.Entry {
	t.Helper()
	entry, err := store.Stat(t.Context(), path)
	Must(t, err)
	if !bytes.Equal(storetest.Read(t, store, path), data) || entry.Size != int64(len(data)) || !entry.ModTime.Equal(storetest.ModTime) {
		t.Fatalf("%s is not the file that was written: %+v", path, entry)
	}
	for _, content := range [][]byte{data, append([]byte{data[0] + 1}, data[1:]...)} {
		check, err := store.Check(t.Context(), path, entry)
		Must(t, err)
		_, err = check.Write(content)
		Must(t, err)
		if err, intact := check.Verify(), content[0] == data[0]; (err == nil) != intact {
			t.Fatalf("the check of %s (intact: %v) gives %v", path, intact, err)
		}
	}
	return entry
}

// AbortDuringJoin cancels a join that the server goes on with, and checks that
// an abort removes no piece until the join has ended.
func AbortDuringJoin(t *testing.T, path string, open func(func(http.ResponseWriter, *http.Request, http.Handler)) Store, isJoin func(*http.Request) bool) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	slow, goOn := context.WithCancel(t.Context())
	defer goOn()
	store := open(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if isJoin(r) && ctx.Err() == nil {
			body, _ := io.ReadAll(r.Body) // a short one fails the join
			r = r.WithContext(t.Context())
			r.Body = io.NopCloser(bytes.NewReader(body))
			cancel()
			<-slow.Done()
		}
		pass.ServeHTTP(w, r)
	})
	data := storetest.Random(1000)
	id, file := SendPieces(t, store, path, data, len(data))
	if _, err := store.Finish(ctx, id, file); !errors.Is(err, context.Canceled) {
		t.Fatalf("the cancelled join gives %v", err)
	}
	brief, stop := context.WithTimeout(t.Context(), time.Second)
	defer stop()
	if store.Abort(brief, id) == nil {
		t.Fatal("the upload was aborted while the server was joining it")
	}
	goOn()
	Must(t, store.Abort(t.Context(), id))
	WantFile(t, store, path, data)
}
