//go:build unix

package e2e

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ferry/internal/test/ptytest"
	"ferry/internal/test/sshtest"
	"ferry/internal/test/storetest"
)

// useSSH starts a server, which the home's ssh knows as box.
func (h *home) useSSH(t *testing.T, opts sshtest.Options) *sshtest.Server {
	server := sshtest.Start(t, opts)
	h.env = append(h.env, "TMPDIR="+t.TempDir(), "PATH="+filepath.Join(server.Dir, "bin")+":"+os.Getenv("PATH"))
	return server
}

func TestKillsLoseNothingOverSFTP(t *testing.T) {
	for name, opts := range map[string]sshtest.Options{
		"OpenSSH": {}, "jailed": {Jailed: true}, "strict": {Server: "MaxSessions 1\nMaxStartups 2"}, "ProFTPD": {ProFTPD: true},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "OpenSSH" && !storetest.Thorough {
				t.Skip("FERRY_TEST_ALL=1 runs it")
			}
			h := newHome(t)
			server := h.useSSH(t, opts)
			k := newKillings(t, h, "sftp://box/~/library", filepath.Join(server.Home, "library"))
			k.afterKill = server.AwaitIdle
			k.run()
			t.Logf("%d kills in %d moves", k.kills, k.moves)
		})
	}
}

func TestDroppedSSHConnectionsAreMadeAgain(t *testing.T) {
	const cut = "{ stdbuf -o0 head -c 5000000; kill -9 0; }"
	h := newHome(t)
	server := h.useSSH(t, sshtest.Options{Subsystem: cut + " | $sftp | " + cut})
	h.place(t, "up/film", storetest.Random(48<<20))
	h.must(t, "cp", "-r", "--piece-size=1MiB", "--parallel=2", "up", "sftp://box/~/")
	h.must(t, "cp", "-r", "sftp://box/~/up", "down")
	want := checksums(t, filepath.Join(h.dir, "up"))
	if !maps.Equal(checksums(t, filepath.Join(server.Home, "up")), want) || !maps.Equal(checksums(t, filepath.Join(h.dir, "down")), want) {
		t.Error("a copy differs, or something is left over")
	}
}

func TestAMoveOverSFTPKeepsTimesModesAndLinks(t *testing.T) {
	u := newUser(t, "d/private/key", "d/run")
	server := u.useSSH(t, sshtest.Options{})
	u.check(os.Symlink("private", u.path("d/link")))
	modes := map[string]os.FileMode{"d/private/key": 0o400, "d/run": 0o775, "d/private": 0o710}
	for name, mode := range modes {
		u.check(os.Chmod(u.path(name), mode))
		u.check(os.Chtimes(u.path(name), storetest.ModTime, storetest.ModTime))
	}
	for i, move := range [][]string{{"mv", "d", "sftp://box/~/"}, {"mv", "sftp://box/~/d", "."}} {
		u.must(t, move...)
		dir := []string{server.Home, u.dir}[i]
		for name, mode := range modes {
			info, err := os.Stat(filepath.Join(dir, name))
			if u.check(err); info.Mode().Perm() != mode || !info.ModTime().Equal(storetest.ModTime) {
				t.Errorf("after %q, %s has the mode %v and the time %v", move, name, info.Mode(), info.ModTime())
			}
		}
		if leadsTo, err := os.Readlink(filepath.Join(dir, "d/link")); leadsTo != "private" {
			t.Errorf("after %q, the link leads to %q: %v", move, leadsTo, err)
		}
	}
}

func TestAMoveOntoItselfOverSFTPLosesNothing(t *testing.T) {
	u := newUser(t, "d/file")
	server := u.useSSH(t, sshtest.Options{Jailed: true})
	u.must(t, "cp", "-r", "d", "sftp://box/~/")
	u.check(os.Symlink("d", filepath.Join(server.Home, "link")))
	for _, alias := range []string{"sftp://box/home/d/", "sftp://box/~/link/", "sftp://tester@box/~/d/", filepath.Join(server.Home, "d") + "/"} {
		got := u.run(t, "mv", "--on-conflict=overwrite", "sftp://box/~/d/file", alias)
		if kept, _ := os.ReadFile(filepath.Join(server.Home, "d/file")); string(kept) != "d/file" || !strings.Contains(got.stderr, "same file") {
			t.Fatalf("after a move to %s the file holds %q: %+v", alias, kept, got)
		}
	}
}

