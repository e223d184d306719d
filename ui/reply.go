package ui

import (
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/lazy"
)

// A terminal may answer a question of the shell's or the editor's after the browser
// has taken over. bubbletea reads such a string as Alt and a key, and then as typing.

// replyStarts gives the characters that can follow each start of an answer.
var replyStarts = map[string]string{"alt+]": "0123456789lL", "alt+P": "0123456789>!", "alt+_": "G"}

// partedReply is an answer whose first byte came by itself, as Esc.
var partedReply = lazy.Regexp(`^(\]\d+;|P>\||P[01][+$]r|_Gi=)`)

// replyTime is how long the rest of an answer is waited for.
const replyTime = time.Second

// reply follows an answer through the keys that it is taken for.
type reply struct {
	next   string // if the last key may have started one
	inside bool
	seen   time.Time
}

// takes reports whether key is part of an answer. The key that starts one cannot be told from a real one.
func (r *reply) takes(key tea.KeyMsg) bool {
	if time.Since(r.seen) > replyTime {
		*r = reply{}
	}
	text, next := key.String(), r.next
	r.next = replyStarts[text]
	switch {
	case r.inside:
		r.inside = text != `alt+\` && key.Type != tea.KeyCtrlG && !strings.HasPrefix(text, `\`)
		if len(key.Runes) > 1 {
			r.seen = time.Now()
		}
		return true
	case key.Type == tea.KeyRunes && !key.Alt:
		r.inside = strings.ContainsRune(next, key.Runes[0]) || len(key.Runes) > 3 && partedReply().MatchString(text)
	}
	r.seen = time.Now()
	return r.inside
}
