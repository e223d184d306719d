package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/samepath"
)

// ErrOtherDisk is the failure of a Sync with DeleteExtras whose source is not on
// the disks that it was on the last time. See [Request.AcceptSource].
var ErrOtherDisk = errors.New("the source is not the disk that it was")

// checkDisks remembers which disks a sync's source is on, and refuses to delete
// on the word of others: a disk that is not mounted looks like an emptied one.
func (r *run) checkDisks(ctx context.Context) error {
	req, root := r.request, r.job.roots[0]
	lister, ok := client.As[client.MountLister](r.calls.Once(root.From))
	if !ok {
		return nil
	}
	now, err := lister.Mounts(ctx, root.From.Path)
	if err != nil {
		return calls.Ignore(err, client.ErrUnsupported, client.ErrNotFound) // the scan names a missing source
	}
	key := root.From.String() + "\x00" + root.To.String()
	was, _ := r.journal().Mounts(key) // the journal reports its own failures
	if missing := r.missingDisk(was, now); missing != "" && !req.AcceptSource {
		if !req.DeleteExtras {
			return nil
		}
		return &client.Error{Kind: ErrOtherDisk, Reason: fmt.Sprintf(
			"it is no longer the disk that was last synced to %s, so the sync is refused; is the right disk mounted at %s?", root.To, missing)}
	}
	if !slices.Equal(was, now) {
		r.book.SaveMounts(key, now)
	}
	return nil
}

// missingDisk returns where a disk was that the sync reads and that has gone, or "".
func (r *run) missingDisk(was, now []client.Mount) string {
	if len(was) > 0 && was[0] != now[0] {
		return max(was[0].Path, now[0].Path) // the deeper one
	}
	source, filter := samepath.BehindLinks(r.job.roots[0].From), r.request.filter()
	for _, mount := range was {
		relative := strings.TrimPrefix(strings.TrimPrefix(mount.Path, source.Path), "/")
		if !slices.Contains(now, mount) && filter.reaches(relative) {
			return mount.Path
		}
	}
	return ""
}
