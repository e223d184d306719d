//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestEveryFileOfSettingsHasALimit(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	pipe, huge := filepath.Join(dir, "pipe"), filepath.Join(dir, "huge")
	for _, err := range []error{syscall.Mkfifo(pipe, 0o600), os.WriteFile(huge, nil, 0o600), os.Truncate(huge, 8<<30)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for variable, command := range map[string]string{
		"FERRY_CONFIG": "ls .", "RCLONE_CONFIG": "remote import", "OS_CLIENT_CONFIG_FILE": "ls c:", "OS_CLIENT_SECURE_FILE": "ls c:",
		"AWS_CONFIG_FILE": "ls s3://bkt", "AWS_SHARED_CREDENTIALS_FILE": "ls s3://bkt", "AWS_CA_BUNDLE": "ls s3://bkt", "AWS_WEB_IDENTITY_TOKEN_FILE": "ls s3://bkt",
	} {
		t.Run(variable, func(t *testing.T) {
			t.Parallel()
			for file, refusal := range map[string]string{"/dev/zero": "larger than", huge: "larger than", pipe: "a pipe that nothing writes to"} {
				c := settings{variables: toStandIn + "AWS_ROLE_ARN=arn " + variable + "=" + file, refusal: file + ": " + refusal}
				if file == pipe {
					c.refusal = refusal
				}
				newStandIn(t, serveAmazon).compare(t, c, nil, strings.Fields(command))
			}
		})
	}
}

func TestOtherInputPastItsLimitIsRefused(t *testing.T) {
	bomb := "a0: &a0 {x: y}\n"
	for i := 1; i < 40; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d {<<: [*a%d, *a%[2]d, *a%[2]d]}\n", i, i-1)
	}
	amazon := newStandIn(t, serveAmazon)
	for _, c := range []struct{ file, text, location, refusal string }{
		{"clouds.yaml", bomb + "clouds: {c: *a39}", "c:", "more than 100000 keys"},
		{"clouds.yaml", "clouds: &a {<<: *a}", "c:", "more than 100000 keys"},
		{".aws/config", "[default]\ncredential_process = yes", "s3://bkt", "printed more than 64 KiB"},
		{".config/ferry/config.toml", "[remotes.r]\ntype = 'origin'\nurl = '" + amazon.URL + "'\nusername = 'u'\npassword_command = 'yes'", "r:", "printed more than 64 KiB"},
		{"f", "", "builtin:" + strings.Repeat("/a", 50_000), "2048 folders deep"},
	} {
		amazon.compare(t, settings{variables: toStandIn, files: map[string]string{c.file: c.text}, refusal: c.refusal}, nil, []string{"ls", c.location})
	}
}

func TestTheBrowserRefusesHugePastesAndDeepPaths(t *testing.T) {
	u := newUser(t, "here/a.txt")
	u.browse("here")
	u.See("a.txt")
	u.Paste(strings.Repeat("q/x ", 1<<20))
	u.See("more than 256 KiB")
	u.Paste(strings.Repeat("/a", 50_000))
	u.See("2048 folders deep")
	u.Press("f7")
	u.Paste(strings.Repeat("a/", 50_000))
	u.See("Not pasted: more than 32 KiB")
	u.Press("enter")
	u.Paste(strings.Repeat("a/", 5_000))
	u.Press("enter")
	u.See("✗", "too deep for a path")
	u.lacks("here/a")
}
