package server

import (
	"encoding/base64"
	"encoding/binary"
	"math/rand/v2"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/volume"
)

// Clients keep the cookie of listFile and listDir in 32 bits, where a position
// does not fit. So the server keeps the position, under a random number from
// firstBookmark on. A smaller number is a client's own count of the entries to skip.
const (
	firstBookmark = 1 << 30
	bookmarkBytes = 16 << 20
	// After this, a count is worked out anew, since the folder may have changed.
	countLasts = 5 * time.Minute
)

type bookmarkKey struct {
	folder string
	kind   int
	cookie int64
	login  time.Time // only with a count, which is one client's own
}

type bookmark struct {
	cursor volume.Cursor
	count  int64 // of the entries before it
	left   time.Time
}

func (s *Server) leaveBookmark(c *call, key bookmarkKey, mark bookmark) (cookie uint64) {
	const overhead = 300
	weight := overhead + len(key.folder)
	counted := key
	counted.cookie, counted.login, mark.left = mark.count, c.session.Started, time.Now()
	s.bookmarks.Put(counted, mark, weight)
	for taken := true; taken; {
		key.cookie = firstBookmark + rand.Int64N(firstBookmark-originwire.MaxPageSize)
		_, taken = s.bookmarks.Get(key)
	}
	s.bookmarks.Put(key, mark, weight)
	return uint64(key.cookie)
}

func (s *Server) findBookmark(c *call, key bookmarkKey) (bookmark, error) {
	isCount := key.cookie < firstBookmark
	if isCount {
		key.login = c.session.Started
	}
	if mark, found := s.bookmarks.Get(key); found && (!isCount || time.Since(mark.left) < countLasts) {
		return mark, nil
	} else if !isCount {
		return bookmark{}, volume.ErrBadCookie
	}
	mark := bookmark{cursor: volume.Cursor{volume.End, volume.End}}
	for mark.cursor[key.kind] = 0; mark.count < key.cookie && !mark.cursor.Ended(); {
		page, err := s.fullPage(c, mark.cursor, int(min(key.cookie-mark.count, originwire.MaxPageSize)), false)
		if err != nil {
			return bookmark{}, err
		}
		mark.cursor, mark.count = page.Next, mark.count+int64(len(page.Entries[key.kind]))
	}
	return mark, nil
}

// formatCookie makes the cookie of listPath, which the guide's sample reads as
// two numbers. It names no folder, so a forged one can only move about in the
// one that the caller may list anyway.
func formatCookie(c volume.Cursor) string {
	return base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, c[0]), c[1]))
}

func parseCookie(text string) (volume.Cursor, error) {
	if text == "" {
		return volume.Cursor{}, nil
	}
	if data, err := base64.StdEncoding.DecodeString(text); err == nil && len(data) == 16 {
		if c := (volume.Cursor{binary.BigEndian.Uint64(data), binary.BigEndian.Uint64(data[8:])}); max(c[0], c[1]) <= volume.End {
			return c, nil
		}
	}
	return volume.Cursor{}, volume.ErrBadCookie
}
