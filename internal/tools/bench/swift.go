//go:build linux

package main

import (
	"os"
	"path/filepath"
	"slices"

	"ferry/internal/test/link"
)

// useSwift makes the real Swift, over the link, the remote "swift" of both programs.
func (b *bench) useSwift(shape link.Shape) {
	address := serverURL("TEST_V1_URL").Host
	if shape != unshaped {
		address = b.shape(shape, address).Addr
	}
	b.useSwiftAt(address)
}

func (b *bench) useSwiftAt(address string) {
	login := serverURL("TEST_V1_URL")
	login.Host = address
	user := os.Getenv("TEST_V1_USER")
	b.configure("ferry/config.toml",
		"[remotes.swift]\ntype = 'swift'\nauth = 'v1'\nurl = %q\nusername = %q\npassword_env = 'TEST_V1_KEY'\n", login, user)
	b.configure("rclone/rclone.conf", "[swift]\ntype = swift\nauth = %s\nuser = %s\nkey = %s\n", login, user, os.Getenv("TEST_V1_KEY"))
}

// toSwift runs a copy into a new container, and removes that afterwards.
func (b *bench) toSwift(program string, args ...string) func() sample {
	return func() sample {
		timed(b.command("ferry", "mkdir", "swift:/bench"))
		defer func() { timed(b.command("ferry", "rm", "-r", "swift:/bench")) }()
		return timed(b.command(program, slices.Concat(args, []string{"swift:bench/copy"})...))
	}
}

func (b *bench) swiftLoopback() {
	b.useSwift(unshaped)
	file := b.file(gib)
	up := medians(b.runs, b.toSwift("ferry", "cp", file), b.toSwift("rclone", "copyto", file))
	timeAndMemory("1 GiB up to Swift on loopback", up[0], "rclone", up[1])

	// ferry uploads this size in segments, and rclone as one object.
	timed(b.command("ferry", "cp", file, "swift:bench/segmented"))
	timed(b.command("rclone", "copyto", file, "swift:bench/plain"))
	download := func(program, verb, name string) func() sample {
		return func() sample {
			return timed(b.command(program, verb, "swift:bench/"+name, filepath.Join(b.empty("down"), "copy")))
		}
	}
	down := medians(b.runs, download("ferry", "cp", "segmented"), download("rclone", "copyto", "plain"), download("rclone", "copyto", "segmented"))
	timed(b.command("ferry", "rm", "-r", "swift:/bench", b.path("down")))
	timeAndMemory("1 GiB down from Swift on loopback, each its own upload", down[0], "rclone", down[1])
	row("The same, both ferry's upload", "s", down[0].seconds, "rclone", down[2].seconds)
}

func (b *bench) swiftShaped() {
	b.useSwift(link.Shape{RoundTrip: roundTrip, PerConnection: 10 * mib})
	file := b.file(gib)
	row("1 GiB up to Swift, 50 ms round trip, 10 MiB/s a connection", "s", medians(b.runs, b.toSwift("ferry", "cp", file))[0].seconds,
		"rclone, one run", b.toSwift("rclone", "copyto", file)().seconds)
}

func (b *bench) swiftSmallFiles() {
	b.useSwift(link.Shape{RoundTrip: roundTrip})
	files := b.files(1000, 4<<10)
	got := medians(min(b.runs, 3), b.toSwift("ferry", "cp", "-r", files), b.toSwift("rclone", "copy", files),
		b.toSwift("rclone", "copy", "--transfers=16", "--checkers=16", files))
	row("1,000 files of 4 KiB to Swift, 50 ms round trip", "s", got[0].seconds, "rclone", got[1].seconds)
	row("The same", "s", got[0].seconds, "rclone --transfers 16", got[2].seconds)
}
