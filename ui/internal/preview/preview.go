// Package preview shows what is in a file or folder on any Store: text with
// syntax colours, hex, an image or a listing. Files are read by range, so their
// size does not matter.
//
// The viewer is a screen:
//
//	return env.Open(preview.New(env, loc))
//
// The quick preview is the same component in the place of a pane. Make it with
// [NewQuick], Resize it as a pane, call [Model.Show] whenever the cursor may
// have moved, and Close it to end its reading. Give its Update the wheel, and
// any message after a Resize so that it can fill the new room.
package preview

import (
	"context"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/field"
	"ferry/ui/internal/theme"
)

const (
	settleTime = 60 * time.Millisecond // a cursor that rushes past a file does not open it
	sideStep   = 16
)

// Model is the viewer or the quick preview.
type Model struct {
	component.Base
	Listed client.Entry // what a listing said of the location, if anything
	Sought string       // text to search for as soon as the file is open

	env    *component.Env
	quick  bool
	wraps  bool
	limits limits
	showing
}

// showing is the state of one location on the screen.
type showing struct {
	loc  client.Location
	ctx  context.Context
	stop context.CancelFunc

	doc     *document // nil until it is open
	problem error
	note    string
	hex     bool
	left    int // the columns scrolled out of view

	page    page
	pageFor [2]int // the size that it was made for
	reading bool
	next    *move // what was asked for meanwhile
	drawn   drawnPicture
	sharp   sharpPicture

	input   *field.Field // while a query or a line's number is typed
	forLine bool
	query   query
	match   extent
	search  *search
}

// move is a change of position: a jump to an offset, if any, and then some rows.
type move struct {
	jump   bool
	to     int64
	rows   int
	reveal bool // bring the match into view
	point  bool // have the line jumped to stand out
}

// New returns the viewer for a file or folder.
func New(env *component.Env, loc client.Location) *Model {
	return &Model{env: env, wraps: true, limits: limits{entries: 50_000, imageBytes: 128 << 20}, showing: showing{loc: loc}}
}

// NewQuick returns a quick preview that shows nothing yet.
func NewQuick(env *component.Env) *Model {
	return &Model{env: env, quick: true, limits: limits{entries: 1000, imageBytes: 16 << 20}}
}

// Init implements [component.Component].
func (m *Model) Init() tea.Cmd {
	if !m.reset(m.loc) {
		return nil
	}
	return m.open()
}

// Show turns to another location, or with the zero one to nothing. Showing the
// same one again costs nothing; Init reads it afresh.
func (m *Model) Show(loc client.Location) tea.Cmd {
	if loc == m.loc || !m.reset(loc) {
		return nil
	}
	ctx := m.ctx
	return component.After(settleTime, func() tea.Cmd {
		if ctx.Err() != nil {
			return nil
		}
		return m.open()
	})
}

// reset ends all work, and reports whether loc is something to open.
func (m *Model) reset(loc client.Location) bool {
	if m.stop != nil {
		m.stop()
	}
	if m.showing = (showing{loc: loc}); loc == (client.Location{}) {
		return false
	}
	m.ctx, m.stop = context.WithCancel(m.env.Ctx)
	return true
}

// Close ends all reading, and takes the viewer off the screen.
func (m *Model) Close() {
	m.reset(client.Location{})
	m.Base.Close()
}

func (m *Model) open() tea.Cmd {
	ctx, loc, listed := m.ctx, m.loc, m.Listed
	return component.Do(
		func() (*document, error) { return openDocument(ctx, m.env.Store(loc.Remote), loc, listed, m.limits) },
		func(doc *document, err error) tea.Cmd {
			if ctx.Err() != nil {
				return nil
			}
			if m.problem = err; err != nil {
				return nil
			}
			m.doc, m.hex, m.query = doc, doc.binary, query(m.Sought)
			return tea.Batch(m.ask(move{}), m.find(false), m.sharpen())
		})
}

// scrolls reports whether rows of the file are shown, and not a picture or a notice.
func (m *Model) scrolls() bool {
	return m.doc != nil && (m.hex || m.doc.picture == nil && m.doc.notice == "")
}

// room returns the columns and rows inside the frame.
func (m *Model) room() [2]int { return [2]int{max(m.Width-4, 1), max(m.Height-2, 1)} }

