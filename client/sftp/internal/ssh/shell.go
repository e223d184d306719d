package ssh

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"ferry/internal/base/lazy"
)

// The script goes to sh's standard input, so the account's own shell never sees a name.
// Every sum gets its line, also where a limit on processes ends a subshell.
const prelude = `
if command -v sha256sum; then hash256() { sha256sum; }
elif command -v sha256; then hash256() { sha256; }
elif command -v shasum; then hash256() { shasum -a 256; }
else exit; fi >/dev/null
sum() { id=$1 out=; ( ( trap 'echo "ferry $id" $out' EXIT; out=$(test -f "$2" && hash256 <"$2") ) & ) 2>/dev/null || echo "ferry $id"; }
echo; echo ferry $((6*7))
`

var sumLine = lazy.Regexp(`^ferry (\d+)(?: ([0-9a-f]{64}))?`)

// Shell computes checksums on the server, several at a time.
type Shell struct {
	stream io.ReadWriteCloser
	ended  chan struct{}

	mu      sync.Mutex
	lastID  int
	waiting map[string]chan string
}

// Shell fails if the account has no shell, or no program for SHA-256.
func (d *Dialer) Shell(ctx context.Context) (*Shell, error) {
	s := &Shell{ended: make(chan struct{}), waiting: map[string]chan string{}}
	var lines *bufio.Scanner
	// An account may run some other program, whatever it is asked for, and never answer.
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	err := d.Dial(ctx, shell, func(stream io.ReadWriteCloser) error {
		s.stream, lines = stream, bufio.NewScanner(stream)
		_, _ = io.WriteString(stream, prelude) // reading says more about a failure
		for lines.Scan() {
			if lines.Text() == "ferry 42" {
				return nil
			}
		}
		return io.EOF
	})
	if err != nil {
		return nil, err
	}
	go s.deliver(lines)
	return s, nil
}

func (s *Shell) deliver(lines *bufio.Scanner) {
	defer close(s.ended)
	defer s.Close()
	for lines.Scan() {
		if found := sumLine().FindStringSubmatch(lines.Text()); found != nil {
			s.mu.Lock()
			if reply := s.waiting[found[1]]; reply != nil {
				reply <- found[2]
				delete(s.waiting, found[1])
			}
			s.mu.Unlock()
		}
	}
}

// Sum returns a file's SHA-256, or "" if the shell cannot read it.
func (s *Shell) Sum(ctx context.Context, path string) (string, error) {
	reply := make(chan string, 1)
	s.mu.Lock()
	s.lastID++
	id := fmt.Sprint(s.lastID)
	s.waiting[id] = reply
	s.mu.Unlock()
	if _, err := fmt.Fprintf(s.stream, "sum %s '%s'\n", id, strings.ReplaceAll(path, "'", `'\''`)); err != nil {
		s.Close()
	}
	select {
	case sum := <-reply:
		return sum, nil
	case <-s.ended:
		return "", errors.New("the shell has ended")
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// Ended reports whether the connection is gone.
func (s *Shell) Ended() bool {
	select {
	case <-s.ended:
		return true
	default:
		return false
	}
}

// Close ends the connection.
func (s *Shell) Close() { _ = s.stream.Close() }
