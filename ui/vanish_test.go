//go:build unix

package ui

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/internal/test/ptytest"
)

// implied is an object store whose folder /top/dir loses its one file once that has been listed.
type implied struct {
	client.Store
	listed atomic.Bool
}

func (*implied) Facts() client.Facts { return client.Facts{ImpliesFolders: true} }

func (*implied) Stat(_ context.Context, path string) (client.Entry, error) {
	return client.Entry{}, &client.Error{Path: path, Kind: client.ErrNotFound, Reason: "not there"}
}

func (s *implied) List(ctx context.Context, dir, _ string) (client.Page, error) {
	if dir == "/top/dir" && !s.listed.Swap(true) {
		return client.Page{Entries: []client.Entry{{Name: "last.txt"}}}, nil
	}
	_, err := s.Stat(ctx, dir)
	return client.Page{}, err
}

func TestAFolderThatWentWithItsLastFileIsEmpty(t *testing.T) {
	const variable = "FERRY_TEST_BROWSER_STATE"
	if dir := os.Getenv(variable); dir != "" {
		opts := options(dir)
		opts.Remotes, opts.Left.Path, opts.Right.Path = oneStore{store: &implied{}}, "/top/dir", "/top/mistyped"
		browser, _ := New(opts)
		t.Skip(browser.Run(t.Context()))
	}
	cmd := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"="+t.TempDir())
	terminal := ptytest.Start(t, cmd, 100, 30)
	terminal.See("last.txt", "✗ not there")
	terminal.Press("ctrl+r")
	terminal.See("This folder is empty", "✗ not there")
	if strings.Count(terminal.Screen(), "not there") != 1 {
		t.Errorf("only the mistyped folder is missing:\n%s", terminal.Screen())
	}
}
