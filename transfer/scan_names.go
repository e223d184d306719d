package transfer

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
	"strings"

	"ferry/client"
	"ferry/internal/base/notice"
)

// longestName is the most bytes that nearly every disk takes in a name.
const longestName = 255

// withSuffix puts suffix before the name's extension, and shortens the name to
// fit if need be.
func withSuffix(name, suffix string) string {
	stem := strings.TrimSuffix(strings.TrimSuffix(name, path.Ext(name)), ".tar")
	if stem == "" || len(name)-len(stem) > longestName/2 {
		stem = name
	}
	end := suffix + name[len(stem):]
	if room := longestName - len(end); len(stem) > room {
		stem = strings.ToValidUTF8(stem[:room], "")
	}
	return stem + end
}

// numbered turns "film.mp4" into "film (2).mp4".
func numbered(name string, n int) string { return withSuffix(name, fmt.Sprintf(" (%d)", n)) }

// fitName returns the name that an entry is to have in dir. One that is too
// long there is shortened, to the same name every time and to no other's.
func (r *run) fitName(ctx context.Context, dir client.Location, name string) string {
	if len(name) <= longestName {
		return name
	}
	for ; !dir.IsRoot(); dir = dir.Parent() { // only a folder that exists can judge
		if found, err := r.calls.Existing(ctx, dir); found != nil || err != nil {
			break
		}
	}
	if _, err := r.calls.Stat(ctx, dir.Join(name)); !errors.Is(err, client.ErrInvalidName) {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	fitted := withSuffix(name, fmt.Sprintf("~%x", sum[:6]))
	notice.Tell(ctx, "a name is too long for the target, and becomes %s", fitted)
	return fitted
}

// isPartial reports whether the name is that of a file that ferry is still writing.
func isPartial(name string) bool {
	id, ours := strings.CutPrefix(name, ".ferry-")
	if ours {
		id, ours = strings.CutSuffix(id, ".part")
	}
	return ours && !strings.ContainsAny(id, ". -")
}
