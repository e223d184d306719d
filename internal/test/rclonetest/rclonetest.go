// Package rclonetest runs real rclones for tests, with config files of their own.
package rclonetest

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ferry/internal/test/cloudtest"
)

// The login of every server, and the same password as rclone's config holds it.
const (
	User     = "alice"
	Password = "alice-pass"
	Obscured = "OaLIwElkbWgRjR3CCVo0Z0cHh05OzLKH_8Y"
)

// Current returns a current rclone, which .ci/servers installs.
func Current(t testing.TB) string {
	t.Helper()
	if os.Getenv("TEST_TOOLS") == "" {
		missing(t, "needs a current rclone in the folder $TEST_TOOLS")
	}
	return filepath.Join(os.Getenv("TEST_TOOLS"), "rclone")
}

// System returns the rclone on the PATH, which on Debian is the oldest that ferry takes.
func System(t testing.TB) string {
	t.Helper()
	program, err := exec.LookPath("rclone")
	if err != nil {
		missing(t, "needs rclone on the PATH")
	}
	return program
}

func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("FERRY_TEST_ALL") == "1" {
		t.Fatal(what)
	}
	t.Skip(what)
}

// Path returns a PATH on which program is the first rclone.
func Path(program string) string {
	return filepath.Dir(program) + string(filepath.ListSeparator) + os.Getenv("PATH")
}

// Command returns a current rclone that has only that config file.
func Command(t testing.TB, config string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(Current(t), args...)
	cmd.Env = []string{"HOME=" + t.TempDir(), "PATH=" + os.Getenv("PATH"), "RCLONE_CONFIG=" + config, "AWS_EC2_METADATA_DISABLED=true"}
	return cmd
}

// Run runs a [Command], and returns its output.
func Run(t testing.TB, config string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	cmd := Command(t, config, args...)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("rclone %q: %v\n%s", args, err, &complaints)
	}
	return string(output)
}

// ServeWebDAV serves dir on loopback until the test ends, and returns the address.
func ServeWebDAV(t testing.TB, dir string, flags ...string) string {
	t.Helper()
	cmd := Command(t, os.DevNull, append([]string{
		"serve", "webdav", dir, "--addr=127.0.0.1:0", "--user=" + User, "--pass=" + Password, "--no-unicode-normalization",
	}, flags...)...)
	log, err := cmd.StderrPipe()
	cloudtest.Must(t, err)
	cloudtest.Must(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	address := regexp.MustCompile(`http://127\.0\.0\.1:\d+`)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if url := address.FindString(lines.Text()); url != "" {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return url
		}
	}
	t.Fatal("rclone serve webdav ended as it started")
	return ""
}

// Sections are the remotes of the WebDAV server at url: dav keeps times, plain
// does not, and vault is encrypted in the folder of that name.
func Sections(url string) string {
	login := fmt.Sprintf("type = webdav\nurl = %s\nuser = %s\npass = %s\npacer_min_sleep = 0.01ms\n", url, User, Obscured)
	return "[dav]\n" + login + "vendor = owncloud\n\n[plain]\n" + login + "\n[vault]\ntype = crypt\nremote = dav:vault\npassword = " + Obscured + "\n\n"
}

// Config writes a config file, and returns its path.
func Config(t testing.TB, text string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "rclone.conf")
	cloudtest.Must(t, os.WriteFile(file, []byte(text), 0o600))
	return file
}

// Encrypt locks a config file with [Password].
func Encrypt(t testing.TB, config string) {
	t.Helper()
	Run(t, config, "config", "encryption", "set", "--password-command", "echo "+Password)
}
