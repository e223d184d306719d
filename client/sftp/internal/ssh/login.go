package ssh

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"ferry/internal/base/lazy"
	"ferry/internal/base/notice"
)

var (
	errNeedsUser = errors.New("another connection would need the user")

	// The answer to a lasting question holds for later logins, unless it is a passing one too.
	lasting = lazy.Regexp(`(?i)password|passphrase|key fingerprint is`)
	passing = lazy.Regexp(`(?i)\b(one.time|otp|oath|code|token|(new|current|old) (\w+ )?password)\b`)
	// What a question quotes says nothing about its kind.
	quoted = lazy.Regexp(`\S+@\S+|'[^']*'`)
)

// answers are what the user has typed, kept in memory so that they are asked once.
type answers struct {
	mu         sync.Mutex
	byQuestion map[string]string
	personal   bool // a login takes a code, or a touch of a key
}

func (a *answers) recall(question string) (string, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	answer, known := a.byQuestion[question]
	return answer, known
}

func (a *answers) note(question, answer string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.byQuestion == nil {
		a.byQuestion = map[string]string{}
	}
	if words := quoted().ReplaceAllString(question, ""); lasting().MatchString(words) && !passing().MatchString(words) {
		a.byQuestion[question] = answer
	} else if !strings.HasPrefix(question, "Please type 'yes'") {
		a.personal = true
	}
}

func (a *answers) needUser() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.personal
}

func (a *answers) forget() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.byQuestion, a.personal = nil, false
}

// login answers the questions of one ssh.
type login struct {
	dialer   *Dialer
	quiet    bool
	clock    *time.Timer
	abort    context.CancelCauseFunc
	asked    map[string]bool
	declined error
}

func (l *login) answer(ctx context.Context, q question) (answer string, given bool) {
	text := strings.Join(strings.Fields(q.Text), " ")
	again := l.asked[text]
	l.asked[text] = true
	answer, known := l.dialer.answers.recall(text)
	err := errNeedsUser
	switch {
	case known && !again:
		return answer, true
	case l.quiet:
	case q.Hint == "none":
		l.dialer.answers.note("", "")
		notice.Tell(ctx, "ssh: %s", text)
		return "", false
	default:
		l.clock.Stop()
		answer, err = l.askUser(ctx, text, again, q.Hint != "confirm" && !strings.Contains(text, "(yes/no") && !strings.Contains(text, "'yes'"))
		l.clock.Reset(loginPatience)
	}
	switch {
	case err == nil:
		l.dialer.answers.note(text, answer)
		return answer, true
	case strings.HasPrefix(text, "Enter passphrase for"): // another key may do
		l.declined = err
	default:
		// Left to itself, ssh would try an empty password, which servers hold against the address.
		l.abort(err)
		<-ctx.Done()
	}
	return "", false
}

func (l *login) askUser(ctx context.Context, text string, again, secret bool) (answer string, err error) {
	ask, shown := l.dialer.Ask, text
	if again {
		shown = "That was refused. " + text
	}
	// As in ssh, a program that the user insists on comes before the terminal.
	if program, wish := os.Getenv("SSH_ASKPASS"), os.Getenv("SSH_ASKPASS_REQUIRE"); program != "" && (wish == "force" || wish == "prefer") {
		var printed []byte
		printed, err = exec.CommandContext(ctx, program, text).Output()
		answer = strings.TrimRight(string(printed), "\r\n")
	} else if ask == nil {
		err = errors.New("there is nobody to ask")
	} else {
		answer, err = ask(ctx, shown, secret)
	}
	if err != nil { // not wrapped: a dismissed question is a failed login, not a cancelled job
		return "", fmt.Errorf("ssh asks \"%s\": %s", strings.TrimRight(text, ":"), err.Error())
	}
	return answer, nil
}
