package volume

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/dustin/go-humanize"

	"ferry/internal/server/state"
)

// Spool is the room in the state folder for content that is not a file yet.
type Spool struct {
	State *state.State
	Limit int64 // zero is none
	// Stored returns the bytes that stay there between requests.
	Stored func() (int64, error)

	mu       sync.Mutex
	reserved int64
}

// Room is a reader whose content has room in a Spool, until it is released.
type Room struct {
	spool          *Spool
	body           io.Reader
	reserved, used int64
}

// Admit finds room for a body at once or, if its size is negative, as it is read.
func (s *Spool) Admit(body io.Reader, size int64) (*Room, error) {
	room := &Room{spool: s, body: body}
	return room, room.grow(size, 0)
}

func (r *Room) Read(p []byte) (int, error) {
	const ahead = 4 << 20
	n, err := r.body.Read(p)
	r.used += int64(n)
	if full := r.grow(r.used-r.reserved, min(ahead, r.spool.Limit/64)); full != nil {
		return 0, full
	}
	return n, err
}

// grow reserves what is needed, and as much of spare as there is.
func (r *Room) grow(needed, spare int64) error {
	s := r.spool
	if s.Limit == 0 || needed <= 0 {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	stored, err := s.Stored()
	if err != nil {
		return err
	}
	free := s.Limit - stored - s.reserved
	if needed > free {
		return fmt.Errorf("%w: unfinished uploads may take %s on this server; complete or abort some, or raise its --state-limit",
			ErrFull, humanize.IBytes(uint64(s.Limit)))
	}
	more := min(needed+spare, free)
	s.reserved, r.reserved = s.reserved+more, r.reserved+more
	return nil
}

// Release gives the room back.
func (r *Room) Release() {
	r.spool.mu.Lock()
	defer r.spool.mu.Unlock()
	r.spool.reserved, r.reserved = r.spool.reserved-r.reserved, 0
}

// Draft is a whole file in the state folder, that has no name yet.
type Draft struct {
	Content
	OSPath string
	room   *Room
}

// Receive writes content to a new Draft, which the caller must discard.
func (s *Spool) Receive(ctx context.Context, in Incoming) (draft Draft, err error) {
	if draft.room, err = s.Admit(in.Body, in.Size); err != nil {
		return draft, err
	}
	f, err := s.State.CreateTemp()
	if err != nil {
		draft.room.Release()
		return draft, Classify(err)
	}
	draft.OSPath = f.Name()
	if draft.Content, err = Fill(ctx, f, 0, draft.room); err == nil {
		err = draft.Verify(in.SHA256)
	}
	if closeErr := Classify(f.Close()); err == nil {
		err = closeErr
	}
	if err != nil {
		draft.Discard()
	}
	return draft, err
}

// Discard removes a draft that Receive made, unless it has been published.
func (d Draft) Discard() {
	_ = os.Remove(d.OSPath)
	d.room.Release()
}
