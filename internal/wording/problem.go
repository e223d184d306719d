package wording

import (
	"errors"
	"io/fs"
	"strings"

	"ferry/client"
)

var advice = []struct {
	kind error
	text string
}{
	{client.ErrLogin, ""},
	{client.ErrUnsupported, ""},
	{client.ErrNotFound, "; check the name"},
	{client.ErrDenied, "; check its permissions, and those of its folder"},
	{client.ErrNoSpace, "; free some, and try again"},
}

// Problem writes an error for a person: it starts with the file and not with the
// call that failed, and says what to try. The result is not safe to draw.
func Problem(err error) string {
	text := withoutCalls(err.Error(), err)
	for _, a := range advice {
		if errors.Is(err, a.kind) && !strings.ContainsAny(text, ";\n") {
			return text + a.text
		}
	}
	return text
}

func withoutCalls(text string, err error) string {
	var call, path string
	switch err := err.(type) { //nolint:errorlint // it visits each error of the tree
	case *client.Error:
		call, path = err.Op, err.Path
	case *fs.PathError:
		call, path = err.Op, err.Path
	case interface{ Unwrap() []error }:
		for _, part := range err.Unwrap() {
			text = withoutCalls(text, part)
		}
	}
	if strings.ContainsAny(path, `/\`) { // else the two are a phrase, such as "remote far"
		text = strings.Replace(text, call+" "+path+": ", path+": ", min(len(call), 1))
	}
	if inner := errors.Unwrap(err); inner != nil {
		return withoutCalls(text, inner)
	}
	return text
}
