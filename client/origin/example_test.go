package origin_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"time"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/server"
)

// startServer stands in for "ferry serve".
func startServer() (url string, stop func()) {
	dir, err := os.MkdirTemp("", "origin-example-")
	check(err)
	running, err := server.New(server.Options{Dir: dir, Users: []server.User{{Name: "alice", Password: "secret"}}})
	check(err)
	web := httptest.NewServer(running)
	return web.URL, func() {
		web.Close()
		check(errors.Join(running.Shutdown(context.Background()), os.RemoveAll(dir)))
	}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func Example() {
	url, stop := startServer()
	defer stop()
	ctx := context.Background()

	api, err := origin.New(origin.Config{URL: url, Username: "alice", Password: origin.Secret("secret")})
	check(err)
	defer api.Close()

	stored, err := api.PostRaw(ctx, "/notes/hello.txt", client.Bytes([]byte("Hello!\n"), time.Now()), origin.PostOptions{Recursive: true})
	check(err)
	fmt.Println(stored.Path, stored.Size)

	for entry, err := range client.Entries(ctx, origin.NewStore(api), "/notes") {
		check(err)
		fmt.Println(entry.Name, entry.ContentType)
	}

	body, err := api.Download(ctx, "/notes/hello.txt", 0, client.ToEnd)
	check(err)
	defer body.Close()
	_, err = io.Copy(os.Stdout, body)
	check(err)

	err = api.DeleteDir(ctx, "/notes")
	fmt.Println(errors.Is(err, client.ErrNotEmpty), origin.Code(err))
	// Output:
	// /alice/notes/hello.txt 7
	// hello.txt text/plain
	// Hello!
	// true -7
}

func ExampleStore_Finish() {
	url, stop := startServer()
	defer stop()
	ctx := context.Background()

	api, err := origin.New(origin.Config{URL: url, Username: "alice", Password: origin.Secret("secret")})
	check(err)
	defer api.Close()
	store := origin.NewStore(api)

	file := client.Manifest{Size: 11, PieceSize: 6, SHA256: client.Bytes([]byte("hello world"), time.Time{}).SHA256}
	upload, err := store.Begin(ctx, "/greeting.txt", file)
	check(err)
	for i, text := range []string{"hello ", "world"} {
		piece := client.Bytes([]byte(text), time.Time{})
		check(store.PutPiece(ctx, upload, i+1, piece))
		file.Pieces = append(file.Pieces, client.Piece{Number: i + 1, Size: piece.Size, Sum: piece.SHA256})
	}
	entry, err := store.Finish(ctx, upload, file)
	check(err)
	fmt.Println(entry.Name, entry.Size)
	// Output: greeting.txt 11
}

func ExampleClient_InitKeyPair() {
	url, stop := startServer()
	defer stop()
	ctx := context.Background()

	owner, err := origin.New(origin.Config{URL: url, Username: "alice", Password: origin.Secret("secret")})
	check(err)
	defer owner.Close()
	pair, err := owner.InitKeyPair(ctx)
	check(err)

	// The pair lets a machine upload without knowing the password.
	camera, err := origin.New(origin.Config{URL: url, Auth: origin.AuthSigned, Username: pair.AccessKey, Password: origin.Secret(pair.SecretKey)})
	check(err)
	defer camera.Close()
	stored, err := camera.PostRaw(ctx, "/frame.jpg", client.Bytes([]byte("..."), time.Now()), origin.PostOptions{})
	check(err)
	fmt.Println(stored.Path)

	_, err = camera.Stat(ctx, "/frame.jpg", false)
	fmt.Println(errors.Is(err, client.ErrUnsupported))
	// Output:
	// /alice/frame.jpg
	// true
}

func ExampleClient_Batch() {
	url, stop := startServer()
	defer stop()

	api, err := origin.New(origin.Config{URL: url, Username: "alice", Password: origin.Secret("secret")})
	check(err)
	defer api.Close()

	shallow := &origin.BatchCall{Method: "makeDir", Params: map[string]any{"path": "/a"}}
	deep := &origin.BatchCall{Method: "makeDir", Params: map[string]any{"path": "/x/y/z"}}
	check(api.Batch(context.Background(), shallow, deep))
	fmt.Println(origin.Code(shallow.Err), origin.Code(deep.Err))
	// Output: 0 -3
}
