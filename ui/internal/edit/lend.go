package edit

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// Loan is a path on the disk for each of some files.
type Loan struct {
	Paths  map[client.Location]string
	copies []client.Location
}

// Lend calls then once all the files are on the disk. Remote ones become read-only copies.
func (e *Editor) Lend(files []client.Location, then func(*Loan) tea.Cmd) tea.Cmd {
	return e.lend(&Loan{Paths: map[client.Location]string{}}, files, then)
}

func (e *Editor) lend(loan *Loan, files []client.Location, then func(*Loan) tea.Cmd) tea.Cmd {
	for i, loc := range files {
		if loc.IsLocal() {
			loan.Paths[loc] = loc.OSPath()
		} else if loan.Paths[loc] == "" {
			shelf := filepath.Join(e.stateDir, "opened")
			return e.checkOut(loc, shelf, func(c *checkout) tea.Cmd {
				path := c.local.OSPath()
				loan.Paths[loc], loan.copies = path, append(loan.copies, c.local)
				return component.Get(e.env, func() (*Loan, error) {
					return loan, errors.Join(os.Chtimes(path, time.Time{}, pristine), os.Chmod(path, 0o400))
				}, func(*Loan) tea.Cmd { return e.lend(loan, files[i+1:], then) })
			})
		}
	}
	return then(loan)
}

// Return removes the copies. What a program changed or wrote beside them stays,
// and the error says where. It belongs in a command.
func (l *Loan) Return() (err error) {
	for _, file := range l.copies {
		if info, statErr := os.Stat(file.OSPath()); statErr == nil && info.ModTime().Equal(pristine) {
			_ = os.Remove(file.OSPath()) // if it stays, so does its folder
		}
		if os.Remove(file.Parent().OSPath()) != nil {
			err = errors.Join(err, fmt.Errorf("what the command wrote is not uploaded; it is in %s", theme.Place(file.Parent())))
		}
	}
	return err
}
