package backend

import (
	"errors"
	"strings"

	"github.com/google/shlex"

	"ferry/internal/base/sshaddr"
)

var sftp = Description{
	Type: "sftp", Title: "SFTP", FoundIn: "~/.ssh/config",
	Keys: []Key{
		{
			Name: "url", Arg: "URL", Help: "the account and its top folder, as `sftp://[USER@]HOST[:PORT]/path`",
			Required: "an address such as sftp://alice@host/srv", Clean: sftpAddress, Label: "URL", Hint: "sftp://user@host/path",
		},
		{
			Name: "ssh_command", Arg: "COMMAND", Help: "what to run in place of `ssh`, such as `ssh -J gate`",
			Clean: sshCommand, Label: "ssh command", Hint: "optional: such as ssh -J gate",
		},
	},
}

func sftpAddress(text string, _ Settings) (string, error) {
	if !strings.Contains(text, "://") {
		text = sshaddr.Scheme + text
	}
	_, err := sshaddr.Parse(text)
	return text, err
}

func sshCommand(text string, _ Settings) (string, error) {
	if words, err := shlex.Split(text); err != nil || len(words) == 0 {
		return text, errors.New("must be a program and its arguments, quoted as in a shell")
	}
	return text, nil
}
