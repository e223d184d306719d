//go:build unix

package ui

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/test/ptytest"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/connect"
	"ferry/ui/internal/theme"
)

// oneStore is a Remotes that has the same Store under every name.
type oneStore struct {
	connect.Remotes
	store client.Store
}

func (o oneStore) Store(string) (client.Store, error)                         { return o.store, nil }
func (oneStore) SetAsker(func(context.Context, string, bool) (string, error)) {}

// listOnly lists its entries, and panics if it is asked for anything else.
type listOnly struct {
	client.Store
	entries []client.Entry
}

func (l listOnly) List(context.Context, string, string) (client.Page, error) {
	return client.Page{Entries: append([]client.Entry(nil), l.entries...)}, nil
}

func options(stateDir string, entries ...client.Entry) Options {
	keys, _ := keymap.New(nil)
	root, remotes := client.Location{Remote: "far", Path: "/dir"}, oneStore{store: listOnly{entries: entries}}
	return Options{Left: root, Right: root, Remotes: remotes, Keys: keys, Queue: transfer.New(transfer.Options{Stores: remotes}), StateDir: stateDir}
}

// inTerminal runs the browser on a pty, in a copy of the test's process.
func inTerminal(t *testing.T, entries ...client.Entry) *ptytest.Terminal {
	const variable = "FERRY_TEST_BROWSER_STATE"
	if dir := os.Getenv(variable); dir != "" {
		browser, _ := New(options(dir, entries...))
		fmt.Println("ended with:", browser.Run(t.Context()))
		t.SkipNow()
	}
	cmd := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"="+t.TempDir())
	return ptytest.Start(t, cmd, 100, 100)
}

func TestAPanicInAWorkerRestoresTheTerminal(t *testing.T) {
	terminal := inTerminal(t, client.Entry{Name: "needs a Stat", Detail: client.NameOnly})
	terminal.Exit()
	terminal.See("nil pointer dereference", "listing.Describe", "ended with: the browser crashed")
	if !terminal.Restored() {
		t.Error("the terminal was not restored")
	}
}

// The Store would panic if it were asked about the name.
func TestAListedPathIsShownButNeverUsed(t *testing.T) {
	terminal := inTerminal(t, client.Entry{Name: "../../etc/passwd", Detail: client.NameOnly}, client.Entry{Name: ""})
	terminal.See("../../etc/passwd", "bad name")
	terminal.Press("end")
	for _, key := range []string{"enter", "f5", "f4", "f2", "i"} {
		terminal.Press(key)
		terminal.See("cannot be a file name")
		terminal.Press("p", "p")
		terminal.SeeNo("cannot be a file name")
	}
	terminal.Press("f8") // deleting goes by the listed name, not by a path
	terminal.See("Delete permanently", "whatever lies below")
	terminal.Press("n")
	terminal.SeeNo("Delete permanently")
	terminal.Press("q")
	terminal.See("ended with: <nil>")
}

// The Store would panic if a job were started.
func TestAFolderIsNeverMistakenForTheFileOfItsName(t *testing.T) {
	terminal := inTerminal(t, client.Entry{Name: "both", Kind: client.Dir}, client.Entry{Name: "both"})
	terminal.See("both/", "2 items")
	for _, key := range []string{"f8", "f6", "f5", "f2"} {
		terminal.Press(key)
		terminal.See("has the same path as a file")
		terminal.Press("s")
		terminal.SeeNo("has the same path as a file")
	}
}

func TestThePacerFindsTheRenderersTicker(t *testing.T) {
	opts := options(t.TempDir())
	colours, _ := theme.New("", false)
	m := newModel(&component.Env{Ctx: t.Context(), Theme: colours, Keys: opts.Keys, Stores: opts.Remotes}, opts, opts.session())
	m.program = tea.NewProgram(m, tea.WithInput(strings.NewReader("q")), tea.WithOutput(io.Discard))
	if _, err := m.program.Run(); err != nil || m.pacer.ticker == nil {
		t.Errorf("ticker %v, error %v", m.pacer.ticker, err)
	}
}

func BenchmarkKeyToFrame(b *testing.B) {
	for _, rows := range []int{100, 1_000_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			entries := make([]client.Entry, rows)
			for i := range entries {
				entries[i].Name = fmt.Sprintf("clip-%d.mov", i)
			}
			opts := options(b.TempDir(), entries...)
			colours, _ := theme.New("", false)
			m := newModel(&component.Env{Ctx: b.Context(), Theme: colours, Keys: opts.Keys, Stores: opts.Remotes}, opts, opts.session())
			messages := make(chan tea.Msg, 100)
			start := func(cmd tea.Cmd) {
				if cmd != nil {
					go func() { messages <- cmd() }()
				}
			}
			start(m.Init())
			for m.Update(tea.WindowSizeMsg{Width: 120, Height: 40}); strings.Count(m.View(), "0 items") < 2; {
				msg := <-messages
				batch, _ := msg.(tea.BatchMsg)
				_, cmd := m.Update(msg)
				for _, cmd := range append(batch, cmd) {
					start(cmd)
				}
			}
			for b.Loop() {
				m.Update(tea.KeyMsg{Type: tea.KeyDown})
				m.View()
			}
		})
	}
}

func TestARemoteWithoutUploadsIsNoError(t *testing.T) {
	terminal := inTerminal(t, client.Entry{Name: "file"})
	terminal.See("1 item")
	terminal.Press("u")
	terminal.See("No uploads to show", "far takes each file whole")
	terminal.SeeNo("✗")
}
