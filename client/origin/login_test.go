package origin_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/server/servertest"
	"ferry/internal/test/faults"
	"ferry/internal/test/storetest"
)

var tokenAuths = map[string]origin.Auth{
	"login": origin.AuthLogin, "/account/login": origin.AuthHTTP, "agent": origin.AuthAgent, "agent in XML": origin.AuthAgentXML,
}

// crowd runs sixteen workers, half of them uploading.
func crowd(ctx context.Context, store client.Store, round int) error {
	var workers errgroup.Group
	for i := range 8 {
		workers.Go(func() error { return store.Mkdir(ctx, fmt.Sprint("/dir-", round, i)) })
		workers.Go(func() error {
			_, err := store.Put(ctx, fmt.Sprint("/file-", round, i), source("content"))
			return err
		})
	}
	return workers.Wait()
}

func logins(proxy *faults.Proxy) int {
	return proxy.Calls("login", "authenticate", "/account/login", "/Agent/Account/Login")
}

func TestAnExpiredTokenCausesOneLogin(t *testing.T) {
	for name, auth := range tokenAuths {
		t.Run(name, func(t *testing.T) {
			server := servertest.Start(t)
			proxy := faults.Start(t, server.URL)
			config := server.Config(proxy.URL)
			config.Auth = auth
			store := origin.NewStore(servertest.NewClient(t, config))
			for round := 1; round <= 2; round++ {
				if must(t, crowd(t.Context(), store, round)); logins(proxy) != round {
					t.Errorf("%d logins in %d rounds", logins(proxy), round)
				}
				server.ExpireTokens()
			}
		})
	}
	for _, style := range []bool{false, true} {
		l := startLiberal(t, style)
		store := l.store()
		must(t, crowd(t.Context(), store, 1))
		l.with(func() { l.token = "someone else's" })
		if must(t, crowd(t.Context(), store, 2)); l.count("login") != 2 {
			t.Errorf("%d logins to the liberal server, want 2", l.count("login"))
		}
	}
}

func TestARefusedPasswordIsSentOnce(t *testing.T) {
	for name, auth := range tokenAuths {
		t.Run(name, func(t *testing.T) {
			server := servertest.Start(t)
			proxy := faults.Start(t, server.URL)
			var corrected, told atomic.Bool
			config := server.Config(proxy.URL)
			config.Auth, config.Refused = auth, func() { told.Store(true) }
			config.Password = func(context.Context) (string, error) {
				if corrected.Load() {
					return server.Password, nil
				}
				return "hunter2", nil
			}
			store := origin.NewStore(servertest.NewClient(t, config))
			for round := range 2 {
				err := crowd(t.Context(), store, round)
				if wantKind(t, err, client.ErrLogin); strings.Contains(fmt.Sprint(err), "hunter2") {
					t.Errorf("the error shows the password: %v", err)
				}
			}
			if logins(proxy) != 1 || !told.Load() {
				t.Errorf("%d logins; Refused called: %v", logins(proxy), told.Load())
			}
			corrected.Store(true)
			must(t, crowd(t.Context(), store, 3))
		})
	}
}

func TestClientsOfOneUserDoNotFight(t *testing.T) {
	server := servertest.Start(t)
	must(t, os.Mkdir(filepath.Join(server.Dir, "sub"), 0o777))
	proxy := faults.Start(t, server.URL)
	var clients []*origin.Client
	for _, subdir := range []string{"/sub", "/sub", "", ""} {
		config := server.Config(proxy.URL)
		config.Subdir = subdir
		clients = append(clients, servertest.NewClient(t, config))
	}
	for i := range 20 {
		_, err := clients[i%len(clients)].Noop(t.Context(), "")
		must(t, err)
	}
	if logins(proxy) != len(clients) {
		t.Errorf("%d logins for %d clients", logins(proxy), len(clients))
	}
}

func TestAMissingSubdirIsALoginError(t *testing.T) {
	server := servertest.Start(t)
	config := server.Config(server.URL)
	config.Subdir = "/nowhere"
	_, err := servertest.NewClient(t, config).Login(t.Context())
	if wantKind(t, err, client.ErrLogin); origin.Code(err) != -47 {
		t.Errorf("got %v, want the code -47", err)
	}

	config.Auth = origin.AuthAgent
	store := origin.NewStore(servertest.NewClient(t, config))
	wantKind(t, errorOf(store.Ping(t.Context())), client.ErrLogin)
	must(t, store.Mkdir(t.Context(), "/"))
	must(t, errorOf(store.Ping(t.Context())))
}

