package actions

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/lazy"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

func (a *Actions) changeMode() tea.Cmd {
	return a.withSelection(func(_ *pane.Pane, what pane.Selection) tea.Cmd {
		var prompt *dialog.Prompt
		prompt = dialog.NewPrompt(a.env, "Permissions of "+what.String(), "change", "", func(text string) (tea.Cmd, error) {
			change, err := parseMode(text)
			if err != nil {
				return nil, err
			}
			object := " the permissions of " + what.String()
			return a.change(prompt, "Change"+object, "✓ Changed"+object, func(ctx context.Context) ([]transfer.Change, error) {
				return a.setModes(ctx, what, change)
			}), nil
		})
		prompt.Placeholder, prompt.Body = "644, +x or u+w,go-rwx", []string{""}
		first := what.Dir.Join(what.Rows[0].Name)
		return tea.Batch(a.env.Open(prompt), component.Do(func() (client.Entry, error) {
			if _, err := a.modeSetter(first.Remote); err != nil {
				return client.Entry{}, err
			}
			return a.env.Stat(a.env.Ctx, first)
		}, func(entry client.Entry, err error) tea.Cmd {
			mode := entry.Mode.Perm()
			if prompt.Body[0] = fmt.Sprintf("Now %03o (%s)", uint32(mode), mode.String()[1:]); err != nil {
				prompt.Body[0] = "✗ " + theme.Problem(err)
			} else if len(what.Rows) > 1 {
				prompt.Body[0] += " for the first of them"
			}
			return nil
		}))
	})
}

func (a *Actions) modeSetter(remote string) (client.ModeSetter, error) {
	return component.Extra[client.ModeSetter](a.env, remote, "keeps no permissions for its files")
}

func (a *Actions) setModes(ctx context.Context, what pane.Selection, change modeChange) (changes []transfer.Change, _ error) {
	setter, err := a.modeSetter(what.Dir.Remote)
	if err != nil {
		return nil, err
	}
	for _, row := range what.Rows {
		var entry client.Entry
		loc, err := what.Source(row)
		if err = cmp.Or(err, ctx.Err()); err == nil {
			entry, err = a.env.Stat(ctx, loc)
		}
		if err == nil {
			entry.Mode = change(entry)
			err = setter.SetMode(ctx, loc.Path, entry.Mode)
		}
		if err != nil && changes == nil {
			return nil, err
		} else if err != nil {
			return changes, fmt.Errorf("%w (%d of %d were changed)", err, len(changes), len(what.Rows))
		}
		changes = append(changes, transfer.Change{Location: loc, Entry: entry})
	}
	return changes, nil
}

// modeChange returns the mode that an entry is to get.
type modeChange func(client.Entry) fs.FileMode

var (
	octalMode  = lazy.Regexp(`^[0-7]{3,4}$`)
	modeClause = lazy.Regexp(`^([ugoa]*)([-+=])([rwxX]*)$`)
)

// parseMode reads a mode as chmod takes it, in digits or in the letters of plain permissions.
func parseMode(text string) (modeChange, error) {
	if text = strings.TrimSpace(text); octalMode().MatchString(text) {
		return parseOctal(text), nil
	}
	var clauses [][]string
	for clause := range strings.SplitSeq(text, ",") {
		parts := modeClause().FindStringSubmatch(clause)
		if parts == nil {
			return nil, fmt.Errorf("%q is not a mode; write one such as 644, +x or u+w,go-rwx", text)
		}
		clauses = append(clauses, parts)
	}
	return func(entry client.Entry) fs.FileMode {
		for _, parts := range clauses {
			entry.Mode = applyClause(entry, parts[1], parts[2], parts[3])
		}
		return entry.Mode
	}, nil
}

func parseOctal(digits string) modeChange {
	number, _ := strconv.ParseUint(digits, 8, 12)
	mode := fs.FileMode(number).Perm()
	for bit, special := range map[uint64]fs.FileMode{0o4000: fs.ModeSetuid, 0o2000: fs.ModeSetgid, 0o1000: fs.ModeSticky} {
		if number&bit != 0 {
			mode |= special
		}
	}
	return func(entry client.Entry) fs.FileMode {
		if len(digits) == 3 { // a shared folder stays one
			return entry.Mode&^fs.ModePerm | mode
		}
		return mode
	}
}

func applyClause(entry client.Entry, who, op, rights string) fs.FileMode {
	masks := map[rune]fs.FileMode{'u': 0o700, 'g': 0o070, 'o': 0o007, 'a': 0o777, 'r': 0o444, 'w': 0o222, 'x': 0o111}
	if entry.IsDir() || entry.Mode&0o111 != 0 {
		masks['X'] = 0o111
	}
	union := func(letters string) (mask fs.FileMode) {
		for _, letter := range letters {
			mask |= masks[letter]
		}
		return mask
	}
	whose := union(cmp.Or(who, "a"))
	bits := whose & union(rights)
	if op == "-" {
		return entry.Mode &^ bits
	} else if who == "" { // as under the usual umask, a bare +w is for the owner
		bits &^= 0o022
	}
	if op == "=" {
		return entry.Mode&^whose | bits
	}
	return entry.Mode | bits
}
