// Package release holds ferry to what its releases offered and stored.
//
// Each folder in testdata is named after a released commit, and is never
// changed. To add one, run this at the new release, with the servers up:
//
//	go test ./internal/test/release -record COMMIT [-binary FILE]
package release

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

var (
	record = flag.String("record", "", "write the samples of this released `commit`, which must be checked out")
	binary = flag.String("binary", "", "test or record this `file`, not a build of the tree")
)

const (
	moduleRoot = "../../.."
	configFile = "config/ferry/config.toml"
)

func TestMain(m *testing.M) {
	flag.Parse()
	scratch, err := os.MkdirTemp("", "ferry-release-")
	if err == nil {
		defer os.RemoveAll(scratch)
		if *binary == "" {
			*binary = filepath.Join(scratch, "ferry")
			err = build(moduleRoot, *binary)
		}
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

func buildEnv() []string { return append(os.Environ(), "CGO_ENABLED=0") }

func build(tree, output string) error {
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", output, ".")
	cmd.Dir, cmd.Env = tree, buildEnv()
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building ferry in %s: %w\n%s", tree, err, out)
	}
	return nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t testing.TB, file string) []byte {
	t.Helper()
	content, err := os.ReadFile(file)
	must(t, err)
	return content
}

func writeFile(t testing.TB, file string, content []byte) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(file), 0o700))
	must(t, os.WriteFile(file, content, 0o600))
}

func waitFor(t testing.TB, what string, reached func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !reached(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain for", what)
		}
	}
}

// eachRelease runs check with the name of every released commit.
func eachRelease(t *testing.T, check func(t *testing.T, commit string)) {
	folders, err := os.ReadDir("testdata")
	must(t, err)
	folders = slices.DeleteFunc(folders, func(entry os.DirEntry) bool { return !entry.IsDir() })
	if len(folders) == 0 {
		t.Fatal("testdata has no release")
	}
	for _, folder := range folders {
		t.Run(folder.Name(), func(t *testing.T) { check(t, folder.Name()) })
	}
}

// eachSample runs check on every release's sample of that name. Under -record,
// write first makes the new release's, unless it exists.
func eachSample(t *testing.T, name string, write, check func(t *testing.T, sample string)) {
	if *record != "" {
		sample := filepath.Join("testdata", *record, name)
		if _, err := os.Stat(sample); err != nil {
			write(t, sample)
		}
	}
	eachRelease(t, func(t *testing.T, commit string) { check(t, filepath.Join("testdata", commit, name)) })
}

// home is a user of one binary. Nothing of the real user's reaches it.
type home struct {
	*testing.T
	binary, dir string
	env         []string
}

func newHome(t *testing.T) *home {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	return &home{T: t, binary: *binary, dir: dir, env: []string{
		"HOME=" + dir, "XDG_CONFIG_HOME=" + dir + "/config", "XDG_DATA_HOME=" + dir + "/data", "XDG_STATE_HOME=" + dir + "/state",
		"PATH=" + os.Getenv("PATH"), "LANG=C.UTF-8", "TERM=xterm-256color", "TZ=UTC", "FERRY_KEYRING=off", "AWS_EC2_METADATA_DISABLED=true",
	}}
}

func (h *home) path(name string) string { return filepath.Join(h.dir, name) }

func (h *home) configure(content string) { writeFile(h, h.path(configFile), []byte(content)) }

func (h *home) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(h.Context(), h.binary, args...)
	cmd.Dir, cmd.Env = h.dir, h.env
	return cmd
}

func (h *home) try(args ...string) (stdout, stderr string, status int) {
	h.Helper()
	var out, errs bytes.Buffer
	cmd := h.command(args...)
	cmd.Stdout, cmd.Stderr = &out, &errs
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		must(h, err)
	}
	return out.String(), errs.String(), cmd.ProcessState.ExitCode()
}

// ferry returns the output of a command that must succeed.
func (h *home) ferry(args ...string) string {
	h.Helper()
	stdout, stderr, status := h.try(args...)
	if status != 0 {
		h.Fatalf("ferry %q exited with %d:\n%s", args, status, stderr)
	}
	return stdout
}
