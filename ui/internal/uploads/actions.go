package uploads

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/duration"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
)

// step is a method of client.Multipart that acts on one upload.
type step func(client.Multipart, context.Context, client.UploadID) error

func (m *Monitor) act(action keymap.Action, upload client.Upload) tea.Cmd {
	path, held := safetext.Line(upload.Path), wording.Count(upload.Pieces, "piece")+", "+wording.Size(upload.Bytes)
	confirm := func(title, verb, warning, done string, do step) tea.Cmd {
		return m.env.Open(dialog.Confirm(m.env, title, []string{path, "", warning}, verb, func() tea.Cmd {
			return m.perform(done, do, upload)
		}))
	}
	switch action {
	case keymap.UploadPieces:
		m.open, m.latest.pieces = upload.UploadID, pieces{}
		return m.Init()
	case keymap.ResumeUpload:
		return m.resume(upload)
	case keymap.CompleteUpload:
		return confirm("Complete the upload", "complete", "The file is made from what the server holds ("+held+
			"), and replaces any file of that name. ferry cannot tell whether the last pieces are missing.", "Completed", client.Multipart.Complete)
	case keymap.RestartUpload:
		return confirm("Restart the join", "restart", "The server joins the pieces again, and replaces any file of that name.", "Restarted", client.Multipart.Restart)
	case keymap.AbortUpload:
		return confirm("Abort the upload", "abort", "What the server holds ("+held+") is deleted permanently.", "Aborted", client.Multipart.Abort)
	}
	return nil
}

func (m *Monitor) perform(done string, do step, uploads ...client.Upload) tea.Cmd {
	return component.Run(m.env, "Waiting for "+m.remote, func(ctx context.Context) (struct{}, error) {
		store, err := m.multipart()
		if err != nil {
			return struct{}{}, err
		}
		problems := make([]error, len(uploads))
		component.Each(ctx, len(uploads), 8, func(i int) { problems[i] = do(store, ctx, uploads[i].UploadID) })
		return struct{}{}, errors.Join(problems...)
	}, func(struct{}) tea.Cmd {
		return tea.Batch(m.env.Say("✓ "+done+" "+wording.Count(len(uploads), "upload")), m.Init())
	})
}

// owner returns the job in the queue that writes to an upload's path.
func (m *Monitor) owner(upload client.Upload) (transfer.Job, bool) {
	at := client.Location{Remote: m.remote, Path: upload.Path}
	for _, job := range m.jobs.Jobs() {
		sending := slices.ContainsFunc(job.Active, func(file transfer.File) bool { return file.To == at })
		if upload.Phase != client.Finished && (sending || job.Resumable && writesTo(job.Request, at)) {
			return job, true
		}
	}
	return transfer.Job{}, false
}

func writesTo(r transfer.Request, at client.Location) bool {
	switch {
	case len(r.Pairs) > 0:
		return slices.ContainsFunc(r.Pairs, func(pair transfer.Pair) bool { return pair.To.Contains(at) })
	case !r.Target.Contains(at):
		return false
	}
	below, _, _ := strings.Cut(strings.TrimPrefix(at.Path[len(r.Target.Path):], "/"), "/")
	return !r.Into || slices.ContainsFunc(r.Sources, func(source client.Location) bool { return source.Name() == below })
}

func (m *Monitor) resume(upload client.Upload) tea.Cmd {
	if request, ok := m.latest.ours[upload.UploadID]; ok {
		return m.jobs.Start(request)
	} else if job, ok := m.owner(upload); ok {
		return m.jobs.Resume(job.ID)
	}
	return m.env.Fail(errors.New("no interrupted job of this computer has that upload, so ferry cannot resume it; complete or abort it instead"))
}

func (m *Monitor) askAge() tea.Cmd {
	prompt := dialog.NewPrompt(m.env, "Abort old uploads", "go on", "", func(text string) (tea.Cmd, error) {
		age, err := duration.Parse(text)
		if err != nil {
			return nil, err
		}
		var old []client.Upload
		var bytes int64
		for _, upload := range m.latest.uploads {
			if (upload.Phase == client.Receiving || upload.Phase == client.JoinFailed) && !upload.Created.IsZero() && time.Since(upload.Created) > age {
				old, bytes = append(old, upload), bytes+upload.Bytes
			}
		}
		if old == nil {
			return nil, fmt.Errorf("no unfinished upload is older than %s", text)
		}
		body := []string{"They hold " + wording.Size(bytes) + ", which is deleted permanently. Other clients may still be using them."}
		return m.env.Open(dialog.Confirm(m.env, "Abort "+wording.Count(len(old), "upload"), body, "abort", func() tea.Cmd {
			return m.perform("Aborted", client.Multipart.Abort, old...)
		})), nil
	})
	prompt.Body = []string{"Abort the unfinished uploads that are older than an age, such as 12h or 7d."}
	return m.env.Open(prompt)
}
