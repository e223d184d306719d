//go:build unix

package e2e

import (
	"bufio"
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/internal/test/faults"
	"ferry/internal/test/ptytest"
)

var pictureDir = flag.String("pictures", "", "save a picture of each of the browser's screens in this folder")

// user is a person with a home folder, and once they have started it, the browser.
type user struct {
	*home
	*ptytest.Terminal
	t *testing.T
}

// newUser makes files in a new home folder. See [user.make].
func newUser(t *testing.T, files ...string) *user {
	t.Parallel()
	u := &user{home: newHome(t), t: t}
	u.env = append(u.env, "SSH_CONNECTION=test") // keeps the real clipboard out of it
	u.make(files...)
	return u
}

// browse starts the browser at 80x24, and waits for both panes.
func (u *user) browse(args ...string) {
	u.t.Helper()
	u.start(args...)
	u.Until("both panes", func() bool { return strings.Count(u.Screen(), " item") == 2 })
}

func (u *user) start(args ...string) { u.Terminal = ptytest.Start(u.t, u.command(args...), 80, 24) }

func (u *user) check(err error) {
	if u.t.Helper(); err != nil {
		u.t.Fatal(err)
	}
}

func (u *user) path(name string) string { return filepath.Join(u.dir, name) }

// make makes a folder for each name that ends in a slash, and for the others a
// file that holds its own name.
func (u *user) make(names ...string) {
	for _, name := range names {
		if strings.HasSuffix(name, "/") {
			u.check(os.MkdirAll(u.path(name), 0o755))
		} else {
			u.write(name, name)
		}
	}
}

func (u *user) write(name, content string) {
	u.check(os.MkdirAll(filepath.Dir(u.path(name)), 0o755))
	u.check(os.WriteFile(u.path(name), []byte(content), 0o644))
}

func (u *user) writeRandom(name string, size int) string {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	u.write(name, string(content))
	return string(content)
}

func (u *user) age(name string, by time.Duration) {
	then := time.Now().Add(-by)
	u.check(os.Chtimes(u.path(name), then, then))
}

func (u *user) configure(toml string) { u.write(".config/ferry/config.toml", toml) }

// script installs a shell script as a program, and returns its path.
func (u *user) script(name, body string) string {
	u.write(".bin/"+name, "#!/bin/sh\n"+body+"\n")
	u.check(os.Chmod(u.path(".bin/"+name), 0o755))
	u.env = append(u.env, "PATH="+u.path(".bin")+":"+filepath.Dir(ferryBinary)+":"+os.Getenv("PATH"))
	return u.path(".bin/" + name)
}

func (u *user) editor(body string) { u.env = append(u.env, "EDITOR="+u.script("editor", body)) }

// has waits for a local file to have that content.
func (u *user) has(name, content string) {
	u.t.Helper()
	u.Until(fmt.Sprintf("the right content in %q", name), func() bool {
		got, err := os.ReadFile(u.path(name))
		return err == nil && string(got) == content
	})
}

// lacks waits for a local file not to exist.
func (u *user) lacks(name string) {
	u.t.Helper()
	u.Until(fmt.Sprintf("%q to be gone", name), func() bool {
		_, err := os.Lstat(u.path(name))
		return os.IsNotExist(err)
	})
}

// remoteHas waits for a remote file to have that content.
func (u *user) remoteHas(location, content string) {
	u.t.Helper()
	u.Until("the right content in "+location, func() bool {
		got := u.run(u.t, "cat", location)
		return got.status == 0 && got.stdout == content
	})
}

// on waits for the cursor to be on a row that has text in it.
func (u *user) on(text string) {
	u.t.Helper()
	u.Until("the cursor on "+text, func() bool { return strings.Contains(u.Highlighted(), text) })
}

// seeInOrder waits for texts to follow each other on the screen.
func (u *user) seeInOrder(texts ...string) {
	u.t.Helper()
	u.Until(strings.Join(texts, " before "), func() bool {
		rest, found := u.Screen(), true
		for i := 0; i < len(texts) && found; i++ {
			_, rest, found = strings.Cut(rest, texts[i])
		}
		return found
	})
}

// escape presses Esc, and waits for what it is to remove.
func (u *user) escape(gone string) {
	u.t.Helper()
	u.See(gone)
	u.Press("esc")
	u.SeeNo(gone)
}

// answer waits for a question and presses its key.
func (u *user) answer(key, label string) {
	u.t.Helper()
	u.See(strings.Replace(key, "enter", "Enter", 1) + " " + label)
	u.Press(key)
}

func (u *user) picture(name string) {
	if *pictureDir != "" {
		time.Sleep(100 * time.Millisecond) // for the rest of a frame
		u.SavePicture(filepath.Join(*pictureDir, name+".png"))
	}
}

const farPassword = "correct horse"

// serve makes "far:" a remote that serves the folder ~/served through a proxy,
// which can hold calls back or make them fail.
func (u *user) serve(passwordSetting string) *faults.Proxy {
	u.make("served/")
	server := u.command("serve", "--listen", "127.0.0.1:0", u.path("served"))
	server.Env = append(slices.Clip(server.Env), "FERRY_SERVE_USER=me", "FERRY_SERVE_PASSWORD="+farPassword)
	output, err := server.StdoutPipe()
	u.check(err)
	u.check(server.Start())
	u.t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	line, err := bufio.NewReader(output).ReadBytes('\n')
	u.check(err)
	proxy := faults.Start(u.t, string(bytes.TrimSpace(bytes.TrimPrefix(line, []byte("listening on ")))))
	u.configure(fmt.Sprintf("[remotes.far]\ntype = \"origin\"\nurl = %q\nusername = \"me\"\n%s\n", proxy.URL, passwordSetting))
	return proxy
}

const knownPassword = `password = "` + farPassword + `"`

// holdBack lets the first few calls of a name through, and keeps the others
// waiting until release is called.
func (u *user) holdBack(proxy *faults.Proxy, name string, through int) (release func()) {
	gate := make(chan struct{})
	proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == name && call.Count > through {
			select {
			case <-gate:
			case <-u.t.Context().Done():
			}
		}
		return faults.Fault{}
	})
	return func() { close(gate) }
}
