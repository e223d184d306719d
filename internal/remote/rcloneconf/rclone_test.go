package rcloneconf

import (
	"strings"
	"testing"

	"ferry/config"
	"ferry/internal/base/textfile"
)

func TestParse(t *testing.T) {
	sections, err := Parse(textfile.File{Path: "rclone.conf", Text: `; mine
[my bucket]
Type = S3  # checked
endpoint = s3.example.net/
access_key_id = AK
secret_access_key = a#b;c=\

[swift]
type = swift
auth = https://id.example.net/v3
user = bob
key = pw
domain = Default
tenant = media
tenant_domain = Other
endpoint_type = internal

[rax]
type = "swift"
auth = https://identity.api.rackspacecloud.com/v2.0
user = "cy"

[drive]
type = drive
`})
	if err != nil || len(sections) != 4 {
		t.Fatalf("got %+v, %v", sections, err)
	}
	for i, want := range []Section{
		{Name: "my-bucket", Remote: config.Remote{Type: "s3", URL: "https://s3.example.net", Username: "AK", Secret: config.Secret{Password: `a#b;c=\`}}},
		{Name: "swift", Remote: config.Remote{
			Type: "swift", Auth: "keystone", URL: "https://id.example.net/v3", Username: "bob", Domain: "Default",
			Project: "media", ProjectDomain: "Other", Internal: true, Secret: config.Secret{Password: "pw"},
		}},
		{Name: "rax", Remote: config.Remote{Type: "swift", Auth: "rackspace", URL: "https://identity.api.rackspacecloud.com/v2.0", Username: "cy"}},
	} {
		if sections[i].Remote != want.Remote || sections[i].Name != want.Name || sections[i].Err != nil {
			t.Errorf("got  %+v\nwant %+v", sections[i], want)
		}
	}
	if drive := sections[3]; drive.Remote != (config.Remote{Type: "rclone", RcloneRemote: "drive:"}) || drive.Err != nil {
		t.Errorf("got %+v", drive)
	}
}

func TestParseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"[a]\nkey hunter2\n":          "rclone.conf:2: expected",
		"RCLONE_ENCRYPT_V0:\nhunter2": "encrypted",
	} {
		if _, err := Parse(textfile.File{Path: "rclone.conf", Text: text}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestSettingsThatCannotBeDroppedGoThroughRclone(t *testing.T) {
	t.Setenv("OS_PROJECT_NAME", "another")
	for key, section := range map[string]string{
		"storage_policy":          "type = swift\nauth = https://id.example.net/v3\nuser = bob",
		"auth_version":            "type = swift\nauth = https://id.example.net/v2.0\nuser = bob",
		"tenant":                  "type = swift\nenv_auth = true",
		"role_arn":                "type = s3",
		"shared_credentials_file": "type = s3",
		"location_constraint":     "type = s3",
		"profile":                 "type = s3",
		"Endpoint":                "type = s3",
		"auth_token":              "type = swift\nauth = https://id.example.net/v3",
		"sse_customer_algorithm":  "type = s3",
	} {
		sections, err := Parse(textfile.File{Path: "rclone.conf", Text: "[a]\n" + section + "\n" + key + " = 2"})
		if err != nil || sections[0].Err != nil || sections[0].Remote.Type != config.Rclone || !strings.Contains(sections[0].Detour, key) {
			t.Errorf("%s: got %+v, %v", key, sections, err)
		}
	}
}
