package remote

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/adrg/xdg"

	"ferry/client"
	"ferry/config"
	"ferry/internal/backend"
)

type memoryVault map[string]string

func (memoryVault) Check(context.Context) error { return nil }

func (v memoryVault) Get(_ context.Context, account string) (string, error) { return v[account], nil }

func (v memoryVault) Set(_ context.Context, account, secret string) error {
	v[account] = secret
	return nil
}

func (v memoryVault) Delete(_ context.Context, account string) error {
	delete(v, account)
	return nil
}

var prod = config.Remote{Type: config.Origin, URL: "https://upload.example.net", Username: "alice"}

// scratchSet returns a Set that touches nothing of the user's.
func scratchSet(t *testing.T) (*Set, memoryVault) {
	t.Helper()
	dir, keys := t.TempDir(), memoryVault{}
	t.Cleanup(xdg.Reload)
	for _, variable := range []string{"HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"} {
		t.Setenv(variable, dir)
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	xdg.Reload()
	set := NewSet(filepath.Join(dir, "config.toml"), config.Config{})
	set.secrets.vault = keys
	t.Cleanup(func() { _ = set.Close() })
	return set, keys
}

func answering(answers ...string) asker {
	return func(context.Context, string, bool) (string, error) {
		if len(answers) == 0 {
			return "", context.Canceled
		}
		answer := answers[0]
		answers = answers[1:]
		return answer, nil
	}
}

func wantSecret(t *testing.T, l *Login, want string) {
	t.Helper()
	if got, err := l.secret(t.Context()); got != want || err != nil {
		t.Errorf("got the secret %q, %v; want %q", got, err, want)
	}
}

func TestARefusedSecretIsAskedForAgain(t *testing.T) {
	set, keys := scratchSet(t)
	keys[account("prod", prod)] = "stale"
	set.SetAsker(answering("typo", "right"))
	l := set.secrets.login("prod", prod, tokenFile{})
	for _, want := range []string{"stale", "typo", "right"} {
		wantSecret(t, l, want)
		wantSecret(t, l, want)
		l.refused()
	}
	if _, err := l.secret(t.Context()); !errors.Is(err, client.ErrLogin) || errors.Is(err, context.Canceled) {
		t.Errorf("a dismissed question gives %v", err)
	}
}

func TestWithNobodyToAsk(t *testing.T) {
	set, _ := scratchSet(t)
	for variable, want := range map[string]string{"": "set password_env", "FERRY_UNSET": "FERRY_UNSET, is not set", "hunter2": "names is not set"} {
		remote := prod
		remote.PasswordEnv = variable
		if _, err := set.secrets.login("prod", remote, tokenFile{}).secret(t.Context()); !errors.Is(err, client.ErrLogin) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := set.secrets.login("prod", prod, tokenFile{}).code(t.Context()); !errors.Is(err, client.ErrLogin) || !strings.Contains(err.Error(), "totp_command") {
		t.Errorf("got %v", err)
	}
}

func TestOneQuestionAtATimeAndOnceForEachRemote(t *testing.T) {
	set, _ := scratchSet(t)
	var open, asked atomic.Int32
	set.SetAsker(func(context.Context, string, bool) (string, error) {
		if asked.Add(1); open.Add(1) > 1 {
			t.Error("two questions at once")
		}
		runtime.Gosched()
		open.Add(-1)
		return "pw", nil
	})
	var group sync.WaitGroup
	for _, name := range []string{"a", "b", "c"} {
		l := set.secrets.login(name, prod, tokenFile{})
		for range 4 {
			group.Go(func() { wantSecret(t, l, "pw") })
		}
	}
	if group.Wait(); asked.Load() != 3 {
		t.Errorf("asked %d times, want 3", asked.Load())
	}
}

func TestAStoredSecretStaysWithItsAddress(t *testing.T) {
	set, keys := scratchSet(t)
	ctx := t.Context()
	if err := errors.Join(set.Add(ctx, "prod", prod), set.SetSecret(ctx, "prod", "hunter2")); err != nil {
		t.Fatal(err)
	}
	if text, _ := os.ReadFile(set.configPath); strings.Contains(string(text), "hunter2") {
		t.Error("the secret is in the config file")
	}
	if err := set.Add(ctx, "prod", prod); !errors.Is(err, client.ErrExists) {
		t.Errorf("adding it again: %v", err)
	}
	if err := set.Update(ctx, "prod", func(r *config.Remote) { r.Subdir = "/media" }); err != nil || len(keys) != 1 {
		t.Errorf("after a new subdir: %v, %v", keys, err)
	}
	moved := prod
	moved.URL = "https://other.example.net"
	if got, err := set.secrets.login("prod", moved, tokenFile{}).secret(ctx); err == nil {
		t.Errorf("another server would get %q", got)
	}
	if err := set.Remove(ctx, "prod"); err != nil || len(keys) != 0 {
		t.Errorf("after removal: %v, %v", keys, err)
	}
	if _, err := set.Store("prod"); !errors.Is(err, ErrUnknown) {
		t.Errorf("a removed remote: %v", err)
	}
}

func TestATokenIsBoundToTheSettings(t *testing.T) {
	set, _ := scratchSet(t)
	file, changed := set.tokenFile("prod", prod), prod
	file.Save([]byte("token"))
	if got := set.tokenFile("prod", prod).Load(); string(got) != "token" {
		t.Errorf("loaded %q", got)
	}
	if changed.Project = "other"; set.tokenFile("prod", changed).Load() != nil {
		t.Error("the token outlived a change of project")
	}
	if info, err := os.Stat(file.path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the token file is %v, %v", info, err)
	}
}

func TestATokenIsBoundToEveryKeyButThePassword(t *testing.T) {
	for _, d := range backend.All {
		for _, key := range d.Keys {
			if same := record(map[string]string{key.Name: backend.On}) == record(nil); same != (key.Name == backend.Password) {
				t.Errorf("the record is the same with %s: %t", key.Name, same)
			}
		}
	}
}
