package transfer

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
)

// What a faithful copy keeps where it can, in the words of its warnings.
const (
	permissions = "permissions"
	folderTimes = "the times of folders"
	linkTimes   = "the times of links"
)

func placeOf(at client.Location) string {
	if at.IsLocal() {
		return "the target disk"
	}
	return at.Remote + ":"
}

func cannotKeep(ctx context.Context, at client.Location, what string) {
	notice.Tell(ctx, "%s cannot keep %s", placeOf(at), what)
}

// keep sets something that the content does not depend on, so a refusal is only a warning.
func (r *run) keep(ctx context.Context, step Step, what string, set func() error) error {
	err := r.act(step, set)
	if calls.IsAny(err, client.ErrUnsupported, client.ErrDenied) {
		cannotKeep(ctx, step.Location, what)
		return nil
	}
	return err
}

// keepMode gives the target of the step the source's permissions.
func (r *run) keepMode(ctx context.Context, step Step, source, target client.Entry) error {
	at := step.Location
	switch {
	case source.Mode == 0 || source.Mode == target.Mode:
		return nil
	case !calls.Has[client.ModeSetter](r.calls, at):
		cannotKeep(ctx, at, permissions)
		return nil
	}
	return r.keep(ctx, step, permissions, func() error { return r.calls.On(at).SetMode(ctx, at.Path, source.Mode) })
}

// finishFaithfully does what is left for a target that has the source's content.
func (f *file) finishFaithfully(ctx context.Context) error {
	switch {
	case !f.run.request.Faithful || f.calls.ReadOnly && f.copy == client.Entry{}: // a dry run has made no copy
		return nil
	case f.copy.Link && f.keepsLink(f.source.Entry):
		return f.keepLinkTime(ctx)
	case f.source.Link:
		notice.Tell(ctx, "%s cannot keep links, so each link to a file becomes a copy of that file", placeOf(f.To))
	}
	return f.run.keepMode(ctx, Step{Action: Remode, Location: f.To}, f.source.Entry, f.copy)
}

func (f *file) keepLinkTime(ctx context.Context) error {
	from, known := client.As[client.LinkTimer](f.calls.Once(f.From))
	to, settable := client.As[client.LinkTimer](f.calls.Once(f.To))
	if !known {
		return nil
	} else if !settable {
		cannotKeep(ctx, f.To, linkTimes)
		return nil
	}
	var source, target client.Entry
	err := f.calls.Try(ctx, func() (err error) {
		if source.ModTime, err = from.LinkTime(ctx, f.From.Path); err == nil {
			target.ModTime, err = to.LinkTime(ctx, f.To.Path)
		}
		return err
	}, f.From, f.To)
	if err != nil || source.CompareTime(target) == 0 {
		return err
	}
	return f.run.keep(ctx, Step{Action: Retime, Location: f.To}, linkTimes, func() error {
		return f.calls.Try(ctx, func() error { return to.SetLinkTime(ctx, f.To.Path, source.ModTime) }, f.To)
	})
}

// unlockFolder lets the job write into the copy of a read-only folder, until finishFolders.
func (s *scan) unlockFolder(ctx context.Context, f *folder, mode fs.FileMode) error {
	const owner fs.FileMode = 0o700
	if f.source == nil || f.source.Mode == 0 || mode == 0 || mode&owner == owner {
		return nil
	}
	return calls.Ignore(s.calls.On(f.To).SetMode(ctx, f.To.Path, mode|owner), client.ErrUnsupported, client.ErrDenied)
}

// finishFolders gives folders their sources' times and modes, once nothing more
// is written to them. The deepest come first, as a mode may shut the way down.
func (s *scan) finishFolders(ctx context.Context) {
	if !s.run.request.Faithful {
		return
	}
	levels := map[int][]*folder{}
	for _, f := range s.folders.all() {
		depth := strings.Count(f.To.Path, "/")
		levels[depth] = append(levels[depth], f)
	}
	for _, depth := range slices.Backward(slices.Sorted(maps.Keys(levels))) {
		each(ctx, s.run, slices.Values(levels[depth]), func(f *folder) { s.run.fail(ctx, f.From, s.matchFolder(ctx, f)) })
	}
}

func (s *scan) matchFolder(ctx context.Context, f *folder) error {
	if f.source == nil || f.source.ModTime.IsZero() && f.source.Mode == 0 {
		return nil
	}
	if s.calls.Facts(f.To).ImpliesFolders {
		cannotKeep(ctx, f.To, folderTimes)
		return nil
	}
	target, err := s.calls.Existing(ctx, f.To)
	if target == nil {
		return err
	}
	if !f.source.ModTime.IsZero() && f.source.CompareTime(*target) != 0 {
		err = s.run.keep(ctx, Step{Action: Retime, Location: f.To, Dir: true}, folderTimes, func() error {
			return s.calls.On(f.To).SetModTime(ctx, f.To.Path, f.source.ModTime)
		})
	}
	return cmp.Or(err, s.run.keepMode(ctx, Step{Action: Remode, Location: f.To, Dir: true}, *f.source, *target))
}

// ErrLink is the failure of a link that leads to no file, in a Request that is not Faithful.
var ErrLink = errors.New("it is a link")

// excuseLink deals with a link that was left out, so that the job has a way to succeed.
func (s *scan) excuseLink(ctx context.Context, t task, err error) error {
	switch {
	case !t.link || errors.Is(err, errVanished):
		return err
	case s.moving:
		return &client.Error{Err: err, Reason: err.Error() + ", and the target cannot keep links; move what it leads to, or delete the link"}
	case !s.run.request.Faithful:
		return &client.Error{Kind: ErrLink, Err: err}
	}
	notice.Tell(ctx, "%s cannot keep links, so those that lead to no file are skipped; `ferry history` names them", placeOf(t.in.To))
	s.run.progress.skip()
	s.run.remember(Skipped, t.pair(), client.Entry{})
	return nil
}
