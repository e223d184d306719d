package awsconfig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/credentials/logincreds"
)

func TestALoginSessionIsRenewedAtTheGivenEndpoint(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodConnect {
			t.Errorf("the token was on its way to %s", r.Host)
			w.WriteHeader(http.StatusForbidden)
			return
		}
		fmt.Fprint(w, `{"accessToken": {"accessKeyId": "NEW", "secretAccessKey": "s", "sessionToken": "t"}, "expiresIn": 900, "refreshToken": "r2"}`)
	}))
	defer server.Close()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") || strings.HasSuffix(strings.ToUpper(name), "_PROXY") {
			t.Setenv(name, "")
			_ = os.Unsetenv(name)
		}
	}
	dir := t.TempDir()
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": server.URL, "AWS_EC2_METADATA_DISABLED": "true", "AWS_LOGIN_CACHE_DIRECTORY": dir,
		"AWS_CONFIG_FILE": filepath.Join(dir, "config"), "AWS_SHARED_CREDENTIALS_FILE": filepath.Join(dir, "none"),
		"HTTPS_PROXY": server.URL, "HTTP_PROXY": server.URL, // so that not even a fault leaves this machine
	} {
		t.Setenv(name, value)
	}
	write := func(path, text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write(filepath.Join(dir, "config"), "[default]\nlogin_session = me\n")
	if _, err := new(Login).Keys(t.Context()); err == nil || !strings.Contains(err.Error(), "`aws login --profile default`") {
		t.Errorf("with no token: %v", err)
	}

	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	der, _ := x509.MarshalECPrivateKey(key)
	path, _ := logincreds.StandardCachedTokenFilepath("me", dir)
	write(path, fmt.Sprintf(`{"clientId": "c", "refreshToken": "r1", "dpopKey": %q, "accessToken":
		{"accessKeyId": "OLD", "secretAccessKey": "s", "sessionToken": "t", "accountId": "1", "expiresAt": "2001-01-01T00:00:00Z"}}`,
		pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der})))
	if keys, err := new(Login).Keys(t.Context()); err != nil || keys.AccessKeyID != "NEW" {
		t.Errorf("got the key %q, %v", keys.AccessKeyID, err)
	}
}
