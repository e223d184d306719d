//go:build unix

package graphics

import (
	"image"

	"golang.org/x/sys/unix"
)

// windowCell returns a cell's size in pixels as the terminal has told the system, or zero.
func windowCell() image.Point {
	size, err := unix.IoctlGetWinsize(unix.Stdout, unix.TIOCGWINSZ)
	if err != nil || size.Col == 0 || size.Row == 0 {
		return image.Point{}
	}
	return image.Pt(int(size.Xpixel/size.Col), int(size.Ypixel/size.Row))
}
