package rclone

import (
	"context"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
)

// SetModTime implements [client.TimeSetter], for files. The remote control has
// no call for it, so rclone runs its own touch command.
func (s *Store) SetModTime(ctx context.Context, file string, modTime time.Time) (err error) {
	defer describe(&err, "set the time of", file)
	t, err := s.traits(ctx)
	if err != nil {
		return err
	}
	cannot := &client.Error{Kind: client.ErrUnsupported, Reason: "rclone cannot change that time on this remote"}
	if it, err := s.find(ctx, t, file); err != nil {
		return err
	} else if it.IsDir || !t.keepsTimes { // on a folder, touch would change the files in it
		return cannot
	}
	if err := s.uploads.Acquire(ctx, 1); err != nil { // each is a process
		return err
	}
	defer s.uploads.Release(1)
	var touched struct{ Result string }
	stamp := "--timestamp=" + modTime.UTC().Format("2006-01-02T15:04:05.000000000")
	if err := s.call(ctx, "core/command", rc.Params{"command": "touch", "arg": []string{"--no-create", "--retries=1", stamp, rc.Root + encode(file[1:])}}, &touched); err != nil {
		return err
	}
	it, err := s.statFile(ctx, file, t.details(false))
	if err != nil || s.entry(t, file, it).CompareTime(client.Entry{ModTime: modTime, Precision: time.Nanosecond}) == 0 {
		return err
	}
	if lines := strings.Split(strings.TrimSpace(touched.Result), "\n"); lines[0] != "" {
		cannot.Reason += " (" + lines[len(lines)-1] + ")"
	}
	return cannot
}
