package origin_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/server"
	"ferry/internal/server/servertest"
	"ferry/internal/test/storetest"
)

func errorOf[T any](_ T, err error) error { return err }

func TestEachCallGivesItsCodesTheirKinds(t *testing.T) {
	ctx := t.Context()
	store, _, _ := behindProxy(t)
	api, long := store.Client(), "/"+strings.Repeat("x", 256)
	storetest.Write(t, store, "/dir/file", []byte("content"))
	id, err := api.CreateMultipart(ctx, "/upload", origin.MultipartOptions{})
	must(t, err)
	for i, c := range []struct {
		err  error
		code int
		kind error
	}{
		{api.MakeDir(ctx, "/no/parent"), -3, client.ErrNotFound},
		{api.MakeDir2(ctx, "/dir/file"), -2, client.ErrExists},
		{api.MakeDir2(ctx, long), -8, client.ErrInvalidName},
		{api.PostDirectory(ctx, "/no/parent", false), -3, client.ErrNotFound},
		{api.DeleteDir(ctx, "/dir"), -7, client.ErrNotEmpty},
		{api.DeleteFile(ctx, "/dir"), -1, client.ErrNotFound},
		{api.Rename(ctx, "/dir", "/other"), -7, client.ErrUnsupported},
		{api.SetMTime(ctx, "/dir", time.Unix(-1, 0)), -27, nil},
		{api.SetContentType(ctx, "/dir/file", "made/up"), -33, nil},
		{api.FetchFileHTTP(ctx, "/copy", "nonsense", false), -14, client.ErrUnsupported},
		{errorOf(api.MediaVaultURL(ctx, "/dir", 0)), -2, nil},
		{errorOf(api.ListPath(ctx, "/", "nonsense", origin.ListOptions{})), -11, nil},
		{errorOf(api.PostRaw(ctx, "/no/parent", source("x"), origin.PostOptions{})), -3, client.ErrNotFound},
		{errorOf(api.PostFile(ctx, "/empty", source(""), origin.PostOptions{})), -23, nil},
		{errorOf(api.CreateMultipart(ctx, "/no/parent", origin.MultipartOptions{})), -23, client.ErrNotFound},
		{errorOf(api.PostCreate(ctx, long, origin.MultipartOptions{})), -16, client.ErrInvalidName},
		{errorOf(api.PostPiece(ctx, id, 1001, source("x"))), -10, nil},
		{errorOf(api.CompleteMultipart(ctx, id)), -4, nil},
		{api.RestartMultipart(ctx, id), -22, nil}, // not a full disk, as elsewhere
		{api.AbortMultipart(ctx, id), 0, nil},
		{api.AbortMultipart(ctx, id), -17, client.ErrNotFound},
		{errorOf(api.GetMultipartStatus(ctx, "nonsense")), -2, client.ErrNotFound},
		{errorOf(api.GetMultipartStatusMap(ctx, "nonsense")), -19, nil},
		{api.UpdateSession(ctx, 0), 0, nil},
		{api.UpdateSession(ctx, time.Hour), -1, nil},
	} {
		failure, _ := errors.AsType[*client.Error](c.err)
		if origin.Code(c.err) != c.code || failure != nil && failure.Kind != c.kind { //nolint:errorlint // exactly this kind
			t.Errorf("case %d: got %#v, want the code %d and the kind %v", i, c.err, c.code, c.kind)
		}
	}
}

func TestAReadOnlyUserIsDenied(t *testing.T) {
	running := servertest.Start(t, func(o *server.Options) { o.Users[0].ReadOnly = true })
	store := origin.NewStore(servertest.NewClient(t, running.Config(running.URL)))
	wantKind(t, store.Mkdir(t.Context(), "/dir"), client.ErrDenied)
	wantKind(t, errorOf(store.Put(t.Context(), "/file", source("x"))), client.ErrDenied)
	wantKind(t, store.PutPiece(t.Context(), client.UploadID{}, 1, source("x")), client.ErrDenied) // -6 is damage there otherwise
}

