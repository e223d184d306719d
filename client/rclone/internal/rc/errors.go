package rc

import (
	"errors"
	"net"
	"regexp"
	"slices"
	"strings"

	"ferry/client"
	"ferry/internal/base/lazy"
)

var (
	// ErrLocked means that rclone's config is encrypted, and has not been given the right password.
	ErrLocked = errors.New("rclone's config is encrypted, and its password is missing or wrong")
	// ErrNotAFile marks a call for a file that met something else.
	ErrNotAFile = errors.New("it is not a file")
)

// rclone gives every back end's failure as text, so its kind is known only by its words.
var kinds = []struct {
	kind  error
	words func() *regexp.Regexp
}{
	{client.ErrLogin, lazy.Regexp(`x509:|knownhosts:|unable to authenticate|failed to load config|didn't find (section|backend)`)},
	{client.ErrTemporary, lazy.Regexp(`dial tcp|connection (refused|reset|lost|closed|timed out)|broken pipe|closed network connection|closed idle connection|` +
		`timeout|deadline exceeded|\beof\b|no such host|unreachable|stream error|goaway|transport connection broken`)},
	{client.ErrLogin, lazy.Regexp(`\b401 unauthorized|(error|code:?) 401\b|invalid_grant|invalid_client|(invalid|expired)_access_token|token expired|empty token|config reconnect|` +
		`logon is invalid|login incorrect|invalidaccesskeyid|signaturedoesnotmatch|authorization failed`)},
	{client.ErrNoSpace, lazy.Regexp(`no space left|insufficient[ _](storage|space)|storagequotaexceeded|quotalimitreached|disk quota|disk full`)},
	{client.ErrBusy, lazy.Regexp(`too[ _]many[ _](requests|write)|rate ?limit|slowdown|throttl|(error|code:?) 429\b`)},
	{client.ErrTemporary, lazy.Regexp(`\b423 locked|internal server error|bad gateway|service unavailable|(error|code:?) 50[0234]\b`)},
	{client.ErrInvalidName, lazy.Regexp(`name too long|keytoolong|invalid (file ?)?name|name_invalid|disallowed_name|malformed_path|invalidbucketname`)},
	{ErrNotAFile, lazy.Regexp(`is a directory|not a regular file`)},
	{client.ErrNotFound, lazy.Regexp(`(object|directory) not found|no such file or directory|not a directory|\b404 not found`)},
	{client.ErrExists, lazy.Regexp(`\b412 precondition failed`)},
	{client.ErrNotEmpty, lazy.Regexp(`not empty`)},
	{client.ErrChecksum, lazy.Regexp(`corrupted on transfer`)},
	{client.ErrDenied, lazy.Regexp(`permission denied|access ?(is )?denied|forbidden|(error|code:?) 403\b|read[- ]only`)},
}

var (
	address = lazy.Regexp(`https?://[^\s"]+`)
	markup  = lazy.Regexp(`(?s)<.*>`)
)

// classify gives rclone's message a kind. The paths that it may quote have no say in that.
func classify(message string, paths []string) error {
	message, _, _ = strings.Cut(message, "\ngoroutine ")
	if strings.Contains(message, "unable to decrypt configuration") && len(paths) == 0 {
		return &client.Error{Kind: client.ErrLogin, Err: ErrLocked}
	}
	words := address().ReplaceAllString(message, "")
	slices.SortFunc(paths, func(a, b string) int { return len(b) - len(a) })
	for _, path := range paths {
		if path != "" {
			words = strings.NewReplacer("/"+path, "/", `"`+path, `"`).Replace(words)
		}
	}
	words = strings.ToLower(words)
	// An address may hold a token, and a server's error page is of no use on one line.
	shown := address().ReplaceAllStringFunc(markup().ReplaceAllString(message, ""), func(url string) string {
		url, _, _ = strings.Cut(url, "?")
		return url
	})
	failure := &client.Error{Reason: "rclone: " + strings.Join(strings.Fields(shown), " ")}
	for _, k := range kinds {
		if k.words().MatchString(words) {
			failure.Kind = k.kind
			break
		}
	}
	switch {
	case errors.Is(failure, client.ErrNotFound), errors.Is(failure, client.ErrNotEmpty):
		failure.Reason = ""
	case errors.Is(failure, client.ErrBusy):
		failure.Kind, failure.Err = client.ErrTemporary, client.ErrBusy
	case errors.Is(failure, client.ErrLogin):
		failure.Reason += "; check the remote with `rclone config`"
	case strings.Contains(words, "dial tcp"): // the queue waits less long for a host that has never answered
		failure.Err = &net.OpError{Op: "dial", Err: errors.New(failure.Reason)}
	}
	return failure
}
