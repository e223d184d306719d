package remote

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ferry/config"
)

func TestVariablesAloneGiveARemoteWhoseTokenOutlivesTheProcess(t *testing.T) {
	var logins atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		body, _ := io.ReadAll(r.Body)
		switch {
		case r.URL.Path == "/v3/auth/tokens" && strings.Contains(string(body), `"hunter2"`):
			logins.Add(1)
			w.Header().Set("X-Subject-Token", "token")
			w.WriteHeader(http.StatusCreated)
			fmt.Fprintf(w, `{"token": {"expires_at": %q, "catalog": [{"type": "object-store", "endpoints": [{"interface": "public", "url": "http://%s/v1/a"}]}]}}`,
				time.Now().Add(time.Hour).UTC().Format(time.RFC3339), r.Host)
		case r.Header.Get("X-Auth-Token") == "token":
			fmt.Fprint(w, "[]")
		default:
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	defer server.Close()
	first, _ := scratchSet(t)
	for name, value := range map[string]string{"CLOUD": "", "AUTH_URL": server.URL + "/v3/", "USERNAME": "eve", "PASSWORD": "hunter2", "PROJECT_NAME": "p"} {
		t.Setenv("OS_"+name, value)
	}
	second := NewSet(first.configPath, config.Config{})
	defer second.Close()
	for _, set := range []*Set{first, second} {
		store, err := set.Store("openstack")
		if err == nil {
			_, err = store.List(t.Context(), "/", "")
		}
		if err != nil || logins.Load() != 1 {
			t.Fatalf("after %d logins: %v", logins.Load(), err)
		}
	}
	if _, err := second.Test(t.Context(), "openstack"); err != nil || logins.Load() != 2 {
		t.Errorf("a test must log in afresh; after %d logins: %v", logins.Load(), err)
	}
}

func TestAFailureToOpenNamesTheRemoteOnce(t *testing.T) {
	scratch, _ := scratchSet(t)
	absent := scratch.configPath + ".pem"
	for kind, want := range map[config.Type]string{config.Origin: absent, config.Swift: absent, config.S3: absent, "ftp": `no type "ftp"`} {
		remotes := map[string]config.Remote{"r": {Type: kind, URL: "https://127.0.0.1:1", Username: "a", CAFile: absent}}
		store, err := NewSet(scratch.configPath, config.Config{Remotes: remotes}).Store("r")
		if store != nil || err == nil || strings.Count(err.Error(), "remote r:") != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", kind, err, want)
		}
	}
}
