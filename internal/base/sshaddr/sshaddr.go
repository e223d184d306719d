// Package sshaddr reads sftp:// addresses.
package sshaddr

import (
	"errors"
	"fmt"
	"path"
	"strconv"
	"strings"

	"ferry/internal/base/lazy"
)

// Scheme starts every address.
const Scheme = "sftp://"

// Address is an account on a host, and a folder there.
type Address struct{ User, Host, Port, Path string }

// ssh may hand the user and the host to a shell, in a ProxyCommand.
var (
	hostAndPort = lazy.Regexp(`^(?:([\pL\pN_][\pL\pN_.+-]*)|\[([0-9A-Fa-f:.]+(?:%[\w.-]+)?)\])(?::(\d*))?$`)
	userName    = lazy.Regexp(`^[\pL\pN_.][\pL\pN_.@+=,#%\\ -]*$`)
)

// Parse reads sftp://[USER@]HOST[:PORT][/path]. Nothing in it is escaped.
func Parse(url string) (a Address, err error) {
	const form = "sftp://[USER@]HOST[:PORT]/path"
	rest, ok := strings.CutPrefix(url, Scheme)
	if !ok {
		return a, errors.New("the address must be written " + form)
	}
	host, folder, _ := strings.Cut(rest, "/")
	if at := strings.LastIndex(host, "@"); at >= 0 {
		if a.User, host = host[:at], host[at+1:]; strings.Contains(a.User, ":") {
			return Address{}, errors.New("a password cannot be part of the address; leave it out, and ssh asks for it")
		} else if !userName().MatchString(a.User) {
			return Address{}, fmt.Errorf("%q is not a user's name", a.User)
		}
	}
	parts := hostAndPort().FindStringSubmatch(host)
	if parts == nil {
		return Address{}, fmt.Errorf("%q is not a host; write %s", host, form)
	}
	a.Host, a.Port, a.Path = parts[1]+parts[2], parts[3], path.Join("/", folder)
	if port, err := strconv.ParseUint(a.Port, 10, 16); a.Port != "" && (err != nil || port == 0) {
		return Address{}, fmt.Errorf("%s is not a port", a.Port)
	}
	return a, nil
}
