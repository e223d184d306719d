package server

import (
	"cmp"
	"encoding/json"
	"math"
	"path"
	"slices"

	"ferry/internal/originwire"
	"ferry/internal/server/volume"
)

const defaultPageSize = 100

func pageSize(c *call) (int, error) {
	size, ok := c.args.number("pagesize", defaultPageSize, originwire.MaxPageSize)
	if !ok || size == 0 {
		return 0, errPageSize
	}
	return int(size), nil
}

// paging reads the page size and numeric cookie of a listing.
func paging(c *call) (size int, cookie int64, err error) {
	cookie, ok := c.args.number("cookie", 0, math.MaxInt64)
	if !ok {
		return 0, 0, volume.ErrBadCookie
	}
	size, err = pageSize(c)
	return size, cookie, err
}

// fullPage asks until one kind has size entries or the folder ends, because
// clients take a short page for the last.
func (s *Server) fullPage(c *call, from volume.Cursor, size int, details bool) (all volume.Page, err error) {
	query := volume.Query{From: from, Sizes: [2]int{size, size}, Details: details}
	for {
		page, err := s.files(c.session.Grant).List(c.context(), c.args.text("path"), query)
		if err = cmp.Or(err, c.context().Err()); err != nil {
			return volume.Page{}, err
		}
		for kind, entries := range page.Entries {
			all.Entries[kind] = append(all.Entries[kind], entries...)
			query.Sizes[kind] -= len(entries)
		}
		all.Others, all.Next, query.From = append(all.Others, page.Others...), page.Next, page.Next
		if all.Next.Ended() || slices.Contains(query.Sizes[:], 0) {
			return all, nil
		}
	}
}

// listKind makes listDir or listFile.
func listKind(kind, wireType int) func(*Server, *call) (any, error) {
	return func(s *Server, c *call) (any, error) {
		size, cookie, err := paging(c)
		dir, pathErr := volume.Clean(c.args.text("path"))
		if err := cmp.Or(err, pathErr); err != nil {
			return nil, err
		}
		key := bookmarkKey{folder: path.Join(c.session.Root(), dir), kind: kind, cookie: cookie}
		from, err := s.findBookmark(c, key)
		if err != nil {
			return nil, err
		}
		detailed := c.args.flag("stat")
		page, err := s.fullPage(c, from.cursor, size, detailed)
		if err != nil {
			return nil, err
		}
		result := originwire.List{List: make([]originwire.Item, len(page.Entries[kind]))}
		for i, info := range page.Entries[kind] {
			if result.List[i] = (originwire.Item{Name: info.Name, Type: wireType}); detailed {
				result.List[i].Stat = new(attrs(info, c.session.User))
			}
		}
		if !page.Next.Ended() {
			result.Cookie = s.leaveBookmark(c, key, bookmark{cursor: page.Next, count: from.count + int64(len(result.List))})
		}
		return result, nil
	}
}

func (s *Server) listPath(c *call) (any, error) {
	size, err := pageSize(c)
	from, cookieErr := parseCookie(c.args.text("cookie"))
	if err := cmp.Or(err, cookieErr); err != nil {
		return nil, err
	}
	page, err := s.fullPage(c, from, size, c.args.flag("stat"))
	result := originwire.PathList{Dirs: pathItems(c, page.Entries[volume.Folders]), Files: pathItems(c, page.Entries[volume.Plain])}
	for _, other := range page.Others {
		result.Others = append(result.Others, toOther(other))
	}
	if !page.Next.Ended() {
		result.Cookie = new(formatCookie(page.Next))
	}
	return result, err
}

func toOther(other volume.Other) originwire.Other {
	return originwire.Other{Name: []byte(other.Name), BadName: other.BadName, Link: other.Link}
}

// pathItems gives details flat, as the guide has them, and again under "stat",
// where the vendor's SDK looks. ferry's client is spared the second copy.
func pathItems(c *call, entries []volume.Info) []originwire.Item {
	items, detailed, twice := make([]originwire.Item, len(entries)), c.args.flag("stat"), c.request.UserAgent() != originwire.UserAgent
	for i, info := range entries {
		if items[i].Name = info.Name; !detailed {
			continue
		}
		if items[i].Attrs = attrs(info, c.session.User); twice {
			if items[i].Stat = new(items[i].Attrs); !info.Dir {
				items[i].Stat.Hash, items[i].Stat.CType = info.SHA256, json.RawMessage("0")
			}
		}
	}
	return items
}
