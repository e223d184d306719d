package actions

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"iter"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/match"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

func (a *Actions) findText() tea.Cmd {
	p := a.panes.Focused()
	root, view := p.Dir(), p.Rows().View
	prompt := dialog.NewPrompt(a.env, "Find text below "+theme.Place(root), "find", "", func(text string) (tea.Cmd, error) {
		if text == "" {
			return nil, errors.New("type the text to look for")
		}
		s := textSearch{a.jobs.Queue, root, view, text}
		return p.Find(&pane.Search{Title: "text " + safetext.Line(text), Text: text, Pages: s.pages}), nil
	})
	prompt.Body = []string{"Every file is read. To read fewer, first filter by name with " + a.env.Keys.Key(keymap.Filter) + "."}
	if view.Filter != "" {
		prompt.Body = []string{"Only files whose names match " + safetext.Line(view.Filter) + " are read."}
	}
	return a.env.Open(prompt)
}

// textSearch finds the files that hold a text, among those that a view would show.
type textSearch struct {
	queue *transfer.Queue
	root  client.Location
	view  listing.View
	text  string
}

func (s textSearch) pages(ctx context.Context, store client.Store) iter.Seq2[[]client.Entry, error] {
	const readers, batch = 4, 16
	named := match.Name(s.view.Filter)
	leftOut := func(e client.Entry) bool {
		return e.Kind != client.File || !named(path.Base(e.Name)) || !s.view.Hidden && strings.Contains("/"+e.Name, "/.")
	}
	return func(yield func([]client.Entry, error) bool) {
		var failure error
		for page, err := range search(ctx, store, s.root.Path, match.Query{}) {
			failure = cmp.Or(err, failure)
			for files := range slices.Chunk(slices.DeleteFunc(page, leftOut), batch) {
				holds, errs := make([]bool, len(files)), make([]error, len(files))
				component.Each(ctx, len(files), readers, func(i int) { holds[i], errs[i] = s.look(ctx, s.root.Join(files[i].Name)) })
				var found []client.Entry
				for i, file := range files {
					if failure = cmp.Or(failure, errs[i]); holds[i] {
						found = append(found, file)
					}
				}
				if !yield(found, nil) {
					return
				}
			}
		}
		yield(nil, failure)
	}
}

// look reads a file as far as its first match.
func (s textSearch) look(ctx context.Context, file client.Location) (bool, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	finder := &textFinder{text: []byte(s.text), anyCase: s.text == strings.ToLower(s.text), stop: stop}
	if err := s.queue.Fetch(ctx, file, finder); err != nil && !finder.found {
		return false, errors.New(jobs.Reason(transfer.Failure{Location: file, Err: err}))
	}
	return finder.found, nil
}

// textFinder looks for a text in what is written to it.
type textFinder struct {
	text    []byte
	anyCase bool
	stop    func()
	recent  []byte // enough to find a match that two writes share
	found   bool
}

func (f *textFinder) Write(p []byte) (int, error) {
	f.recent = append(f.recent, p...)
	window := f.recent
	if f.anyCase {
		window = bytes.ToLower(window)
	}
	if bytes.Contains(window, f.text) {
		f.found = true
		f.stop()
		return 0, context.Canceled
	}
	f.recent = append(f.recent[:0], f.recent[max(len(f.recent)-utf8.UTFMax*len(f.text), 0):]...)
	return len(p), nil
}
