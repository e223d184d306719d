package jobs

import (
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
	"ferry/transfer"
	"ferry/ui/internal/componenttest"
)

// listening is a Screen that is told of the queue, as the root model tells it.
type listening struct{ *Screen }

func (l listening) Update(msg tea.Msg) tea.Cmd {
	if update, ok := msg.(transfer.Update); ok {
		return tea.Batch(l.Tracker.Update(update), l.Screen.Update(msg))
	}
	return l.Screen.Update(msg)
}

// startCopy copies a file with the content "new" into a folder whose "taken" has "old".
func startCopy(t *testing.T, name string, fault policy.Around) (*componenttest.Driver, client.Store) {
	from, to := memstore.New(memstore.Quirks{}), memstore.New(memstore.Quirks{})
	storetest.Write(t, from, "/"+name, []byte("new"))
	storetest.Write(t, to, "/dir/taken", []byte("old"))
	remotes := memstore.Remotes{"from": from, "to": policy.Wrap(to, fault)}
	queue, user := transfer.New(transfer.Options{Stores: remotes}), componenttest.NewLive(t, remotes)
	t.Cleanup(func() { _ = queue.Close() })
	tracker := NewTracker(user.Env, queue)
	user.Run(tea.Batch(user.Env.Open(listening{NewScreen(tracker)}), tracker.Listen(), tracker.Start(transfer.Request{
		Op: transfer.Copy, Sources: []client.Location{{Remote: "from", Path: "/" + name}}, Target: client.Location{Remote: "to", Path: "/dir"},
	})))
	return user, to
}

func awaitNote(user *componenttest.Driver, text string) {
	user.Until(func() bool { return user.Env.Note() != nil && strings.Contains(user.Env.Note().Text, text) })
}

func TestAConflictIsPutToTheUser(t *testing.T) {
	for _, c := range []struct{ key, note, file, content string }{
		{"o", "✓ Copied", "taken", "new"},
		{"s", "Skipped", "taken", "old"},
		{"n", "Skipped", "taken", "old"},
		{"enter", "Skipped", "taken", "old"},
		{"d", "✓ Copied", "taken", "new"},
		{"k", "✓ Copied", "taken (2)", "new"},
		{"esc", "Cancelled", "taken", "old"},
	} {
		t.Run(c.key, func(t *testing.T) {
			t.Parallel()
			user, target := startCopy(t, "taken", policy.None)
			user.Awaits("keep both")
			user.Sees("taken is already in to:/dir")
			user.Press(c.key)
			awaitNote(user, c.note)
			if got := string(storetest.Read(t, target, "/dir/"+c.file)); got != c.content {
				t.Errorf("%s holds %q, want %q", c.file, got, c.content)
			}
		})
	}
}

func TestAFailedJobSaysWhyAndIsRetried(t *testing.T) {
	user, target := startCopy(t, "file", faults.When("Put", func(count int) bool { return count == 1 }, faults.Fail(client.ErrNoSpace)))
	awaitNote(user, "space left")
	user.Awaits("space left")
	user.Press("r")
	awaitNote(user, "✓ Copied")
	if got := string(storetest.Read(t, target, "/dir/file")); got != "new" {
		t.Errorf("the file holds %q", got)
	}
}