// ask reads the page that a move leads to. Moves that come faster than pages
// are added up, so a held key never builds a backlog.
func (m *Model) ask(to move) tea.Cmd {
	if !m.scrolls() {
		return nil
	}
	if m.reading {
		if m.next == nil || to.jump {
			m.next = &to
		} else {
			m.next.rows += to.rows
		}
		return nil
	}
	m.reading, m.pageFor = true, m.room()
	ctx, read := m.ctx, m.pageReader(to)
	return component.Do(read, func(p page, err error) tea.Cmd {
		if ctx.Err() != nil {
			return nil
		}
		next := m.next
		m.reading, m.next = false, nil
		if m.problem = err; err == nil {
			if m.page = p; to.reveal && !m.wraps {
				m.revealMark()
			}
		}
		if next != nil {
			return m.ask(*next)
		}
		return nil
	})
}

func (m *Model) pageReader(to move) func() (page, error) {
	r := &reader{file: m.doc.file, ctx: m.ctx}
	text := textLayout{reader: r, charset: m.doc.charset, scanner: m.doc.scanner, query: m.query}
	if to.point {
		text.pointed = extent{to.to, to.to + 1}
	}
	var l layout = text
	if m.hex {
		l = newHexLayout(r, m.room()[0], m.match)
	} else if m.wraps {
		l = &wrapLayout{text: text, width: m.room()[0]}
	}
	from, height := m.page.top, m.room()[1]
	if inView := to.to >= m.page.top && to.to < m.page.end; to.jump && (!to.reveal || !inView) {
		from = to.to
	}
	match := m.match.from
	return func() (page, error) {
		p := scroll(l, r.size, from, to.rows, height)
		if text, ok := l.(textLayout); ok && to.reveal {
			p.matchColumn = theme.Width(expand(text.decode(r.read(text.rowStart(match), match)), 0))
		}
		return p, r.err
	}
}

// revealMark scrolls sideways if the match is out of view.
func (m *Model) revealMark() {
	column, width := m.page.matchColumn, m.room()[0]
	if end := column + theme.Width(string(m.query)); column < m.left || end > m.left+width-1 {
		if m.left = max(column-width/3, 0); end < width {
			m.left = 0
		}
	}
}

// Scope implements [component.Component].
func (m *Model) Scope() keymap.Scope {
	if m.input != nil {
		return keymap.Typing
	}
	return keymap.Viewer
}

// Update implements [component.Component].
func (m *Model) Update(msg tea.Msg) tea.Cmd {
	key, isKey := msg.(component.Key)
	_, isPaste := msg.(component.Paste)
	if m.input != nil && (isKey || isPaste) {
		return m.typeQuery(msg, key)
	}
	if isKey {
		m.note = ""
		if cmd, handled := m.act(key); handled {
			return cmd
		}
	}
	if m.doc != nil && m.doc.picture != nil && !m.hex {
		return m.sharpen()
	}
	if rows := component.Movement(msg, m.room()[1], 0); rows != 0 || m.pageFor != m.room() {
		return m.ask(move{rows: rows})
	}
	return nil
}

func (m *Model) act(key component.Key) (cmd tea.Cmd, handled bool) {
	switch action := key.Action; {
	case action == keymap.Close && m.search != nil:
		m.stopSearch()
		m.note = "The search was stopped."
	case action == keymap.Close, action == keymap.CloseViewer:
		m.Close()
	case m.doc == nil:
	case action == keymap.Hex && !m.doc.folder && m.doc.file.size > 0:
		m.hex, m.left = !m.hex, 0
		cmd = m.ask(move{})
	case action == keymap.Top:
		m.left = 0
		cmd = m.ask(move{jump: true})
	case action == keymap.Bottom:
		cmd = m.ask(move{jump: true, to: m.doc.file.size})
	case action == "" && key.Type == tea.KeySpace:
		cmd = m.ask(move{rows: m.room()[1]})
	case action == keymap.ScrollLeft:
		m.left = max(m.left-sideStep, 0)
	case action == keymap.ScrollRight && m.left+m.room()[0] < m.page.widest():
		m.left += min(sideStep, m.room()[0])
	case action == keymap.Search && m.scrolls():
		m.input, m.forLine = field.New(""), false
	case action == keymap.GoToLine && m.scrolls():
		m.input, m.forLine = field.New(""), true
	case action == keymap.Wrap:
		m.wraps, m.left = !m.wraps, 0
		cmd = m.ask(move{})
	case action == keymap.NextMatch, action == keymap.PreviousMatch:
		cmd = m.find(action == keymap.PreviousMatch)
	default:
		return nil, false
	}
	return cmd, true
}

func (m *Model) typeQuery(msg tea.Msg, key component.Key) tea.Cmd {
	switch key.Type {
	case tea.KeyEsc:
		m.input = nil
	case tea.KeyEnter:
		text := m.input.Value()
		if m.input = nil; m.forLine {
			return m.goTo(text)
		} else if text != "" {
			m.query, m.match = query(text), extent{}
		}
		return m.find(false)
	default:
		m.input.Update(msg)
	}
	return nil
}
