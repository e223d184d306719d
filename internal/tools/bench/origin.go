//go:build linux

package main

import (
	"fmt"
	"os"
	"slices"

	"ferry/internal/test/link"
)

// upload copies source to the remote "origin", which serves the folder "served".
func (b *bench) upload(source string, flags ...string) func() sample {
	return func() sample {
		defer os.RemoveAll(b.path("served", "copy"))
		return timed(b.command("ferry", slices.Concat([]string{"cp", "-r", source, "origin:/copy"}, flags)...))
	}
}

func (b *bench) originSmallFiles() {
	const count = 1000
	served, files := b.serve(b.empty("served")), b.files(count, 4<<10)
	b.useOrigin(b.shape(link.Shape{RoundTrip: roundTrip}, served.address).Addr)
	got := medians(b.runs, b.upload(files))[0]
	requests := float64(served.requests()) / float64(b.runs)
	row("1,000 files of 4 KiB to Origin, 50 ms round trip", "s", got.seconds, "--parallel 1, one run", b.upload(files, "--parallel=1")().seconds)
	row("The same: requests", "", requests, "files", count)
}

// postRaw sends a file to the name "copy" in one request, as a script would.
func (b *bench) postRaw(to server, file string) sample {
	token := b.run("curl", "-fsS", "-w", "%header{X-Agile-Token}", "-H", "X-Agile-Username: bench",
		"-H", "X-Agile-Password: "+password, "http://"+to.address+"/account/login")
	return timed(b.command("curl", "-fsS", "-X", "POST", "-T", file, "-H", "X-Agile-Basename: copy",
		"-H", "X-Agile-Authorization: "+token, "http://"+to.address+"/post/raw"))
}

func (b *bench) originLargeFile() {
	served, file := b.serve(b.empty("served")), b.file(gib)
	b.useOrigin(served.address)
	got := medians(b.runs, b.upload(file), func() sample {
		defer os.Remove(b.path("served", "copy"))
		return b.postRaw(served, file)
	})
	row("1 GiB to `ferry serve`", "s", got[0].seconds, "one curl POST", got[1].seconds)
}

func (b *bench) scaling() {
	b.useOrigin(b.serve(b.empty("served")).address)
	for _, pair := range []struct{ large, small, largeSource, smallSource string }{
		{"10 GiB", "1 GiB", b.file(10 * gib), b.file(gib)},
		{"100,000 files of 4 KiB", "10,000", b.files(100_000, 4<<10), b.files(10_000, 4<<10)},
	} {
		got := medians(min(b.runs, 3), b.upload(pair.largeSource), b.upload(pair.smallSource))
		timeAndMemory(fmt.Sprintf("%s to `ferry serve`", pair.large), got[0], pair.small, got[1])
	}
}
