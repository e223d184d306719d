package client

import (
	"errors"
	"strings"
	"time"
)

// The kinds of failure, for use with [errors.Is].
var (
	ErrNotFound    = errors.New("no such file or folder")
	ErrExists      = errors.New("already exists")
	ErrNotEmpty    = errors.New("the folder is not empty")
	ErrDenied      = errors.New("permission denied")
	ErrInvalidName = errors.New("the name is not allowed")
	ErrNoSpace     = errors.New("no space left")
	ErrChecksum    = errors.New("the checksum does not match")
	ErrUnsupported = errors.ErrUnsupported

	// ErrTemporary marks a dropped or stalled connection, or a server that is
	// busy or failing. The call may or may not have taken effect.
	ErrTemporary = errors.New("temporary failure")

	// ErrChanged marks a file that is no longer the version that was being read.
	ErrChanged = errors.New("the file changed while it was being read")

	// ErrBusy comes with ErrTemporary from a server that asks for fewer requests.
	ErrBusy = errors.New("the server is busy")

	// ErrLogin marks refused or missing credentials, or a server that cannot
	// be trusted with them. No call will work, so none should be repeated.
	ErrLogin = errors.New("cannot log in")
)

// Error is a failed Store call.
type Error struct {
	Op   string // such as "list" or "upload"
	Path string
	Kind error // one of this package's kinds, or nil

	// Reason says what went wrong and what to try, if Kind does not say enough.
	// It may quote a server, so it is not safe to print to a terminal as it is.
	Reason string

	Code       string        // the server's own code, such as "-26" or "HTTP 507"
	RetryAfter time.Duration // how long the server asked the caller to wait
	Err        error         // the underlying error, if any
}

func (e *Error) Error() string {
	var b strings.Builder
	if subject := strings.TrimSpace(e.Op + " " + e.Path); subject != "" {
		b.WriteString(subject + ": ")
	}
	switch {
	case e.Reason != "":
		b.WriteString(e.Reason)
	case e.Err != nil:
		b.WriteString(e.Err.Error())
	case e.Kind != nil:
		b.WriteString(e.Kind.Error())
	default:
		b.WriteString("failed")
	}
	if e.Code != "" {
		b.WriteString(" (" + e.Code + ")")
	}
	return b.String()
}

// Is reports whether target is the error's kind.
func (e *Error) Is(target error) bool { return e.Kind != nil && target == e.Kind }

// Unwrap returns the underlying error.
func (e *Error) Unwrap() error { return e.Err }
