package remote

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"ferry/client"
	"ferry/config"
)

func TestAWrongSecretIsAskedForAgainAFewTimes(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		http.Error(w, "<Error><Code>SignatureDoesNotMatch</Code></Error>", http.StatusForbidden)
	}))
	defer server.Close()
	for _, c := range []struct {
		remote config.Remote
		asked  int
	}{
		{config.Remote{Type: config.Origin}, 3},
		{config.Remote{Type: config.Swift, Auth: config.AuthV1}, 3},
		{config.Remote{Type: config.S3}, 2},
		{config.Remote{Type: config.Origin, Secret: config.Secret{Password: "in the config"}}, 0},
	} {
		set, _ := scratchSet(t)
		var questions []string
		set.SetAsker(func(_ context.Context, question string, _ bool) (string, error) {
			questions = append(questions, question)
			return strings.Repeat("x", len(questions)), nil
		})
		c.remote.URL, c.remote.Username = server.URL, "me"
		store, err := set.secrets.login("far", c.remote, tokenFile{}).open()
		if err == nil {
			_, err = store.List(t.Context(), "/", "")
		}
		if !errors.Is(err, client.ErrLogin) || len(questions) != c.asked || strings.Count(strings.Join(questions, ""), "refused") != max(c.asked-1, 0) {
			t.Errorf("%s asks %q, and ends with %v", c.remote.Type, questions, err)
		}
	}
}
