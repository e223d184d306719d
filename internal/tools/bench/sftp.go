//go:build linux

package main

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"ferry/internal/test/link"
	"ferry/internal/test/sshtest"
)

const (
	sftpSize = 256 * mib
	sftpLink = "by SFTP, 50 ms round trip, 10 MiB/s a connection"
)

// farSSH is OpenSSH behind a shaped link, as the remote "box" of ferry and rclone.
type farSSH struct {
	*sshtest.Server
	b      *bench
	link   *link.Link
	config string // for ssh -F
}

func (b *bench) startSSH() farSSH {
	check(sshtest.Available())
	s := farSSH{Server: must(sshtest.Run(b.dir, sshtest.Options{})), b: b, config: filepath.Join(b.home, ".config/ssh_config")}
	b.later(s.Stop)
	s.link = b.shape(link.Shape{RoundTrip: roundTrip, PerConnection: 10 * mib}, s.Addr)
	host, port, err := net.SplitHostPort(s.link.Addr)
	check(err)
	b.configure("ssh_config", "Port %s\nInclude %q\n", port, s.Config)
	b.configure("ferry/config.toml", "[remotes.box]\ntype = 'sftp'\nurl = 'sftp://box/~'\nssh_command = 'ssh -F %q'\n", s.config)
	b.configure("rclone/rclone.conf", "[box]\ntype = sftp\nhost = %s\nport = %s\nuser = %s\nkey_file = %s/key\n", host, port, sshtest.User, s.Dir)
	return s
}

// copies runs a program that copies original to copied, compares the two, and removes the copy.
func (s farSSH) copies(original, copied, program string, args ...string) func() sample {
	return func() sample {
		took := timed(s.b.command(program, args...))
		s.b.run("diff", "-rq", original, copied)
		check(os.RemoveAll(copied))
		return took
	}
}

// bothWays gives work a large file's source and target, as the commands spell them, and where its copy lands.
func (s farSSH) bothWays(work func(way, from, to, copied string, crossed func() int64)) {
	file, down := s.b.file(sftpSize), filepath.Join(s.b.empty("down"), "copy")
	s.b.run("cp", file, s.Home+"/original")
	work("up", file, "box:copy", s.Home+"/copy", s.link.Up)
	work("down", "box:original", down, down, s.link.Down)
}

func (b *bench) sftpLargeFile() {
	s, file := b.startSSH(), b.file(sftpSize)
	s.bothWays(func(way, from, to, copied string, _ func() int64) {
		row(fmt.Sprintf("256 MiB %s %s", way, sftpLink), "s", medians(b.runs, s.copies(file, copied, "ferry", "cp", from, to))[0].seconds,
			"scp, one run", s.copies(file, copied, "scp", "-F", s.config, from, to)().seconds)
	})
}

func (b *bench) sftpSmallFiles() {
	s, files := b.startSSH(), b.files(1000, 4<<10)
	copied := s.Home + "/copy"
	got := medians(b.runs, s.copies(files, copied, "ferry", "cp", "-r", files, "box:copy"),
		s.copies(files, copied, "rsync", "-a", "--fsync", "-e", fmt.Sprintf("ssh -F %q", s.config), files+"/", "box:copy"))
	row("1,000 files of 4 KiB up "+sftpLink, "s", got[0].seconds, "rsync -a --fsync", got[1].seconds)
	row("The same", "s", got[0].seconds, "rclone, one run", s.copies(files, copied, "rclone", "copy", files, "box:copy")().seconds)
}

func (b *bench) sftpKilled() {
	s := b.startSSH()
	s.bothWays(func(way, from, to, copied string, crossed func() int64) {
		extra := medians(b.runs, func() sample {
			before := crossed()
			if !timedUntil(b.command("ferry", "cp", from, to), func(time.Duration) bool { return crossed()-before >= sftpSize*3/4 }).stopped {
				check(errors.New("it ended before it could be killed"))
			}
			s.copies(b.file(sftpSize), copied, "ferry", "resume")()
			return sample{extra: 100 * float64(crossed()-before-sftpSize) / sftpSize}
		})[0].extra
		fmt.Printf("| 256 MiB %s %s, killed at 75%%: extra bytes | %.0f%% | | |\n", way, sftpLink, extra)
	})
}
