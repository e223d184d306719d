// Package e2e tests the real binary.
package e2e

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// ferryBinary is built once, from the tree that is being tested.
var ferryBinary string

func TestMain(m *testing.M) {
	if os.Getenv("TEST_V1_URL") == "" { // without servers to load, the tests mostly wait
		_ = flag.Set("test.parallel", "8") // the command line is read later, and wins
	}
	os.Exit(buildAndRun(m))
}

func buildAndRun(m *testing.M) int {
	dir, err := os.MkdirTemp("", "ferry-e2e-")
	if err == nil {
		defer os.RemoveAll(dir)
		ferryBinary = filepath.Join(dir, "ferry")
		build := exec.Command("go", "build", "-o", ferryBinary, "ferry")
		build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
		err = build.Run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "building ferry:", err)
		return 1
	}
	return m.Run()
}

// home is a user who has never run ferry. Nothing of the real user's reaches it.
type home struct {
	dir     string
	env     []string
	process *syscall.SysProcAttr
}

func newHome(t *testing.T) *home {
	dir := t.TempDir()
	return &home{dir: dir, env: homeEnv(dir)}
}

func homeEnv(dir string) []string {
	return []string{
		"HOME=" + dir,
		"XDG_CONFIG_HOME=" + filepath.Join(dir, ".config"),
		"XDG_DATA_HOME=" + filepath.Join(dir, ".local", "share"),
		"XDG_STATE_HOME=" + filepath.Join(dir, ".local", "state"),
		"XDG_CACHE_HOME=" + filepath.Join(dir, ".cache"),
		"PATH=" + filepath.Dir(ferryBinary) + string(filepath.ListSeparator) + os.Getenv("PATH"),
		"LANG=C.UTF-8",
		"TERM=xterm-256color",
		"TZ=UTC",
		"FERRY_KEYRING=off",
		"AWS_EC2_METADATA_DISABLED=true",
	}
}

// command returns ferry with these arguments, in the home folder.
func (h *home) command(args ...string) *exec.Cmd {
	cmd := exec.Command(ferryBinary, args...)
	cmd.Dir, cmd.Env, cmd.SysProcAttr = h.dir, h.env, h.process
	return cmd
}

// result is what a run of ferry came to.
type result struct {
	stdout, stderr string
	status         int
}

func (h *home) run(t *testing.T, args ...string) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := h.command(args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// must runs ferry, fails the test unless it succeeds, and returns its output.
func (h *home) must(t *testing.T, args ...string) string {
	t.Helper()
	got := h.run(t, args...)
	if got.status != 0 {
		t.Fatalf("ferry %q exited with %d:\n%s", args, got.status, got.stderr)
	}
	return got.stdout
}