func TestAgentRefreshesAndNeverSendsThePassword(t *testing.T) {
	server := servertest.Start(t)
	proxy := faults.Start(t, server.URL)
	config := server.Config(proxy.URL)
	config.Auth, config.Expiry = origin.AuthAgent, 2*time.Second
	api := servertest.NewClient(t, config)
	for proxy.Calls("/Agent/Account/Refresh") == 0 {
		_, err := api.Noop(t.Context(), "")
		must(t, err)
		time.Sleep(20 * time.Millisecond)
	}
	session, err := api.Login(t.Context())
	if must(t, err); strings.Count(session.Token, ".") != 2 {
		t.Errorf("the token %q is no JWT", session.Token)
	}

	var seen string
	spy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		seen = fmt.Sprint(r.URL, r.Header, string(body))
		http.Error(w, "blocked until tomorrow", http.StatusTooManyRequests)
	}))
	config.URL = spy.URL
	_, err = servertest.NewClient(t, config).Login(t.Context())
	spy.Close()
	if wantKind(t, err, client.ErrLogin); !strings.Contains(fmt.Sprint(err), "until tomorrow") {
		t.Errorf("the error hides the server's words: %v", err)
	}
	if !strings.Contains(seen, "signature") || strings.Contains(seen, server.Password) {
		t.Errorf("the login sent %s", seen)
	}
}

func TestAnAgentLoginOnAFullDiskSaysSoAndIsFinal(t *testing.T) {
	server := servertest.Start(t)
	proxy := faults.Start(t, server.URL)
	proxy.Set(faults.On("/Agent/Account/Login", 1, faults.Fault{Status: http.StatusInsufficientStorage}))
	config := server.Config(proxy.URL)
	config.Auth = origin.AuthAgent
	_, err := servertest.NewClient(t, config).Login(t.Context())
	if wantKind(t, err, client.ErrLogin); errors.Is(err, client.ErrTemporary) || !strings.Contains(fmt.Sprint(err), "disk is too full") {
		t.Errorf("got %v", err)
	}
}

func TestTheTokenFollowsNoRedirect(t *testing.T) {
	store, _, proxy := behindProxy(t)
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the redirect was followed") }))
	defer elsewhere.Close()
	proxy.Set(func(faults.Call) faults.Fault {
		return faults.Fault{Status: http.StatusFound, Header: http.Header{"Location": {elsewhere.URL}}}
	})
	_, err := store.Put(t.Context(), "/file", source("content"))
	wantKind(t, err, client.ErrLogin)
}

func TestABrokenUploadCastsDoubtOnTheToken(t *testing.T) {
	store, server, proxy := behindProxy(t)
	server.ExpireTokens()
	proxy.Set(faults.On("/post/raw", 1, faults.Fault{LoseReply: true}))
	src := client.Bytes(storetest.Random(1<<20), storetest.ModTime)
	_, err := store.Put(t.Context(), "/file", src)
	wantKind(t, err, client.ErrTemporary)
	_, err = store.Put(t.Context(), "/file", src)
	if must(t, err); proxy.Calls("/post/raw") != 2 {
		t.Errorf("the file was sent %d times, want 2", proxy.Calls("/post/raw"))
	}
}

func TestSigned(t *testing.T) {
	ctx := t.Context()
	plain, server, proxy := behindProxy(t)
	pair, err := plain.Client().InitKeyPair(ctx)
	must(t, err)
	config := origin.Config{URL: proxy.URL, Auth: origin.AuthSigned, Username: pair.AccessKey, Password: origin.Secret(pair.SecretKey), Subdir: "/in"}
	store := origin.NewStore(servertest.NewClient(t, config))

	const dir, file = "/é+% ", "/é+% /a&b=c +.txt"
	for range 2 { // the same requests, in the same second
		must(t, errors.Join(store.Mkdir(ctx, dir), store.Mkdir(ctx, "/line\nfeed")))
		_, err = store.Put(ctx, file, source("content"))
		must(t, err)
	}
	_, err = store.Put(ctx, file, source("other"))
	wantKind(t, err, client.ErrExists)
	wantContent(t, plain, "/in"+file, "content")

	id, err := store.Client().PostCreate(ctx, "/pieces", origin.MultipartOptions{})
	must(t, err)
	_, err = store.Client().PostPiece(ctx, id, 1, source("piece"))
	must(t, err)
	_, err = store.Client().PostComplete(ctx, id, "")
	must(t, err)
	_, err = plain.Finish(ctx, client.UploadID{Path: "/in/pieces", ID: id}, client.Manifest{SHA256: source("piece").SHA256})
	must(t, err)
	_, err = store.Client().PostFile(ctx, "/form", source("form"), origin.PostOptions{})
	must(t, err)
	_, err = store.Ping(ctx)
	must(t, err)

	_, statErr := store.Stat(ctx, file)
	_, listErr := store.List(ctx, "/", "")
	_, openErr := store.Open(ctx, file, 0, 1)
	_, limitsErr := store.Limits(ctx)
	for _, err := range []error{statErr, listErr, openErr, limitsErr, store.Remove(ctx, file)} {
		if wantKind(t, err, client.ErrUnsupported); !strings.Contains(fmt.Sprint(err), "needs a token") {
			t.Errorf("the error does not say why: %v", err)
		}
	}

	_, err = plain.Client().InitKeyPair(ctx)
	must(t, err)
	wantKind(t, store.Mkdir(ctx, "/late"), client.ErrLogin)
	if _, err := os.Stat(filepath.Join(server.Dir, "in", "late")); err == nil {
		t.Error("a replaced key pair still works")
	}
}
