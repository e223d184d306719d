package ssh

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
)

// ssh asks by running a program. That is this one, which passes the question
// back over the socket that this variable names.
const socketVariable = "FERRY_ASKPASS"

type question struct {
	Text string
	Hint string // "confirm", "none" for a mere notice, or ""
}

// AskPass does not return if ssh has started this process to ask a question.
func AskPass() {
	socket := os.Getenv(socketVariable)
	if socket == "" || len(os.Args) != 2 {
		return
	}
	var answer []byte
	conn, err := net.Dial("unix", socket)
	if err == nil {
		err = json.NewEncoder(conn).Encode(question{os.Args[1], os.Getenv("SSH_ASKPASS_PROMPT")})
	}
	if err != nil || json.NewDecoder(conn).Decode(&answer) != nil {
		os.Exit(1)
	}
	fmt.Printf("%s\n", answer)
	os.Exit(0)
}

// listen takes the questions of an ssh that runs with env, one at a time, on a
// socket that only this user can reach. stop waits until none is open.
func listen(ctx context.Context, answer func(context.Context, question) (string, bool)) (env []string, stop func(), err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	parent := os.TempDir()
	if len(parent) > 70 { // a socket's path has about 100 bytes
		parent = "/tmp"
	}
	dir, err := os.MkdirTemp(parent, "ferry-ssh-")
	if err != nil {
		return nil, nil, err
	}
	socket := filepath.Join(dir, "ask")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		_ = os.Remove(dir)
		return nil, nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			serve(ctx, conn, answer)
		}
	})
	return []string{"SSH_ASKPASS=" + self, "SSH_ASKPASS_REQUIRE=force", socketVariable + "=" + socket}, func() {
		cancel()
		_ = listener.Close()
		serving.Wait()
		_ = os.Remove(dir)
	}, nil
}

func serve(ctx context.Context, conn net.Conn, answer func(context.Context, question) (string, bool)) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var q question
	if json.NewDecoder(conn).Decode(&q) != nil {
		return
	}
	if text, given := answer(ctx, q); given {
		_ = json.NewEncoder(conn).Encode([]byte(text)) // ssh reports a question that got no answer
	}
}
