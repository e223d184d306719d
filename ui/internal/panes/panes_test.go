package panes

import (
	"fmt"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
	"ferry/transfer"
	"ferry/ui/internal/componenttest"
	"ferry/ui/internal/pane"
)

// drops notes what the mouse asks for.
type drops struct {
	Handler
	asked string
}

func (d *drops) Drop(op transfer.Op, _ *pane.Pane, what pane.Selection, into client.Location) tea.Cmd {
	d.asked += fmt.Sprint(op, " ", what, " ", into)
	return nil
}

func show(t *testing.T) (*componenttest.Driver, func() string, *drops) {
	store, handler := memstore.New(memstore.Each["all"]), &drops{}
	for _, name := range []string{"/left/file", "/right/sub/inner", "/right/there"} {
		storetest.Write(t, store, name, nil)
	}
	user := componenttest.NewLive(t, memstore.Remotes{"m": store})
	both := New(user.Env, client.Location{Remote: "m", Path: "/left"}, client.Location{Remote: "m", Path: "/right"}, false)
	both.Handler = handler
	user.Run(user.Env.Open(both))
	user.Awaits("file")
	user.Awaits("there")
	return user, func() string {
		return fmt.Sprint(both.Panes()[0].Dir().Path, " ", both.Panes()[1].Dir().Path, ", in ", both.Focused().Dir().Path)
	}, handler
}

func TestKeys(t *testing.T) {
	for keys, want := range map[string]string{
		"tab":                      "/left /right, in /right",
		"tab h":                    "/left /, in /",
		"W":                        "/right /left, in /right",
		"ctrl+t tab h":             "/left /, in /",
		"ctrl+t tab h 1":           "/left /right, in /left",
		"ctrl+t tab h } }":         "/left /, in /",
		"ctrl+t tab h {":           "/left /right, in /left",
		"ctrl+t W ctrl+w ctrl+w 2": "/left /right, in /left",
		"tab O":                    "/right /right, in /right",
	} {
		user, state, _ := show(t)
		if user.Press(strings.Fields(keys)...); state() != want {
			t.Errorf("after %q the panes show %q, want %q", keys, state(), want)
		}
	}
}

func TestDragging(t *testing.T) {
	const firstRow = 3
	for _, c := range []struct {
		to   tea.MouseMsg
		want string
	}{
		{tea.MouseMsg{X: 60, Y: firstRow}, "copy file m:/right/sub"},
		{tea.MouseMsg{X: 60, Y: firstRow + 1}, "copy file m:/right"},
		{tea.MouseMsg{X: 60, Y: 15, Shift: true}, "move file m:/right"},
		{tea.MouseMsg{X: 10, Y: 15}, ""},
		{tea.MouseMsg{X: 60, Y: 24}, ""},
	} {
		user, _, handler := show(t)
		user.Send(tea.MouseMsg{X: 5, Y: firstRow, Button: tea.MouseButtonLeft, Action: tea.MouseActionPress})
		c.to.Action = tea.MouseActionRelease
		if user.Send(c.to); handler.asked != c.want {
			t.Errorf("a release at %d,%d asks for %q, want %q", c.to.X, c.to.Y, handler.asked, c.want)
		}
	}
}

type objectStore struct{ client.Store }

func (objectStore) Facts() client.Facts { return client.Facts{ImpliesFolders: true} }

func TestAnEmptyListOfBucketsOffersToMakeOne(t *testing.T) {
	user, top := componenttest.NewLive(t, memstore.Remotes{"m": objectStore{memstore.New(memstore.Quirks{})}}), client.Location{Remote: "m", Path: "/"}
	user.Run(user.Env.Open(New(user.Env, top, top, false)))
	user.Awaits("F7 makes one")
}

func TestTheMouseBelowATabBar(t *testing.T) {
	user, state, _ := show(t)
	click := func(x, y int) {
		user.Send(tea.MouseMsg{X: x, Y: y, Button: tea.MouseButtonLeft, Action: tea.MouseActionPress})
	}
	user.Press("ctrl+t")
	click(60, 3)
	click(60, 3)
	if user.Sees(" 1 m:left  2 m:/ "); state() != "/left /, in /" {
		t.Errorf("after a double click on .., the panes show %q", state())
	}
	if click(3, 0); state() != "/left /right, in /left" {
		t.Errorf("after a click on the first tab, the panes show %q", state())
	}
}
