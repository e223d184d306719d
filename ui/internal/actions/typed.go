package actions

import (
	"context"
	"errors"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/connect"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/theme"
)

// typedPaths says how to read what is typed in a prompt.
type typedPaths struct {
	base    client.Location // of a relative path
	remote  string          // of one that starts with a slash
	respell func(string) string
}

func (a *Actions) typedIn(dir client.Location) typedPaths {
	return typedPaths{dir, dir.Outermost().Remote, connect.SSHOf(a.remotes).Respell}
}

func (t typedPaths) resolve(text string) client.Location {
	if onDisk, ok := strings.CutPrefix(text, ":/"); ok {
		return client.LocalPath("/" + onDisk)
	} else if t.remote != "" && strings.HasPrefix(text, "/") {
		return client.Location{Remote: t.remote, Path: path.Clean(text)}
	}
	return t.base.Resolve(t.respell(text))
}

// explain says where a path leads, unless that is just what was typed.
func (t typedPaths) explain(text string) string {
	if strings.Contains(text, "://") { // reading a URL may touch the disk
		return ""
	}
	switch loc := t.resolve(text); {
	case loc.IsLocal() && !t.base.IsLocal():
		return "on the disk"
	case text == "" || strings.TrimSuffix(text, "/") == strings.TrimSuffix(theme.Abbreviate(loc), "/"):
		return ""
	default:
		return "→ " + theme.Place(loc)
	}
}

// askForPath gives a prompt completion of folders and remotes.
func (a *Actions) askForPath(prompt *dialog.Prompt, paths typedPaths) tea.Cmd {
	prompt.Explain, prompt.Afresh = paths.explain, "/~"
	prompt.Complete = func(text string) (string, []string) {
		cut := strings.LastIndexByte(filepath.ToSlash(text), '/') + 1
		if remote, _, found := strings.Cut(text, ":"); cut == 0 && found && client.ValidRemoteName(remote) {
			cut = len(remote) + 1
		}
		dir, start := text[:cut], text[cut:]
		names := a.foldersIn(paths.resolve(dir), start)
		for _, remote := range a.remotes.Names() {
			if dir == "" && strings.HasPrefix(remote, start) {
				names = append(names, remote+":/")
			}
		}
		return completion(dir, start, names)
	}
	return a.env.Open(prompt)
}

// completeNames completes the names that a pane shows.
func completeNames(shown *listing.Snapshot) func(string) (string, []string) {
	return func(start string) (string, []string) {
		var names []string
		for _, row := range shown.Rows() {
			if strings.HasPrefix(row.Name, start) {
				names = append(names, row.Name)
			}
		}
		return completion("", start, names)
	}
}

func completion(dir, start string, names []string) (longer string, offers []string) {
	slices.SortFunc(names, listing.Natural)
	switch len(names) {
	case 0:
		return dir + start, nil
	case 1:
		return dir + names[0], nil
	}
	return dir + commonStart(names), names[:min(len(names), 50)]
}

func (a *Actions) foldersIn(dir client.Location, start string) (names []string) {
	ctx, cancel := context.WithTimeout(a.env.Ctx, 5*time.Second)
	defer cancel()
	for page, err := range client.Pages(ctx, a.env.Store(dir.Remote), dir.Path) {
		if err != nil || ctx.Err() != nil {
			return nil // part of the list could suggest a wrong name
		}
		for _, entry := range page {
			if entry.IsDir() && strings.HasPrefix(entry.Name, start) && (start != "" || entry.Name[0] != '.') {
				names = append(names, entry.Name+"/")
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// commonStart returns the whole characters that all names start with.
func commonStart(names []string) (common string) {
	for end := range names[0] + " " {
		if slices.ContainsFunc(names, func(name string) bool { return !strings.HasPrefix(name, names[0][:end]) }) {
			break
		}
		common = names[0][:end]
	}
	return common
}

// orAskAgain is the ending of a job whose target was typed. If the job got nowhere
// for a reason that other text may cure, the prompt comes back.
func (a *Actions) orAskAgain(prompt *dialog.Prompt) jobs.Ending {
	first := true
	return func(job transfer.Job) tea.Cmd {
		retried := !first
		if first = false; retried || len(job.Failures) == 0 || job.Resumable || job.Sent > 0 || job.Files.Done > int64(len(job.Failures)) {
			return a.jobs.Report(job)
		}
		return tea.Batch(a.jobs.Report(job), prompt.Again(errors.New(jobs.Reason(job.Failures[0]))))
	}
}

// change does what a prompt asked for, where that is no job. Undo and the panes are told
// whatever was changed, also by work that failed or was stopped half-way. If nothing
// was, the prompt comes back.
func (a *Actions) change(prompt *dialog.Prompt, title, news string, work func(context.Context) ([]transfer.Change, error)) tea.Cmd {
	return component.Attempt(a.env, title, work, func(changes []transfer.Change, err error) tea.Cmd {
		if changes == nil && errors.Is(err, component.ErrStopped) {
			return nil
		} else if changes == nil {
			return prompt.Again(err)
		}
		a.jobs.Changed(safetext.Line(title))
		if err != nil || news == "" {
			return tea.Batch(a.panes.Apply(changes...), a.env.Fail(err))
		}
		return tea.Batch(a.panes.Apply(changes...), a.env.Say(news))
	})
}
