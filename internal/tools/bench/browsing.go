//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"ferry/internal/test/link"
)

const (
	anyRow    = "clip-0"
	allLoaded = "1,000,000 items"
	loading   = "so far"
)

func (b *bench) mc(dir string, flags ...string) func() sample {
	return b.until(anyRow, "mc", append(flags, dir, b.empty("nothing"))...)
}

func (b *bench) start() {
	dir := b.files(100, 0)
	got := medians(10*b.runs+1, b.until(anyRow, "ferry", dir), b.mc(dir), b.mc(dir, "--nosubshell"), b.until(anyRow, "lf", dir))
	row("Start to first rows, small folder", "s", got[0].seconds, "mc", got[1].seconds)
	row("The same", "s", got[0].seconds, "mc --nosubshell", got[2].seconds)
	row("The same", "s", got[0].seconds, "lf", got[3].seconds)
}

func (b *bench) hugeFolder() {
	dir := b.files(million, 0)
	got := medians(b.runs, b.until(anyRow, "ferry", dir), b.until(allLoaded, "ferry", dir), b.mc(dir))
	row("Local folder of 1,000,000: first rows", "s", got[0].seconds, "mc", got[2].seconds)
	row("The same", "s", got[0].seconds, "lf, one run", b.until(anyRow, "lf", dir)().seconds)
	timeAndMemory("The same: all sorted by name", got[1], "mc", got[2])
}

// markRows presses Space while more holds, and returns the milliseconds from
// each press to the frame that counts the mark.
func markRows(s *screen, more func(presses int) bool) (delays []float64) {
	for more(len(delays)) {
		time.Sleep(rand.N(30 * time.Millisecond)) // so that presses do not fall in step with frames
		pressed := time.Now()
		s.press(" ")
		delays = append(delays, 1000*s.await(fmt.Sprintf(" %d marked", len(delays)+1)).Sub(pressed).Seconds())
	}
	return delays
}

func (b *bench) keyToFrame() {
	huge := b.files(million, 0)
	// presses gathers 1,000 delays, from as many starts as that takes.
	presses := func(ready func(*screen), while string, args ...string) (delays []float64) {
		for len(delays) < 1000 {
			s := b.open("ferry", args...)
			ready(s)
			delays = append(delays, markRows(s, func(n int) bool { return n < 90 && s.shows(while) })...)
			s.close()
			b.empty("home", ".local")
		}
		return delays
	}
	showing := func(text string) func(*screen) { return func(s *screen) { s.await(text) } }
	usual := percentile(presses(showing("100 items"), anyRow, b.files(100, 0)), 50)
	report := func(state string, delays []float64) {
		row("Key to frame, 99th percentile, 1,000,000 rows "+state, "ms", percentile(delays, 99), "median with 100 rows", usual)
	}
	report("at rest", presses(showing(allLoaded), anyRow, huge))
	report("while loading", presses(showing(anyRow), loading, huge))

	// The right pane's file goes to builtin:, whose server shares the cores.
	upload := func(s *screen) {
		s.await(allLoaded)
		s.press("\tc")
		s.await("Copy")
		s.press("\x15builtin:/\r")
		s.await("piece")
		s.press("\t")
	}
	report("while uploading at 100 MiB/s", presses(upload, "piece", "--limit-rate=100MiB", huge, b.files(1, gib)))
	report("while uploading with both cores busy", presses(upload, "piece", huge, b.files(1, gib)))
}

func (b *bench) remoteListing() {
	huge := b.files(million, 0)
	served := b.serve(huge)
	b.later(func() { _ = os.RemoveAll(huge + "/.ferry-serve") })
	b.useOrigin(b.shape(link.Shape{RoundTrip: roundTrip}, served.address).Addr)
	got := medians(b.runs, b.until(anyRow, "ferry", "origin:", b.empty("nothing")))
	row("Remote folder of 1,000,000, 50 ms round trip: first rows", "s", got[0].seconds,
		"3 round trips (connect, log in, list)", 3*roundTrip.Seconds())
}

func (b *bench) idle() {
	const span = 10 * time.Second
	s := b.open("ferry", b.files(100, 0))
	s.await("100 items")
	time.Sleep(2 * time.Second)
	writes, used := len(s.output), cpuTime(s.cmd.Process.Pid)
	time.Sleep(span)
	fmt.Printf("| Idle browser, %s | %d redraws, %.3f%% of a core | | |\n",
		span, len(s.output)-writes, 100*(cpuTime(s.cmd.Process.Pid)-used).Seconds()/span.Seconds())
}
