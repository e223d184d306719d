package swift

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/test/cloudtest"
)

func keystone(t *testing.T, user string) Config {
	auth := Keystone{User: Ref{Name: user}, Project: Ref{Name: "media"}}
	return Config{URL: cloudtest.Env(t, "OS_AUTH_URL"), Auth: auth, Secret: cloudtest.Secret(user + "-pass")}
}

func wantLogin(t *testing.T, config Config, want string) {
	t.Helper()
	steps, err := open(t, config).Ping(t.Context())
	if want == "" && err != nil || want != "" && (!errors.Is(err, client.ErrLogin) || !strings.Contains(err.Error(), want)) {
		t.Errorf("%+v: got %q and %v, want %q", config.Auth, steps, err, want)
	}
}

func TestKeystone(t *testing.T) {
	type named struct{ ID, Secret string }
	type ids struct {
		Token       struct{ User, Project named }
		Application named `json:"application_credential"`
	}
	config := keystone(t, "alice")
	id := open(t, config).api.identity
	a, err := config.Auth.(Keystone).send(t.Context(), id, "alice-pass", "")
	must(t, err)
	who, err := decode[ids](objstore.Request{}, a.Body)
	must(t, err)
	name, user := cloudtest.Name(), Ref{ID: who.Token.User.ID}
	body := client.Bytes(fmt.Appendf(nil, `{"application_credential": {"name": %q, "secret": "alice-pass"}}`, name), time.Time{})
	a, err = id.ask(t.Context(), config.URL+"/users/"+user.ID+"/application_credentials", objstore.Request{
		Method: http.MethodPost, Body: &body, Header: http.Header{"X-Auth-Token": a.Header["X-Subject-Token"], "Content-Type": {"application/json"}},
	})
	must(t, err)
	made, err := decode[ids](objstore.Request{}, a.Body)
	must(t, err)
	for auth, want := range map[*Keystone]string{
		{User: user, Project: Ref{ID: who.Token.Project.ID}}:     "",
		{Application: Ref{ID: made.Application.ID}}:              "",
		{User: Ref{Name: "alice"}, Application: Ref{Name: name}}: "",
		{Application: Ref{ID: "unknown"}}:                        "application credential",
		{User: user, Project: Ref{Name: "admin"}}:                "no role",
		{User: user}: "no public object store",
	} {
		config.Auth = *auth
		wantLogin(t, config, want)
	}
	config = keystone(t, "alice")
	config.Internal, config.Region = true, "RegionOne"
	wantLogin(t, config, "")
	config.Region = "Mars"
	wantLogin(t, config, "one of RegionOne")
	wantLogin(t, keystone(t, "bob"), "one-time code")
}

func TestWorkersShareEachLogin(t *testing.T) {
	var logins atomic.Int32
	config := keystone(t, "alice")
	config.URL = cloudtest.Proxy(t, config.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		logins.Add(1)
		pass.ServeHTTP(w, r)
	})
	wantOne := func(when string, s *Store, want error) {
		var workers sync.WaitGroup
		for range 8 {
			workers.Go(func() {
				if _, err := s.api.list(t.Context(), objstore.Name{}, listing{limit: 1}); !errors.Is(err, want) {
					t.Errorf("%s: %v", when, err)
				}
			})
		}
		if workers.Wait(); logins.Load() != 1 {
			t.Errorf("%s: %d logins", when, logins.Load())
		}
		logins.Store(0)
	}
	s := open(t, config)
	wantOne("at the start", s, nil)
	good, err := s.api.session.Value(t.Context())
	must(t, err)
	for when, g := range map[string]grant{"after a 401": {Value: token{"revoked", good.StorageURL}}, "before expiry": {Value: good, Renew: time.Now()}} {
		_, err := s.api.session.Replace(t.Context(), func(context.Context) (grant, error) { return g, nil })
		must(t, err)
		wantOne(when, s, nil)
	}
	config.Secret = cloudtest.Secret("wrong")
	wantOne("when refused", open(t, config), client.ErrLogin)
}

func TestRackspace(t *testing.T) {
	swift, err := open(t, v1(t)).api.session.Value(t.Context())
	must(t, err)
	status := http.StatusNonAuthoritativeInfo
	identity := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); r.URL.Path != "/v2.0/tokens" || string(body) != `{"auth":{"RAX-KSKEY:apiKeyCredentials":{"username":"u","apiKey":"k"}}}` {
			t.Errorf("got %s %s", r.URL, body)
		}
		w.WriteHeader(status)
		fmt.Fprintf(w, `{"access": {"token": {"id": %q, "expires": "2099-12-08T22:51:02.000-06:00"}, "user": {"RAX-AUTH:defaultRegion": "ORD"},
			"serviceCatalog": [{"type": "rax:object-cdn", "endpoints": [{"region": "ORD", "publicURL": "wrong"}]}, {"type": "object-store", "endpoints": [
			{"region": "DFW", "publicURL": "wrong", "internalURL": %[2]q}, {"region": "ORD", "publicURL": %[2]q}]}]}}`, swift.ID, swift.StorageURL)
	}))
	defer identity.Close()
	config := Config{URL: identity.URL, Auth: Rackspace{"u"}, Secret: cloudtest.Secret("k")}
	wantLogin(t, config, "")
	config.Region, config.Internal = "dfw", true
	wantLogin(t, config, "")
	for fault, want := range map[int]string{400: "could not read", 401: "API key is wrong", 403: "disabled"} {
		status = fault
		wantLogin(t, config, want)
	}
	for _, status = range []int{500, 503} {
		if _, err := open(t, config).Ping(t.Context()); !errors.Is(err, client.ErrTemporary) {
			t.Errorf("%d gives %v", status, err)
		}
	}
}
