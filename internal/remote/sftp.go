package remote

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/adrg/xdg"
	"github.com/google/shlex"

	"ferry/client"
	"ferry/client/sftp"
	"ferry/config"
	"ferry/internal/base/sshaddr"
	"ferry/internal/remote/sshconfig"
)

func openSFTP(l *Login) (client.Store, error) {
	command, err := shlex.Split(l.remote.SSHCommand)
	if err != nil {
		return nil, err
	}
	return sftp.New(sftp.Config{
		URL: l.remote.URL, Command: command, StateDir: filepath.Join(xdg.StateHome, "ferry", "sftp-uploads"),
		Ask: func(ctx context.Context, question string, secret bool) (string, error) {
			answer, err := l.all.ask(ctx, question, secret)
			if errors.Is(err, errNobodyToAsk) {
				err = errors.New("there is no terminal to answer on; run ferry on one, or set ssh up to need no answer")
			}
			return answer, err
		},
	})
}

func sftpNamed(name string) (config.Remote, bool) {
	return config.Remote{Type: config.SFTP, URL: name}, strings.HasPrefix(name, sshaddr.Scheme)
}

// Respell prepares a typed location for parsing. Where a remote is named sftp,
// sftp://a/b is the path /a/b on that remote.
func (s *Set) Respell(text string) string {
	if rest, isURL := strings.CutPrefix(text, sshaddr.Scheme); isURL && s.hasRemoteNamedSFTP() {
		return "sftp:/" + rest
	}
	return text
}

func (s *Set) hasRemoteNamedSFTP() bool {
	_, err := s.Settings("sftp")
	return !errors.Is(err, ErrUnknown)
}

// SSHHosts returns the hosts of the user's ssh config, as remotes. It reads the disk.
func (s *Set) SSHHosts() (names []string) {
	if s.hasRemoteNamedSFTP() { // their locations would not read back
		return nil
	}
	for _, host := range sshconfig.Hosts() {
		if address, err := sshaddr.Parse(sshaddr.Scheme + host); err == nil && address.Host == host {
			names = append(names, sshaddr.Scheme+host)
		}
	}
	return names
}