func TestListDirAndListFile(t *testing.T) {
	store, _, _ := behindProxy(t)
	api := store.Client()
	for _, name := range []string{"a", "b", "c"} {
		storetest.Write(t, store, "/dir-"+name+"/inner", nil)
		_, err := api.PostFile(t.Context(), "/file-"+name, source(name), origin.PostOptions{ContentType: "video/mp4"})
		must(t, err)
	}
	var got []string
	for i := range 2 {
		list := api.ListDir
		if i == 1 {
			list = api.ListFile
		}
		for cookie, first := uint64(0), true; first || cookie != 0; first = false {
			var entries []client.Entry
			var err error
			entries, cookie, err = list(t.Context(), "/", cookie, origin.ListOptions{PageSize: 2, Stat: true})
			must(t, err)
			for _, entry := range entries {
				got = append(got, fmt.Sprint(entry.Name, " ", entry.IsDir(), " ", entry.Size, entry.ContentType))
			}
		}
	}
	slices.Sort(got)
	if want := []string{
		"dir-a true 0", "dir-b true 0", "dir-c true 0", "file-a false 1video/mp4", "file-b false 1video/mp4", "file-c false 1video/mp4",
	}; !slices.Equal(got, want) {
		t.Errorf("listed %q", got)
	}
}

func TestBatchMatchesAnswersInAnyOrderAndLogsInAgain(t *testing.T) {
	l := startLiberal(t, false)
	store := l.store()
	storetest.Write(t, store, "/file", nil)
	l.with(func() { l.token = "someone else's" })
	calls := []*origin.BatchCall{
		{Method: "makeDir2", Params: map[string]any{"path": "/file"}},
		{Method: "deleteDir", Params: map[string]any{"path": "/nothing"}},
		{Method: "makeDir2", Params: map[string]any{"path": "/new"}},
	}
	must(t, store.Client().Batch(t.Context(), calls...))
	for i, want := range []int{-2, -1, 0} {
		if got := origin.Code(calls[i].Err); got != want {
			t.Errorf("call %d has the code %d, want %d", i, got, want)
		}
	}
	ferrys, _, _ := behindProxy(t)
	if err := ferrys.Client().Batch(t.Context(), append(calls, calls[0])...); origin.Code(err) != -32099 {
		t.Errorf("a batch of four gave %v", err)
	}
}

func TestBatchTakesPathsAndCodesAsTheOtherMethodsDo(t *testing.T) {
	for name, auth := range tokenAuths {
		t.Run(name, func(t *testing.T) {
			whole, running, _ := behindProxy(t)
			for _, file := range []string{"/file", "/sub/file", "/sub/old"} {
				storetest.Write(t, whole, file, []byte(file))
			}
			config := running.Config(running.URL)
			config.Auth, config.Subdir = auth, "/sub"
			api := servertest.NewClient(t, config)
			id, err := api.CreateMultipart(t.Context(), "/upload", origin.MultipartOptions{})
			must(t, err)
			remove := &origin.BatchCall{Method: "deleteFile", Params: map[string]any{"path": "/file"}}
			rename := &origin.BatchCall{Method: "rename", Params: map[string]any{"oldpath": "/old", "newpath": "/new"}}
			restart := &origin.BatchCall{Method: "restartMultipart", Params: map[string]any{"mpid": id}}
			must(t, api.Batch(t.Context(), remove, rename, restart))
			must(t, errors.Join(remove.Err, rename.Err))
			wantContent(t, whole, "/file", "/file")
			wantContent(t, whole, "/sub/new", "/sub/old")
			if origin.Code(restart.Err) != -22 || errors.Is(restart.Err, client.ErrNoSpace) {
				t.Errorf("restarting gave %v", restart.Err)
			}
			must(t, api.Batch(t.Context(), remove))
			wantKind(t, remove.Err, client.ErrNotFound)
			remove.Params["path"] = "/\xff"
			wantKind(t, api.Batch(t.Context(), remove), client.ErrInvalidName)
		})
	}
}

func TestNewRefusesABadURLWithoutShowingIt(t *testing.T) {
	for _, address := range []string{"", "host", "ftp://host", "https://bob:hunter2@host", "https://host?hunter2"} {
		_, err := origin.New(origin.Config{URL: address, Password: origin.Secret("x")})
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("New with %q: %v", address, err)
		}
	}
}
