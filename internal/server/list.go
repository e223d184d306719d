package server

import (
	"encoding/base64"
	"encoding/binary"
	"math"

	"ferry/internal/originwire"
	"ferry/internal/server/disk"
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
		return 0, 0, disk.ErrBadCookie
	}
	size, err = pageSize(c)
	return size, cookie, err
}

func (s *Server) page(c *call, dirs bool, from uint64, size int) (disk.Page, error) {
	query := disk.Query{Dirs: dirs, From: from, Size: size, Details: c.args.flag("stat")}
	return s.files(c.session.Grant).List(c.context(), c.args.text("path"), query)
}

// listKind makes listDir or listFile.
func listKind(kind int) func(*Server, *call) (any, error) {
	return func(s *Server, c *call) (any, error) {
		size, cookie, err := paging(c)
		if err != nil {
			return nil, err
		}
		page, err := s.page(c, kind == originwire.TypeDir, uint64(cookie), size)
		result := originwire.List{List: make([]originwire.Item, len(page.Entries))}
		if page.Next != disk.End {
			result.Cookie = page.Next
		}
		detailed := c.args.flag("stat")
		for i, info := range page.Entries {
			if result.List[i] = (originwire.Item{Name: info.Name, Type: kind}); detailed {
				result.List[i].Stat = new(attrs(info, c.session.User))
			}
		}
		return result, err
	}
}

func (s *Server) listPath(c *call) (any, error) {
	size, err := pageSize(c)
	if err != nil {
		return nil, err
	}
	from, err := parseCookie(c.args.text("cookie"))
	if err != nil {
		return nil, err
	}
	dirs, err := s.page(c, true, from.dirs, size)
	if err != nil {
		return nil, err
	}
	files, err := s.page(c, false, from.files, size)
	result := originwire.PathList{Dirs: flatItems(c, dirs), Files: flatItems(c, files)}
	for _, other := range files.Others {
		result.Others = append(result.Others, toOther(other))
	}
	if dirs.Next != disk.End || files.Next != disk.End {
		result.Cookie = new(pathCookie{dirs.Next, files.Next}.String())
	}
	return result, err
}

func toOther(other disk.Other) originwire.Other {
	return originwire.Other{Name: []byte(other.Name), BadName: other.BadName, Link: other.Link}
}

func flatItems(c *call, page disk.Page) []originwire.Item {
	items, detailed := make([]originwire.Item, len(page.Entries)), c.args.flag("stat")
	for i, info := range page.Entries {
		if items[i].Name = info.Name; detailed {
			items[i].Attrs = attrs(info, c.session.User)
		}
	}
	return items
}

// pathCookie is two positions in a folder. It names no folder, so a forged one
// can only move about in the one that the caller may list anyway.
type pathCookie struct{ dirs, files uint64 }

func (c pathCookie) String() string {
	return base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, c.dirs), c.files))
}

func parseCookie(text string) (pathCookie, error) {
	if text == "" {
		return pathCookie{}, nil
	}
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(data) != 16 {
		return pathCookie{}, disk.ErrBadCookie
	}
	return pathCookie{binary.BigEndian.Uint64(data), binary.BigEndian.Uint64(data[8:])}, nil
}
