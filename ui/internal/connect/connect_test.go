package connect

import (
	"context"
	"errors"
	"maps"
	"slices"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/config"
	"ferry/internal/backend"
	"ferry/ui/internal/component"
	"ferry/ui/internal/componenttest"
)

// memory is Remotes on a machine with no keyring.
type memory struct {
	remotes map[string]config.Remote
	secret  string
}

func (m *memory) Names() []string {
	return append([]string{config.Builtin}, slices.Sorted(maps.Keys(m.remotes))...)
}

func (m *memory) Configured(name string) (config.Remote, bool) {
	remote, ok := m.remotes[name]
	return remote, ok
}

func (m *memory) Add(_ context.Context, name string, remote config.Remote) error {
	remote, err := remote.Normalize("")
	if err == nil {
		m.remotes[name] = remote
	}
	return err
}

func (m *memory) Update(ctx context.Context, name string, change func(*config.Remote)) error {
	remote := m.remotes[name]
	change(&remote)
	return m.Add(ctx, name, remote)
}

func (m *memory) Remove(_ context.Context, name string) error {
	delete(m.remotes, name)
	return nil
}

func (*memory) HasKeyring(context.Context) bool { return false }

func (m *memory) SetSecret(_ context.Context, _, secret string) error {
	m.secret = secret
	return errors.New("there is no keyring")
}

func (m *memory) Test(ctx context.Context, name string) ([]string, error) {
	return m.Try(ctx, name, m.remotes[name], "")
}

func (*memory) Try(_ context.Context, _ string, remote config.Remote, _ string) ([]string, error) {
	return []string{"reached " + remote.URL}, errors.New("refused \x1b[2J")
}

func open(t *testing.T, current string) (d *componenttest.Driver, remotes *memory, used *string) {
	d, used = componenttest.New(t), new("nothing")
	remotes = &memory{remotes: map[string]config.Remote{"cloud": {Type: config.Swift, URL: "https://id", UserID: "7"}}}
	d.Run(d.Env.Open(New(d.Env, remotes, current, func(name string) tea.Cmd {
		*used = name
		return nil
	})))
	return d, remotes, used
}

func TestPick(t *testing.T) {
	d, _, used := open(t, "builtin")
	d.Sees("Local disk", "● builtin:", "swift   https://id")
	d.Press("d")
	d.Sees("builtin is part of ferry")
	d.FitsAnySize()
	if d.Press("up", "enter"); *used != "" {
		t.Errorf("used %q, want the disk", *used)
	}
	d, _, used = open(t, "")
	click := tea.MouseMsg{X: 5, Y: 4, Action: tea.MouseActionPress, Button: tea.MouseButtonLeft}
	if d.Send(click); *used == "cloud" {
		t.Error("the first click opened the remote, so none could select it")
	}
	if d.Send(click); *used != "cloud" {
		t.Errorf("clicked %q, want cloud", *used)
	}
}

func TestAdd(t *testing.T) {
	d, remotes, _ := open(t, "")
	d.Press("a")
	d.Type("prod")
	d.Press("enter")
	d.Sees("✗ url: missing", "no keyring here")
	d.Press("tab", "right", "right", "tab")
	d.Send(component.Paste("s3.example.net\n"))
	d.Press("tab", "A", "tab", "p", "w", "ctrl+t")
	d.Sees("Access key", "Secret key     ••", "✓ reached s3.example.net", "✗ refused ␛[2J")
	d.FitsAnySize()
	d.Press("enter")
	d.Sees("prod:", "kept only until ferry quits")
	want := config.Remote{Type: config.S3, URL: "https://s3.example.net", Username: "A"}
	if remotes.remotes["prod"] != want || remotes.secret != "pw" {
		t.Errorf("saved %+v and the secret %q", remotes.remotes["prod"], remotes.secret)
	}
}

func TestEditKeepsKeysThatHaveNoRow(t *testing.T) {
	d, remotes, _ := open(t, "cloud")
	d.Press("e", "tab", "tab", "2", "enter")
	if want := (config.Remote{Type: config.Swift, URL: "https://id2", UserID: "7"}); remotes.remotes["cloud"] != want {
		t.Errorf("saved %+v", remotes.remotes["cloud"])
	}
	d.Press("e", "right", "enter")
	if want := (config.Remote{Type: config.S3, URL: "https://id2"}); remotes.remotes["cloud"] != want {
		t.Errorf("after a change of type, saved %+v", remotes.remotes["cloud"])
	}
}

func TestRemoveTakesOnlyYes(t *testing.T) {
	d, remotes, _ := open(t, "cloud")
	if d.Press("d", "enter"); len(remotes.remotes) != 1 {
		t.Error("Enter removed it")
	}
	if d.Press("d", "y"); len(remotes.remotes) != 0 {
		t.Error("y did not remove it")
	}
	d.Sees("Removed cloud.")
}

func TestTheRowsOfS3(t *testing.T) {
	d, remotes, _ := open(t, "")
	d.Press("a", "b", "tab", "s", "s")
	d.Sees("(●) s3", "empty for Amazon S3")
	d.Press("tab", "tab", "tab", "tab", "tab")
	for _, typed := range []string{"eu-west-1", "work", "", "h", "glacier", "AWS:KMS:DSSE", "alias/k"} {
		d.Press("tab")
		d.Type(typed)
	}
	d.Sees("AWS profile    work", "(●) signed", "(●) host name", "Storage class  glacier", "Encryption     AWS:KMS:DSSE", "KMS key        alias/k")
	d.Press("enter")
	want := config.Remote{Type: config.S3, Region: "eu-west-1", Profile: "work", VirtualHost: true, StorageClass: "GLACIER", Encryption: "aws:kms:dsse", KMSKey: "alias/k"}
	if remotes.remotes["b"] != want {
		t.Fatalf("saved %+v", remotes.remotes["b"])
	}
	d.Press("e", "up", "up", "up", "up", "up", "left", "up", "right", "enter")
	d.Sees("anonymous: signs nothing")
	d.Press("up", "backspace", "backspace", "backspace", "backspace", "enter")
	if want.Profile, want.VirtualHost, want.Anonymous = "", false, true; remotes.remotes["b"] != want {
		t.Errorf("after the edit, saved %+v", remotes.remotes["b"])
	}
}

func TestANewTypeGetsItsRows(t *testing.T) {
	before := backend.All
	t.Cleanup(func() { backend.All = before })
	backend.All = append(slices.Clone(before), backend.Description{Type: "memory", Keys: []backend.Key{
		{Name: "region", Label: "Bank", Choices: []string{"low", "high"}},
	}})
	d, remotes, _ := open(t, "")
	d.Press("a", "m", "tab", "tab", "tab", "tab", "tab", "x", "up", "up", "up", "up", "m", "tab", "right")
	d.Sees("Bank           ( ) low  (●) high")
	d.Press("enter")
	if want := (config.Remote{Type: "memory", Region: "high"}); remotes.remotes["m"] != want || remotes.secret != "" {
		t.Errorf("saved %+v and the secret %q, which was typed for another type", remotes.remotes["m"], remotes.secret)
	}
}
