package awsconfig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestProfilesAndVariables(t *testing.T) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	for variable, text := range map[string]string{
		"AWS_CONFIG_FILE":             "[profile work]\nregion = eu-west-1\ns3 =\n  addressing_style = path\n[profile role]\nrole_arn = arn\n",
		"AWS_SHARED_CREDENTIALS_FILE": "[work]\naws_access_key_id = WORK\naws_secret_access_key = a#b;c\naws_session_token = T\n",
	} {
		t.Setenv(variable, filepath.Join(t.TempDir(), "file"))
		if err := os.WriteFile(os.Getenv(variable), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("AWS_ACCESS_KEY_ID", "ENV")
	if got, err := Load("work"); err != nil || got != (Profile{KeyID: "WORK", Secret: "a#b;c", SessionToken: "T", Region: "eu-west-1", name: "work"}) {
		t.Errorf("a named profile gives %+v, %v", got, err)
	}
	if got, err := Load(""); err != nil || got.KeyID != "ENV" {
		t.Errorf("no profile gives %+v, %v", got, err)
	}
	if got, err := Load("role"); err != nil || got.WantKey() == nil {
		t.Errorf("a role gives %+v, %v", got, err)
	}
	if _, err := Load("missing"); err == nil {
		t.Error("a missing profile is no error")
	}
}
