package openstack

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ferry/config"
)

const clouds = `
shared: &shared
  auth_url: https://one.example/v3/
  user_domain_name: Default
clouds:
  one:
    auth:
      <<: *shared
      username: ann
      project-id: 0123
    regions: [{name: North}, South]
    interface: internalURL
  bare:
    auth: {auth_url: "https://two.example/v3", username: bob}
  app:
    auth_type: v3applicationcredential
    auth: {auth_url: two.example, application_credential_id: id, application_credential_secret: no}
  rax:
    profile: rackspace
    auth: {username: cy, api_key: key}
  sso:
    auth_type: v3oidcpassword
`

func setUp(t *testing.T, cloudsText, variables string) {
	t.Helper()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "OS_") || strings.HasPrefix(name, "ST_") {
			t.Setenv(name, "")
		}
	}
	for variable, text := range map[string]string{
		"OS_CLIENT_CONFIG_FILE": cloudsText, "OS_CLIENT_SECURE_FILE": "clouds: {one: {auth: {password: 007}}}",
	} {
		path := filepath.Join(t.TempDir(), "clouds.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		t.Setenv(variable, path)
	}
	for variable := range strings.FieldsSeq(variables) {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

func TestCloudsAndVariables(t *testing.T) {
	password := func(text string) config.Secret { return config.Secret{Password: text} }
	for _, c := range []struct {
		variables   string
		given, want config.Remote
	}{
		{"", config.Remote{Cloud: "one"}, config.Remote{
			Cloud: "one", Auth: "keystone", URL: "https://one.example/v3", Username: "ann", Domain: "Default",
			ProjectID: "0123", Region: "North", Internal: true, Secret: password("007"),
		}},
		{"OS_CLOUD=one", config.Remote{Project: "other", Region: "South"}, config.Remote{
			Cloud: "one", Auth: "keystone", URL: "https://one.example/v3", Username: "ann", Domain: "Default",
			Project: "other", Region: "South", Internal: true, Secret: password("007"),
		}},
		{"", config.Remote{Cloud: "app"}, config.Remote{Cloud: "app", Auth: "keystone", URL: "https://two.example", ApplicationCredential: "id", Secret: password("no")}},
		{"", config.Remote{Cloud: "rax"}, config.Remote{Cloud: "rax", Auth: "rackspace", Username: "cy", Secret: password("key")}},
		{"OS_AUTH_URL=https://e.example OS_USERNAME=eve OS_PASSWORD=pw OS_TENANT_NAME=p OS_PROJECT_DOMAIN_ID=d", config.Remote{}, config.Remote{
			Auth: "keystone", URL: "https://e.example", Username: "eve", Project: "p", ProjectDomainID: "d", Secret: password("pw"),
		}},
		{"ST_AUTH=https://e.example/auth ST_USER=a:b ST_KEY=k", config.Remote{}, config.Remote{Auth: "v1", URL: "https://e.example/auth", Username: "a:b", Secret: password("k")}},
	} {
		t.Run(c.variables, func(t *testing.T) {
			setUp(t, "\ufeff"+strings.ReplaceAll(clouds, "\n", "\r\n"), c.variables)
			if got, err := Complete(c.given); err != nil || got != c.want {
				t.Errorf("got  %+v, %v\nwant %+v", got, err, c.want)
			}
		})
	}
}

func TestAPasswordGoesOnlyToItsOwnCloud(t *testing.T) {
	const two = "OS_AUTH_URL=https://two.example:443 OS_USERNAME=bob OS_PASSWORD=pw"
	for _, c := range []struct {
		variables string
		given     config.Remote
		want      string
	}{
		{two, config.Remote{URL: "https://two.example/v3"}, "pw"},
		{two, config.Remote{Cloud: "bare"}, "pw"},
		{"OS_CLOUD=bare OS_PASSWORD=pw", config.Remote{Cloud: "bare"}, "pw"},
		{two, config.Remote{URL: "https://one.example/v3", Username: "bob"}, ""},
		{two, config.Remote{URL: "http://two.example/v3"}, ""},
		{two, config.Remote{URL: "https://two.example/v3", Username: "ann"}, ""},
		{two, config.Remote{Auth: config.AuthRackspace, Username: "bob"}, ""},
		{two, config.Remote{Cloud: "one"}, "007"},
		{"", config.Remote{Cloud: "one", URL: "https://two.example/v3"}, ""},
		{"OS_CLOUD=one OS_PASSWORD=pw", config.Remote{Cloud: "bare"}, ""},
		{"OS_CLOUD=bare OS_PASSWORD=pw", config.Remote{Cloud: "bare", URL: "https://one.example"}, ""},
	} {
		t.Run("", func(t *testing.T) {
			setUp(t, clouds, c.variables)
			if got, err := Complete(c.given); err != nil || got.Password != c.want {
				t.Errorf("%s and %+v: got %q, %v; want %q", c.variables, c.given, got.Password, err, c.want)
			}
		})
	}
	setUp(t, clouds, two)
	if got, err := Complete(config.Remote{Secret: config.Secret{PasswordCommand: "pass one"}}); err == nil {
		t.Errorf("a remote's own password would go to %s", got.URL)
	}
}

func TestCloudsErrors(t *testing.T) {
	for _, c := range [][3]string{
		{clouds, "onw", `the nearest is "one"`},
		{clouds, "sso", `clouds.yaml:22: cloud sso: ferry cannot log in by auth_type "v3oidcpassword"`},
		{"clouds:\n  a:\n    auth: {auht_url: x}", "a", `most like it is "auht_url"`},
		{"clouds:\n  a:\n    auth: hunter2", "a", "clouds.yaml:3: expected indented"},
		{"clouds:\n  a:\n    password: *hunter2", "a", "in quotes"},
		{"clouds:\n\ta: hunter2", "a", "clouds.yaml:2: "},
	} {
		setUp(t, c[0], "")
		if _, err := Complete(config.Remote{Cloud: c[1]}); err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %s", err, c[2])
		}
	}
}
