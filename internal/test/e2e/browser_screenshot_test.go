//go:build unix

package e2e

import (
	"flag"
	"os"
	"testing"
	"time"

	"ferry/internal/test/ptytest"
)

var screenshot = flag.Bool("screenshot", false, "rewrite docs/screenshot.png; needs the DejaVu fonts")

// TestBrowserScreenshot stages the README's picture with the real binary.
func TestBrowserScreenshot(t *testing.T) {
	u := newUser(t, "footage/audio/", "footage/raw/", "footage/stills/", "sent/2025/", "sent/clips/")
	for i, file := range []struct {
		name string
		size int64
	}{
		{"footage/credits.srt", 4 << 10}, {"footage/harbour-dawn.mov", 412 << 20}, {"footage/interview-1.mov", 3300 << 20},
		{"footage/interview-2.mov", 2900 << 20}, {"footage/interview-10.mov", 870 << 20}, {"footage/notes.txt", 2150},
		{"footage/timeline.edl", 38 << 10}, {"footage/trailer.mp4", 96 << 20},
		{"sent/cover.jpg", 2400 << 10}, {"sent/poster.png", 840 << 10}, {"sent/press-kit.pdf", 5 << 20},
	} {
		u.write(file.name, "")
		u.check(os.Truncate(u.path(file.name), file.size))
		u.age(file.name, time.Duration(i*i*i+1)*37*time.Minute)
	}
	u.must(t, "cp", "-r", "sent", "builtin:/media")
	u.Terminal = ptytest.Start(t, u.command("--limit-rate", "24MiB", "--parallel", "2", "--piece-size", "8MiB", "footage", "builtin:/media"), 104, 20)
	u.See("poster.png", "96 MiB")
	u.Press("end", "f5", "enter")
	u.Click(ptytest.Right, u.Find("interview-1.mov"))
	u.Click(ptytest.Right, u.Find("interview-2.mov"))
	u.Click(ptytest.Left, u.Find("harbour-dawn.mov"))
	u.See("2 marked, 6.1 GiB", "arriving")
	if *screenshot {
		u.See("piece 6/12", "s left")
		u.SavePicture("../../../docs/screenshot.png")
	}
}
