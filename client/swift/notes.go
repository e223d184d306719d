package swift

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"ferry/client"
	"ferry/client/internal/objstore"
)

// A note is a JSON list of names, kept beside the segments so that it
// outlives the process. The digit in its prefix is the version of its format.
const (
	releaseNotes = ".ferry1-release/"
	moveNotes    = ".ferry1-move/"
)

// releaseNote lists the segments of a file that is about to be replaced or
// removed, so that a repeated call can finish the clean-up. It also has the
// file's own key, without a container.
func releaseNote(file objstore.Name, inline bool) objstore.Name {
	return run{file: file, inline: inline}.home(releaseNotes + digest(file.Key))
}

// moveNote lists the old and the new name of a renamed manifest. Listings lag,
// and without it the segments could pass for unused.
func (r run) moveNote() objstore.Name { return r.home(moveNotes + digest(r.marker().Key)) }

func isNote(name objstore.Name) bool {
	key := strings.TrimPrefix(name.Key, inlineFolder)
	return strings.HasPrefix(key, releaseNotes) || strings.HasPrefix(key, moveNotes)
}

func (a *api) readNote(ctx context.Context, note objstore.Name) ([]objstore.Name, error) {
	noted, err := a.readWholeNote(ctx, note)
	return slices.DeleteFunc(noted, func(name objstore.Name) bool { return name.Container == "" || name.Key == "" }), err
}

func (a *api) readWholeNote(ctx context.Context, note objstore.Name) ([]objstore.Name, error) {
	r := objstore.Request{Op: "read", Method: http.MethodGet, Name: note, Header: newest()}
	reply, err := a.call(ctx, r)
	if err != nil {
		return nil, onlyPassing(ctx, err)
	}
	noted, err := decode[[]objstore.Name](r, reply.Body)
	if err != nil {
		return nil, nil // a damaged note names nothing
	}
	return noted, nil
}

// releasedFile returns the file that a release note is about, if that can be told.
func (a *api) releasedFile(ctx context.Context, container, note objstore.Name) (objstore.Name, error) {
	noted, err := a.readWholeNote(ctx, note)
	for _, name := range noted {
		if r, _, ok := parseSegment(name); ok { // in a note that lacks the file's key
			name = r.file
		}
		if strings.HasSuffix(note.Key, digest(name.Key)) {
			return container.With(name.Key), nil
		}
	}
	return objstore.Name{}, err
}

func (a *api) writeNote(ctx context.Context, note objstore.Name, names []objstore.Name) error {
	return onlyPassing(ctx, a.putVerified(ctx, note, http.Header{}, jsonSource(names)))
}

func (a *api) dropNote(ctx context.Context, note objstore.Name) error {
	return onlyPassing(ctx, a.Delete(ctx, note))
}

// onlyPassing lets work go on without a note where there can be none: the
// container is missing or forbidden, or the quota is used up.
func onlyPassing(ctx context.Context, err error) error {
	if ctx.Err() != nil || errors.Is(err, client.ErrTemporary) || errors.Is(err, client.ErrLogin) {
		return err
	}
	return nil
}
