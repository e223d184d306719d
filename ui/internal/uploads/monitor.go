// Package uploads is the live view of a remote's multipart uploads.
package uploads

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/jobs"
)

const pollEvery = time.Second

// Monitor is a [component.Component].
type Monitor struct {
	component.Base
	env    *component.Env
	jobs   *jobs.Tracker
	remote string

	poll     *poll
	latest   report
	shown    []client.Upload
	cursor   component.Cursor
	finished bool            // show those too
	open     client.UploadID // whose pieces are shown, if any
}

// report is what the remote has said.
type report struct {
	uploads  []client.Upload
	complete bool
	err      error
	ours     map[client.UploadID]transfer.Request // of interrupted jobs
	pieces   pieces
}

// poll is one pass over the remote's list.
type poll struct {
	ctx     context.Context
	stop    context.CancelFunc
	began   time.Time
	cookies map[string]bool
	uploads []client.Upload
}

// New returns a monitor for the named remote.
func New(env *component.Env, tracker *jobs.Tracker, remote string) *Monitor {
	return &Monitor{env: env, jobs: tracker, remote: remote}
}

// Scope implements [component.Component].
func (m *Monitor) Scope() keymap.Scope { return keymap.Uploads }

// Resize implements [component.Component].
func (m *Monitor) Resize(width, height int) {
	m.Base.Resize(width, height)
	m.cursor.Fit(len(m.shown), height-3-detailHeight)
}

// Close also stops the polling.
func (m *Monitor) Close() {
	m.Base.Close()
	m.poll.stop()
}

func (m *Monitor) multipart() (client.Multipart, error) {
	return component.Extra[client.Multipart](m.env, m.remote, "takes each file whole, not in pieces")
}

// Init starts a new poll.
func (m *Monitor) Init() tea.Cmd {
	if m.Closed() {
		return nil
	} else if m.poll != nil {
		m.poll.stop()
	}
	p := &poll{began: time.Now(), cookies: map[string]bool{}}
	p.ctx, p.stop = context.WithCancel(m.env.Ctx)
	m.poll = p
	return tea.Batch(m.fetch(p, ""), m.fetchPieces(p), m.fetchOurs())
}

func (m *Monitor) fetch(p *poll, cookie string) tea.Cmd {
	p.cookies[cookie] = true
	return component.Do(func() (client.UploadPage, error) {
		store, err := m.multipart()
		if err != nil {
			return client.UploadPage{}, err
		}
		return store.Uploads(p.ctx, cookie)
	}, func(page client.UploadPage, err error) tea.Cmd {
		if p.ctx.Err() != nil {
			return nil
		} else if page.Next != "" && p.cookies[page.Next] {
			err = errors.New("the server repeats a page, so the list is incomplete")
		}
		p.uploads, m.latest.err = append(p.uploads, page.Uploads...), err
		last := err == nil && page.Next == ""
		if last || !m.latest.complete {
			m.latest.uploads, m.latest.complete = p.uploads, last
			m.arrange()
		}
		switch {
		case err == nil && !last:
			return m.fetch(p, page.Next)
		case err != nil && !errors.Is(err, client.ErrTemporary):
			return nil
		}
		// A long list is polled less often, so as not to keep the server busy.
		return component.After(max(pollEvery, 3*time.Since(p.began)), func() tea.Cmd {
			if p.ctx.Err() != nil {
				return nil
			}
			return m.Init()
		})
	})
}

func (m *Monitor) fetchOurs() tea.Cmd {
	return component.Do(m.jobs.Queue.Interrupted, func(found []transfer.Interrupted, _ error) tea.Cmd {
		m.latest.ours = map[client.UploadID]transfer.Request{}
		for _, job := range found {
			for _, id := range job.Uploads {
				m.latest.ours[id] = job.Request
			}
		}
		return nil
	})
}

// arrange lists the newest upload first, and keeps the cursor on its upload.
func (m *Monitor) arrange() {
	current, _ := m.current()
	m.shown = slices.DeleteFunc(slices.Clone(m.latest.uploads), func(u client.Upload) bool {
		return u.Phase == client.Finished && !m.finished && u.UploadID != m.open
	})
	slices.SortFunc(m.shown, func(a, b client.Upload) int {
		return cmp.Or(b.Created.Compare(a.Created), strings.Compare(a.Path+a.ID, b.Path+b.ID))
	})
	m.shown = slices.CompactFunc(m.shown, func(a, b client.Upload) bool { return a.UploadID == b.UploadID })
	if at := slices.IndexFunc(m.shown, func(u client.Upload) bool { return u.UploadID == current.UploadID }); at >= 0 {
		m.cursor.At = at
	} else {
		m.open = client.UploadID{}
	}
	m.Resize(m.Width, m.Height)
}

func (m *Monitor) current() (client.Upload, bool) {
	if m.cursor.At < len(m.shown) {
		return m.shown[m.cursor.At], true
	}
	return client.Upload{}, false
}

func (m *Monitor) inDetail() bool { return m.open != client.UploadID{} }

// Update implements [component.Component].
func (m *Monitor) Update(msg tea.Msg) tea.Cmd {
	if !m.inDetail() {
		m.cursor.Update(msg)
		m.cursor.Click(msg, 2, 1)
	}
	key, _ := msg.(component.Key)
	upload, selected := m.current()
	switch action := key.Action; {
	case m.inDetail() && (action == keymap.Close || action == keymap.UploadPieces):
		m.open = client.UploadID{}
		m.arrange()
	case action == keymap.Close:
		m.Close()
	case action == keymap.Refresh:
		return m.Init()
	case action == keymap.ShowFinished:
		m.finished = !m.finished
		m.arrange()
	case action == keymap.AbortOld:
		return m.askAge()
	case selected:
		return m.act(action, upload)
	}
	return nil
}
