//go:build linux

package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
)

const (
	gib      = 1 << 30
	million  = 1_000_000
	password = "bench-password"
)

func (b *bench) path(parts ...string) string {
	return filepath.Join(append([]string{b.dir}, parts...)...)
}

// prepare builds ferry, and says what is being compared and where.
func (b *bench) prepare() {
	b.dir = must(filepath.Abs(b.dir))
	b.empty("home")
	build := exec.CommandContext(b.ctx, "go", "build", "-o", b.path("ferry"), ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	timed(build)
	cpu := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(must(os.ReadFile("/proc/cpuinfo")))
	fmt.Printf("%d cores %s, %s\n", runtime.NumCPU(), cpu[min(1, len(cpu)):], runtime.Version())
	for _, peer := range []string{"mc", "lf", "rclone", "curl"} {
		version, err := exec.Command("dpkg-query", "-W", peer).Output()
		if err != nil {
			check(errors.New("install the peers first: apt-get install mc lf rclone curl"))
		}
		fmt.Print(string(version))
	}
}

// command runs a program as a user who has only the benchmark's settings.
func (b *bench) command(name string, args ...string) *exec.Cmd {
	if name == "ferry" {
		name = b.path("ferry")
	}
	cmd := exec.CommandContext(b.ctx, name, args...)
	cmd.Env = []string{
		"HOME=" + b.path("home"), "PATH=" + os.Getenv("PATH"), "TERM=xterm-256color", "LANG=C.UTF-8", "SHELL=/bin/bash", "AWS_EC2_METADATA_DISABLED=true",
		"FERRY_SERVE_USER=bench", "FERRY_SERVE_PASSWORD=" + password, "TEST_V1_KEY=" + os.Getenv("TEST_V1_KEY"),
	}
	return cmd
}

func (b *bench) configure(file, format string, args ...any) {
	file = b.path("home", ".config", file)
	check(os.MkdirAll(filepath.Dir(file), 0o700))
	check(os.WriteFile(file, fmt.Appendf(nil, format, args...), 0o600))
}

// empty returns a folder with nothing in it.
func (b *bench) empty(parts ...string) string {
	check(os.RemoveAll(b.path(parts...)))
	check(os.MkdirAll(b.path(parts...), 0o700))
	return b.path(parts...)
}

// files returns a folder of count random files, making it if no earlier run has.
func (b *bench) files(count int, size int64) string {
	dir := b.path(fmt.Sprintf("%dx%d", count, size))
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	unfinished, random := b.empty("unfinished"), rand.NewChaCha8([32]byte{})
	for i := range count {
		file := must(os.Create(filepath.Join(unfinished, fmt.Sprintf("clip-%07d.mp4", i))))
		must(io.CopyN(file, random, size))
		check(errors.Join(file.Close(), b.ctx.Err()))
	}
	check(os.Rename(unfinished, dir))
	return dir
}

func (b *bench) file(size int64) string { return filepath.Join(b.files(1, size), "clip-0000000.mp4") }

// server is a running `ferry serve`.
type server struct {
	address string
	log     string
}

func (b *bench) serve(dir string) server {
	cmd, log := b.command("ferry", "serve", "--listen", "127.0.0.1:0", dir), must(os.Create(b.path("serve.log")))
	cmd.Stderr = log
	stdout := must(cmd.StdoutPipe())
	check(cmd.Start())
	b.later(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
		_ = log.Close()
	})
	_, address, _ := strings.Cut(must(bufio.NewReader(stdout).ReadString('\n')), "://")
	return server{strings.TrimSpace(address), log.Name()}
}

func (s server) requests() int { return bytes.Count(must(os.ReadFile(s.log)), []byte(`"status"`)) }

// useOrigin makes address the remote "origin".
func (b *bench) useOrigin(address string) {
	b.configure("ferry/config.toml",
		"[remotes.origin]\ntype = 'origin'\nurl = 'http://%s'\nusername = 'bench'\npassword_env = 'FERRY_SERVE_PASSWORD'\n", address)
}
