//go:build linux

package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"time"

	"ferry/internal/test/link"
)

const (
	mib       = 1 << 20
	gib       = 1 << 30
	roundTrip = 50 * time.Millisecond
	million   = 1_000_000
	password  = "bench-password"
)

func (b *bench) path(parts ...string) string {
	return filepath.Join(append([]string{b.dir}, parts...)...)
}

// prepare builds ferry, and says what is being compared and where.
func (b *bench) prepare() {
	b.dir = must(filepath.Abs(b.dir))
	b.home = b.empty("home")
	if b.ferry == "" {
		b.ferry = b.path("ferry")
		build := exec.CommandContext(b.ctx, "go", "build", "-o", b.ferry, ".")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		timed(build)
	}
	b.ferry = must(filepath.Abs(b.ferry))
	cpu := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(must(os.ReadFile("/proc/cpuinfo")))
	fmt.Printf("%d cores %s, %s, %s", runtime.NumCPU(), cpu[min(1, len(cpu)):], runtime.Version(), b.run("ferry", "--version"))
	debian, _ := exec.Command("dpkg-query", "-W", "mc", "lf", "curl", "rsync").Output() // a missing one fails only its own rows
	fmt.Print(string(debian))
	// conda-forge's s5cmd does not know its own version.
	for _, name := range []string{"rclone", "s5cmd", "minio-server"} {
		for _, record := range must(filepath.Glob(filepath.Join(os.Getenv("TEST_TOOLS"), "..", "conda-meta", name+"-*.json"))) {
			fmt.Println(strings.TrimSuffix(filepath.Base(record), ".json"))
		}
	}
}

// command runs a program as a user who has only the benchmark's settings.
func (b *bench) command(name string, args ...string) *exec.Cmd {
	switch name {
	case "ferry":
		name = b.ferry
	case "rclone", "s5cmd":
		name = filepath.Join(os.Getenv("TEST_TOOLS"), name)
	}
	cmd := exec.CommandContext(b.ctx, name, args...)
	cmd.Env = append([]string{
		"HOME=" + b.home, "PATH=" + os.Getenv("PATH"), "TERM=xterm-256color", "LANG=C.UTF-8", "SHELL=/bin/bash", "AWS_EC2_METADATA_DISABLED=true",
		"FERRY_SERVE_USER=bench", "FERRY_SERVE_PASSWORD=" + password, "TEST_V1_KEY=" + os.Getenv("TEST_V1_KEY"),
	}, b.env...)
	return cmd
}

// run returns the output of a command that is not being measured.
func (b *bench) run(name string, args ...string) string {
	cmd := b.command(name, args...)
	output, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%.1000s%.1000s", cmd, err, output, exit.Stderr)
	}
	return string(must(output, err))
}

// shape opens a link to target, until the user cleans up.
func (b *bench) shape(shape link.Shape, target string) *link.Link {
	l := must(link.Start(target, shape))
	b.later(l.Close)
	return l
}

func (b *bench) configure(file, format string, args ...any) {
	file = filepath.Join(b.home, ".config", file)
	check(os.MkdirAll(filepath.Dir(file), 0o700))
	check(os.WriteFile(file, fmt.Appendf(nil, format, args...), 0o600))
}

// empty returns a folder with nothing in it.
func (b *bench) empty(parts ...string) string {
	check(os.RemoveAll(b.path(parts...)))
	check(os.MkdirAll(b.path(parts...), 0o700))
	return b.path(parts...)
}

// server is a running `ferry serve`.
type server struct {
	address string
	log     string
	cmd     *exec.Cmd
}

func (b *bench) serve(args ...string) server {
	cmd, log := b.command("ferry", append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...), must(os.Create(b.path("serve.log")))
	cmd.Stderr = log
	stdout := must(cmd.StdoutPipe())
	check(cmd.Start())
	b.later(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
		_ = log.Close()
	})
	_, address, _ := strings.Cut(must(bufio.NewReader(stdout).ReadString('\n')), "://")
	return server{strings.TrimSpace(address), log.Name(), cmd}
}

func (s server) requests() int { return bytes.Count(must(os.ReadFile(s.log)), []byte(`"status"`)) }

// useOrigin makes address the remote "origin".
func (b *bench) useOrigin(address string) {
	b.configure("ferry/config.toml",
		"[remotes.origin]\ntype = 'origin'\nurl = 'http://%s'\nusername = 'bench'\npassword_env = 'FERRY_SERVE_PASSWORD'\n", address)
}
