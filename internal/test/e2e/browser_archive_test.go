//go:build unix

package e2e

import "testing"

func TestBrowserPacksAndOpensArchives(t *testing.T) {
	u := newUser(t, "d/tree/inner/a.txt")
	u.browse("d")
	u.Press("Z")
	u.See("Pack tree into", "builtin:/tree.zip")
	u.Press("enter")
	u.See("✓ Packed")
	u.Press("tab")
	u.on("tree.zip")
	u.Press("enter")
	u.See("builtin:/tree.zip")
	u.Press("g")
	u.Type("builtin:/tree.zip/tree/inner/a.txt\r")
	u.on("a.txt")
	for _, key := range []string{"d", "x", "a", "M", "ctrl+v"} {
		u.Press(key)
		u.See("can only be read")
		u.Press("home")
		u.SeeNo("can only be read")
		u.Press("down")
	}
	u.Press("c", "enter")
	u.has("d/a.txt", "d/tree/inner/a.txt")
	u.Press("enter")
	u.escape("d/tree/inner/a.txt")
	u.click("builtin:/tree.zip")
	u.on("tree.zip")
	u.Press("enter")
	u.on("tree/")
	u.Press("up")
	u.See("Up to builtin:/")
}
