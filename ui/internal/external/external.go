// Package external reaches the user's other programs. File names go to them as
// arguments, never as text for a shell.
package external

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"github.com/atotto/clipboard"
	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"golang.org/x/term"

	"ferry/ui/internal/component"
)

// Edit hands the terminal to $VISUAL or $EDITOR, and calls then when it is back.
func Edit(path string, then func(error) tea.Cmd) tea.Cmd {
	editor := cmp.Or(strings.TrimSpace(os.Getenv("VISUAL")), strings.TrimSpace(os.Getenv("EDITOR")), usual("vi", "notepad"))
	return takeOver(func() *exec.Cmd { return editorCommand(editor, path) }, func(err error) tea.Cmd {
		if err != nil {
			err = fmt.Errorf("the editor %q failed (%w); $VISUAL or $EDITOR chooses another", editor, err)
		}
		return then(err)
	})
}

// editorCommand allows for an editor that is set with options, such as "code --wait".
func editorCommand(editor, path string) *exec.Cmd {
	if _, err := exec.LookPath(editor); err == nil {
		return exec.Command(editor, path)
	} else if runtime.GOOS != "windows" {
		return exec.Command("/bin/sh", "-c", editor+` "$@"`, "sh", path)
	}
	words := strings.Fields(editor)
	if program, options, quoted := strings.Cut(strings.TrimPrefix(editor, `"`), `"`); quoted && editor[0] == '"' {
		words = append([]string{program}, strings.Fields(options)...)
	}
	return exec.Command(words[0], append(words[1:], path)...)
}

// Shell hands the terminal to the user's shell in dir.
func Shell(dir string, then func(error) tea.Cmd) tea.Cmd {
	return takeOver(func() *exec.Cmd {
		cmd := exec.Command(cmp.Or(os.Getenv("SHELL"), usual("/bin/sh", "cmd")))
		cmd.Dir = dir
		return cmd
	}, then)
}

func usual(unix, windows string) string {
	if runtime.GOOS == "windows" {
		return windows
	}
	return unix
}

func takeOver(command func() *exec.Cmd, then func(error) tea.Cmd) tea.Cmd {
	return func() tea.Msg {
		cmd := command()
		if term.IsTerminal(int(os.Stdin.Fd())) { // bubbletea's input wraps it, and would reach the program through a pipe
			cmd.Stdin = os.Stdin
		}
		return tea.ExecProcess(cmd, func(err error) tea.Msg {
			// bubbletea leaves the mouse off.
			return component.Result(func() tea.Cmd { return tea.Batch(tea.EnableMouseCellMotion, then(err)) })
		})()
	}
}

// Open gives a file to the program that the desktop has for it. It may block
// until that program ends.
func Open(path string) error {
	opener := usual("xdg-open", "explorer")
	if runtime.GOOS == "darwin" {
		opener = "open"
	}
	cmd := exec.Command(opener, path)
	// Explorer exits with 1 even when all is well.
	if err := cmd.Run(); err != nil && (runtime.GOOS != "windows" || cmd.ProcessState == nil) {
		return fmt.Errorf("%s could not open %s: %w", opener, path, err)
	}
	return nil
}

// CopyText asks the terminal to put text on the clipboard, which works over SSH.
// As not every terminal will, it tries the desktop's own clipboard too.
func CopyText(text string) error {
	request := ansi.SetSystemClipboard(text)
	if os.Getenv("TMUX") != "" {
		request += ansi.TmuxPassthrough(request)
	}
	_, err := os.Stdout.WriteString(request)
	if os.Getenv("SSH_CONNECTION") == "" {
		_ = clipboard.WriteAll(text)
	}
	return err
}
