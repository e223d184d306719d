package external

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/lazy"
)

// Command is a line from the user's config, and what its placeholders stand for.
type Command struct {
	Line             string
	File, Dir, Other string
	Files            []string
	WorkIn           string
	Pause            bool // wait for Enter afterwards, as after a failure
}

// variables says how a script reaches each placeholder's value. The values are
// never part of the script, so no name can be read as code.
var variables = map[string]string{"{file}": "${FERRY_FILE}", "{files}": "$@", "{dir}": "${FERRY_DIR}", "{other}": "${FERRY_OTHER}"}

var (
	shellTokens = lazy.Regexp(`(?s)\$?\{\w+\}|\$\(|.`)
	plainWords  = lazy.Regexp(`(?:"[^"]*"|[^\s"])+`)
)

// Uses reports whether the line has a placeholder, such as "{file}".
func (c Command) Uses(placeholder string) bool {
	return strings.Count(c.Line, placeholder) > strings.Count(c.Line, "$"+placeholder)
}

// Run hands the terminal to the command, and calls then when it is back.
func (c Command) Run(then func(error) tea.Cmd) tea.Cmd {
	return release(func() error {
		cmd := c.process()
		cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
		err := cmd.Run()
		if c.Pause || err != nil {
			fmt.Print("\nPress Enter to go back to ferry. ")
			_, _ = bufio.NewReader(os.Stdin).ReadString('\n')
		}
		return err
	}, then)
}

func (c Command) process() *exec.Cmd {
	args := append([]string{"/bin/sh", "-c", script(c.Line), "sh"}, c.Files...)
	if runtime.GOOS == "windows" {
		args = c.words()
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = c.WorkIn
	cmd.Env = append(cmd.Environ(), "FERRY_FILE="+c.File, "FERRY_DIR="+c.Dir, "FERRY_OTHER="+c.Other)
	return cmd
}

// script turns each placeholder into a variable in double quotes, whatever
// quotes the user has put around it.
func script(line string) string {
	var out strings.Builder
	open, escaped := []string{""}, false // what ends each quote or bracket that is open
	for _, token := range shellTokens().FindAllString(line, -1) {
		inside, variable := open[len(open)-1], variables[token]
		switch {
		case escaped:
			escaped = false
		case variable != "" && inside == `"`:
			token = variable
		case variable != "" && inside == "'":
			token = `'"` + variable + `"'`
		case variable != "":
			token = `"` + variable + `"`
		case token == inside:
			open = open[:len(open)-1]
		case inside == "'":
		case token == `\`:
			escaped = true
		case token == "$(", token == "(" && inside != `"`:
			open = append(open, ")")
		case token == `"`, token == "`", token == "'" && inside != `"`:
			open = append(open, token)
		}
		out.WriteString(token)
	}
	return out.String()
}

// words splits the line where there is no shell that could keep a name whole.
func (c Command) words() (args []string) {
	fill := strings.NewReplacer(`"`, "", "{file}", c.File, "{dir}", c.Dir, "{other}", c.Other)
	for _, word := range plainWords().FindAllString(c.Line, -1) {
		if strings.Trim(word, `"`) == "{files}" {
			args = append(args, c.Files...)
		} else {
			args = append(args, fill.Replace(word))
		}
	}
	if args == nil {
		return []string{c.Line}
	}
	return args
}
