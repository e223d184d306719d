package awsconfig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/credentials/logincreds"
	"github.com/aws/aws-sdk-go-v2/credentials/ssocreds"

	"ferry/client"
)

// standIn makes reply the only service that a login can reach, and returns the folder of its files.
func standIn(t *testing.T, status int, reply string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodConnect {
			t.Errorf("the token was on its way to %s", r.Host)
			w.WriteHeader(http.StatusForbidden)
			return
		}
		w.WriteHeader(status)
		fmt.Fprint(w, reply)
	}))
	t.Cleanup(server.Close)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") || strings.HasSuffix(strings.ToUpper(name), "_PROXY") {
			t.Setenv(name, "")
			_ = os.Unsetenv(name)
		}
	}
	dir := t.TempDir()
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": server.URL, "AWS_EC2_METADATA_DISABLED": "true", "AWS_LOGIN_CACHE_DIRECTORY": dir,
		"HOME": dir, "USERPROFILE": dir, "AWS_MAX_ATTEMPTS": "1",
		"AWS_CONFIG_FILE": filepath.Join(dir, "config"), "AWS_SHARED_CREDENTIALS_FILE": filepath.Join(dir, "none"),
		"HTTPS_PROXY": server.URL, "HTTP_PROXY": server.URL, // so that not even a fault leaves this machine
	} {
		t.Setenv(name, value)
	}
	return dir
}

func write(t *testing.T, path, text string) {
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func TestThrottlingIsNoRefusal(t *testing.T) {
	const (
		role   = "role_arn = arn:aws:iam::1:role/r\nsource_profile = default\naws_access_key_id = k\naws_secret_access_key = s"
		signOn = "sso_start_url = start\nsso_region = us-east-1\nsso_account_id = 1\nsso_role_name = r"
	)
	fromSTS := func(code string) string {
		return "<ErrorResponse><Error><Code>" + code + "</Code></Error></ErrorResponse>"
	}
	for _, c := range []struct {
		profile     string
		status      int
		reply, want string
		temporary   bool
	}{
		{role, 400, fromSTS("Throttling"), "busy", true},
		{role, 403, fromSTS("AccessDenied"), "AccessDenied", false},
		{signOn, 429, "{}", "busy", true},
		{signOn, 400, `{"__type": "SlowDownException"}`, "busy", true},
		{signOn, 401, `{"__type": "UnauthorizedException"}`, "UnauthorizedException", false},
	} {
		t.Run("", func(t *testing.T) {
			write(t, filepath.Join(standIn(t, c.status, c.reply), "config"), "[default]\n"+c.profile)
			token, _ := ssocreds.StandardCachedTokenFilepath("start")
			write(t, token, `{"accessToken": "t", "expiresAt": "2999-01-01T00:00:00Z"}`)
			_, err := new(Login).Keys(t.Context())
			if errors.Is(err, client.ErrTemporary) != c.temporary || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("%d %s gives %v", c.status, c.reply, err)
			}
		})
	}
}

func TestALoginSessionIsRenewedAtTheGivenEndpoint(t *testing.T) {
	dir := standIn(t, http.StatusOK, `{"accessToken": {"accessKeyId": "NEW", "secretAccessKey": "s", "sessionToken": "t"}, "expiresIn": 900, "refreshToken": "r2"}`)
	write(t, filepath.Join(dir, "config"), "[default]\nlogin_session = me\n")
	if _, err := new(Login).Keys(t.Context()); err == nil || !strings.Contains(err.Error(), "`aws login --profile default`") {
		t.Errorf("with no token: %v", err)
	}

	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	der, _ := x509.MarshalECPrivateKey(key)
	path, _ := logincreds.StandardCachedTokenFilepath("me", dir)
	write(t, path, fmt.Sprintf(`{"clientId": "c", "refreshToken": "r1", "dpopKey": %q, "accessToken":
		{"accessKeyId": "OLD", "secretAccessKey": "s", "sessionToken": "t", "accountId": "1", "expiresAt": "2001-01-01T00:00:00Z"}}`,
		pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der})))
	if keys, err := new(Login).Keys(t.Context()); err != nil || keys.AccessKeyID != "NEW" {
		t.Errorf("got the key %q, %v", keys.AccessKeyID, err)
	}
}