func TestNestingOverSFTPIsSeenUnderAnySpelling(t *testing.T) {
	u := newUser(t, "d/sub/file")
	server := u.useSSH(t, sshtest.Options{Jailed: true})
	u.must(t, "cp", "-r", "d", "sftp://box/~/")
	want := checksums(t, server.Home)
	for _, args := range [][]string{{"sync", "--delete", "sftp://box/~/d/sub", "sftp://box/home/d"}, {"cp", "-r", "sftp://box/~/d", "sftp://box/home/d/sub/"}} {
		if got := u.run(t, args...); got.status != 1 || !maps.Equal(checksums(t, server.Home), want) {
			t.Fatalf("ferry %q changed the tree, or did not refuse: %+v", args, got)
		}
	}
}

func TestACommandAsksSSHsQuestions(t *testing.T) {
	u := newUser(t)
	server := u.useSSH(t, sshtest.Options{Server: "PubkeyAuthentication no"})
	content := u.writeRandom("film", 8<<20)
	if got := u.run(t, "cp", "film", "sftp://box/~/"); got.status != 1 || !strings.Contains(got.stderr, `password": there is no terminal`) {
		t.Errorf("with no terminal: %+v", got)
	}
	u.start("cp", "--piece-size=1MiB", "--multipart-threshold=1MiB", "film", "sftp://box/~/")
	u.See("password:")
	u.Type(sshtest.Password + "\r")
	status := u.Exit()
	if got, _ := os.ReadFile(filepath.Join(server.Home, "film")); status != 0 || string(got) != content || server.Logins("Failed") > 0 {
		t.Errorf("the copy failed:\n%s", u.Screen())
	}
}

func TestSFTPRemotesInTheConfig(t *testing.T) {
	u := newUser(t, "file")
	server := sshtest.Start(t, sshtest.Options{})
	u.must(t, "remote", "add", "sftp", "--type", "sftp", "--url", "box/~/top", "--ssh-command", "ssh -F '"+server.Config+"'")
	u.must(t, "cp", "file", "sftp://a/b/")
	if got, _ := os.ReadFile(filepath.Join(server.Home, "top/a/b/file")); string(got) != "file" {
		t.Errorf("a remote named sftp did not get the file")
	}
	if got := u.must(t, "remote", "test", "sftp"); !strings.Contains(got, "found a shell") {
		t.Errorf("the test says %s", got)
	}
	u.must(t, "remote", "remove", "sftp")
	if got := u.run(t, "ls", "sftp://me:hunter2@127.0.0.1/"); got.status != 2 || strings.Contains(got.stderr, "hunter2") {
		t.Errorf("a password in the address gave %+v", got)
	}
}

func TestBrowserOverSFTP(t *testing.T) {
	u := newUser(t, "d/notes.txt")
	server := sshtest.Start(t, sshtest.Options{Server: "PubkeyAuthentication no", Client: "UserKnownHostsFile $DIR/empty"})
	u.editor(`printf edited >"$1"`)
	u.env = append(u.env, "PATH="+filepath.Join(server.Dir, "bin")+":"+os.Getenv("PATH"))
	u.check(os.Chmod(u.path("d/notes.txt"), 0o644))
	u.write(".ssh/config", "Host box\n")
	u.browse("d")
	u.Press("tab", "f9")
	u.See("sftp://box", "~/.ssh/config")
	u.Press("end", "enter")
	u.See("SHA256:")
	u.Type("yes\r")
	u.See("password")
	u.Type(sshtest.Password + "\r")
	u.See("sftp://box/~", "0 items")

	u.Drag(ptytest.Left, u.Find("notes.txt"), ptytest.Point{X: 60, Y: 10})
	u.See("✓ Copied")
	u.Press("tab")
	u.Until("the file in both panes", func() bool { return strings.Count(u.Screen(), "1 item") == 2 })
	u.Press("end", "v")
	u.See("/ search", "d/notes.txt")
	u.escape("/ search")
	u.Press("e")
	u.Until("the edit on the server", func() bool {
		got, _ := os.ReadFile(filepath.Join(server.Home, "notes.txt"))
		return string(got) == "edited"
	})
	if info, err := os.Stat(filepath.Join(server.Home, "notes.txt")); err != nil || info.Mode() != 0o644 {
		t.Errorf("the edit changed the file's permissions: %v, %v", info, err)
	}
}
