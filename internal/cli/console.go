package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/charmbracelet/x/ansi"
	"golang.org/x/term"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
)

// console is standard error as a person sees it: messages and questions, with
// progress bars that keep out of their way.
type console struct {
	in  *os.File
	out io.Writer
	// screen is out, if that is a terminal. interactive also needs in to be one.
	screen      *os.File
	interactive bool

	warned sync.Map

	mu    sync.Mutex
	drawn int // lines of progress on the screen
}

func newConsole(in *os.File, out io.Writer) *console {
	c := &console{in: in, out: out}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		c.screen, c.interactive = file, term.IsTerminal(int(in.Fd()))
	}
	return c
}

// say prints one line, which may hold text from anywhere.
func (c *console) say(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintln(c.out, c.erase()+safetext.Line(fmt.Sprintf(format, args...)))
}

// warn says a text once.
func (c *console) warn(text string) {
	if _, said := c.warned.LoadOrStore(text, true); !said {
		c.say("ferry: %s", text)
	}
}

func (c *console) problem(err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok && err.Error() == errors.Join(joined.Unwrap()...).Error() {
		for _, part := range joined.Unwrap() {
			c.problem(part)
		}
		return
	}
	c.say("ferry: %s", wording.Problem(err))
}

func (c *console) showsProgress() bool { return c.screen != nil && os.Getenv("TERM") != "dumb" }

// draw replaces the progress lines. render is given the width and height to fill.
func (c *console) draw(render func(width, height int) []string) {
	if !c.showsProgress() || !c.mu.TryLock() { // a question is open
		return
	}
	defer c.mu.Unlock()
	width, height, err := term.GetSize(int(c.screen.Fd()))
	if err != nil || width == 0 || height == 0 {
		width, height = 80, 24
	}
	var frame strings.Builder
	frame.WriteString(c.erase())
	for _, line := range render(width-1, height-1) {
		fmt.Fprintln(&frame, ansi.Truncate(safetext.Line(line), width-1, "…"))
		c.drawn++
	}
	fmt.Fprint(c.out, frame.String())
}

func (c *console) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprint(c.out, c.erase())
}

func (c *console) erase() (sequence string) {
	if c.drawn > 0 {
		sequence = "\r" + ansi.CursorUp(c.drawn) + ansi.EraseScreenBelow
	}
	c.drawn = 0
	return sequence
}

// ask reads one line of answer, without echo if it is a secret.
func (c *console) ask(ctx context.Context, question string, secret bool) (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fd := int(c.in.Fd())
	before, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	question = strings.TrimRight(safetext.Line(question), ": ")
	if !strings.HasSuffix(question, "?") {
		question += ":"
	}
	fmt.Fprint(c.out, c.erase()+question+" ")
	type reply struct {
		text []byte
		err  error
	}
	replies := make(chan reply, 1)
	go func() {
		var r reply
		if secret {
			r.text, r.err = term.ReadPassword(fd)
			fmt.Fprintln(c.out)
		} else {
			r.text, r.err = readLine(c.in)
		}
		replies <- r
	}()
	select {
	case r := <-replies:
		return string(r.text), r.err
	case <-ctx.Done():
		fmt.Fprintln(c.out)
		return "", errors.Join(ctx.Err(), term.Restore(fd, before))
	}
}

// readLine takes nothing beyond the line, which may be the next question's.
func readLine(in io.Reader) (line []byte, err error) {
	for char := make([]byte, 1); ; line = append(line, char[0]) {
		if _, err := io.ReadFull(in, char); err != nil {
			return nil, err
		}
		if char[0] == '\n' {
			return []byte(strings.TrimSuffix(string(line), "\r")), nil
		}
	}
}
