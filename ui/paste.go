package ui

import (
	"bytes"
	"os"
	"strings"

	tea "github.com/charmbracelet/bubbletea"
	"golang.org/x/term"

	"ferry/ui/internal/component"
)

const (
	maxPaste   = 256 << 10
	pasteStart = "\x1b[200~"
	pasteEnd   = "\x1b[201~"
	pasteCut   = "\x00cut" // stands for the rest of a paste that was too long
)

// pasteLimiter is the terminal's input without the bulk of a huge paste, on which
// bubbletea would spend time by the square of its size.
type pasteLimiter struct {
	*os.File
	recent  []byte // enough to find a mark that two reads share
	pasting bool
	pasted  int
}

// limitPastes leaves input that is no terminal alone, as bubbletea then opens one.
func limitPastes() tea.ProgramOption {
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return func(*tea.Program) {}
	}
	return tea.WithInput(&pasteLimiter{File: os.Stdin})
}

// Read holds nothing back, since it is called only when the terminal has more.
func (l *pasteLimiter) Read(p []byte) (int, error) {
	if !l.pasting || l.pasted <= maxPaste+len(pasteEnd) {
		n, err := l.File.Read(p)
		l.scan(p[:n])
		return n, err
	}
	for chunk := make([]byte, len(p)-len(pasteCut+pasteEnd)); ; {
		n, err := l.File.Read(chunk)
		if err != nil {
			return 0, err
		}
		if end := l.scan(chunk[:n]); end > 0 {
			return copy(p, append([]byte(pasteCut+pasteEnd), chunk[end:n]...)), nil
		}
	}
}

// scan follows the marks in input, and returns where the first paste in it ends, or 0.
func (l *pasteLimiter) scan(input []byte) (end int) {
	for i, b := range input {
		l.recent = append(l.recent[max(len(l.recent)-len(pasteEnd)+1, 0):], b)
		switch l.pasted++; {
		case !l.pasting && bytes.Equal(l.recent, []byte(pasteStart)):
			l.pasting, l.pasted = true, 0
		case l.pasting && bytes.Equal(l.recent, []byte(pasteEnd)):
			if l.pasting = false; end == 0 {
				end = i + 1
			}
		}
	}
	return end
}

func tooLong(msg tea.Msg) bool {
	paste, _ := msg.(component.Paste)
	return len(paste) > maxPaste || strings.HasSuffix(string(paste), pasteCut)
}
