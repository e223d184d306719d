package pane

import (
	"strings"
	"testing"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
	"ferry/transfer"
	"ferry/ui/internal/componenttest"
)

// alone is a Pane that fills the screen.
type alone struct {
	*Pane
	user *componenttest.Driver
}

func (a alone) View() string { return a.Pane.View(Look{Focused: true}) }

func at(path string) client.Location { return client.Location{Remote: "m", Path: path} }

func show(t *testing.T, path string, fault policy.Around) alone {
	store := memstore.New(memstore.Quirks{PageSize: 2})
	for size, name := range []string{"/top/c", "/top/b10", "/top/b9", "/top/.hidden", "/top/sub/inner"} {
		storetest.Write(t, store, name, make([]byte, size))
	}
	user := componenttest.NewLive(t, memstore.Remotes{"m": policy.Wrap(store, fault)})
	a := alone{New(user.Env, false), user}
	user.Run(user.Env.Open(a))
	user.Run(a.Visit(at(path)))
	return a
}

// awaits takes the rows in order, with > at the cursor and * on those marked.
func (a alone) awaits(want string) {
	a.user.Until(func() bool {
		var rows []string
		for i := range a.Rows().Len() {
			row := a.Rows().At(i)
			rows = append(rows, map[bool]string{true: ">"}[row == a.Current()]+map[bool]string{true: "*"}[row.Marked()]+row.Name)
		}
		return !a.Rows().Loading && a.Ready("") && strings.Join(rows, " ") == want
	})
}

func TestKeys(t *testing.T) {
	for keys, want := range map[string]string{
		"j j":                   "sub b9 >b10 c",
		"j .":                   "sub .hidden >b9 b10 c",
		"j s S":                 "sub c b10 >b9",
		"j S":                   "sub c b10 >b9",
		"/ 1":                   ">b10",
		"j insert":              "sub *b9 >b10 c",
		"shift+down shift+down": "*sub *b9 >b10 c",
		"end shift+up":          "sub b9 >b10 *c",
		"ctrl+d":                "sub b9 b10 >c",
		"end ctrl+u":            ">sub b9 b10 c",
		"ctrl+a":                ">*sub *b9 *b10 *c",
		"backspace":             ">top",
		"j h [":                 "sub >b9 b10 c",
		"end ctrl+r":            "sub b9 b10 >c",
		"j insert *":            "*sub b9 >*b10 *c",
		"j h [ ] end":           ">top",
	} {
		t.Run(keys, func(t *testing.T) {
			p := show(t, "/top", policy.None)
			p.awaits(">sub b9 b10 c")
			p.user.Press(strings.Fields(keys)...)
			p.awaits(want)
			p.user.FitsAnySize()
		})
	}
}

func TestAFileIsShownInItsFolder(t *testing.T) {
	show(t, "/top/b10", policy.None).awaits("sub b9 >b10 c")
}

func TestAListingThatBreaksOff(t *testing.T) {
	second := func(count int) bool { return count == 2 }
	show(t, "/top", faults.When("List", second, faults.Fail(faults.ErrDropped))).awaits(">sub b9 b10 c")

	p := show(t, "/top", faults.When("List", second, faults.Fail(client.ErrDenied)))
	p.awaits(">b10")
	p.user.Sees("✗ incomplete")
	if got := p.Summary(80); !strings.Contains(got, "permission denied") {
		t.Errorf("the status line says %q", got)
	}
}

func TestThePaneFollowsJobs(t *testing.T) {
	p := show(t, "/top/c", policy.None)
	p.awaits("sub b9 b10 >c")
	p.user.Run(p.Apply([]transfer.Change{
		{Location: at("/top/a"), Entry: client.Entry{Name: "a"}},
		{Location: at("/top/new/deep"), Entry: client.Entry{Name: "deep"}},
		{Location: at("/top/b9"), Entry: client.Entry{Name: "b9"}, Removed: true},
		{Location: at("/topmost/z"), Entry: client.Entry{Name: "z"}},
	}))
	p.awaits("new sub a b10 >c")
	p.user.Run(p.Apply([]transfer.Change{{Location: at("/top"), Entry: client.Entry{Name: "top", Kind: client.Dir}, Removed: true}}))
	if !p.Dir().IsRoot() {
		t.Errorf("the pane stays in %s, which is gone", p.Dir())
	}
}

func TestTheParentRowIsNeverSelected(t *testing.T) {
	p := show(t, "/top", policy.None)
	p.awaits(">sub b9 b10 c")
	p.user.Press("end", "home")
	p.awaits(">sub b9 b10 c")
	p.user.Press("up", "shift+up")
	if p.awaits("sub b9 b10 c"); !p.OnParent() || len(p.Selection().Rows) > 0 {
		t.Errorf("on the parent: %t, with %s selected", p.OnParent(), p.Selection())
	}
	p.user.Press("insert")
	p.awaits(">sub b9 b10 c")
	p.user.Press("up", "ctrl+a")
	if p.awaits("*sub *b9 *b10 *c"); len(p.Selection().Rows) != 4 {
		t.Errorf("%s are selected", p.Selection())
	}
}
