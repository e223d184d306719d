package server

import (
	"context"
	"errors"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/disk"
)

// maxMTime is in the year 2261, where Go's nanosecond times end.
const maxMTime = 9_200_000_000

func makeDir(parents bool) func(*Server, *call) (any, error) {
	return func(s *Server, c *call) (any, error) {
		if c.args.text("path") == "" {
			return nil, errNoPath
		}
		return 0, s.files(c.session.Grant).Mkdir(c.args.text("path"), parents)
	}
}

func (s *Server) deleteDir(c *call) (any, error) {
	return 0, s.files(c.session.Grant).RemoveDir(c.args.text("path"))
}

func (s *Server) deleteFile(c *call) (any, error) {
	return 0, s.files(c.session.Grant).RemoveFile(c.args.text("path"))
}

func (s *Server) rename(c *call) (any, error) {
	return 0, s.files(c.session.Grant).Rename(c.args.text("oldpath"), c.args.text("newpath"))
}

func (s *Server) setMTime(c *call) (any, error) {
	seconds, ok := c.args.number("mtime", -1, maxMTime)
	if !ok || seconds < 0 {
		return nil, errMTime
	}
	return 0, s.files(c.session.Grant).SetModTime(c.args.text("path"), time.Unix(seconds, 0))
}

func (s *Server) setContentType(c *call) (any, error) {
	if !disk.KnownType(c.args.text("content_type")) {
		return nil, errType
	}
	return 0, s.files(c.session.Grant).SetContentType(c.args.text("path"), c.args.text("content_type"))
}

func (s *Server) stat(c *call) (any, error) {
	files, path, detail := s.files(c.session.Grant), c.args.text("path"), c.args.flag("detail")
	var info disk.Info
	var err error
	if detail {
		info, err = checksumInTime(c.exchange, files, path)
	} else {
		info, err = files.Stat(path)
	}
	if err != nil {
		refused := map[string]any{"uid": 0, "gid": 0, "checksum": ""}
		if other, ok := errors.AsType[*disk.Other](err); ok {
			refused["other"] = toOther(*other)
		}
		return refused, err
	}
	result := originwire.Stat{Attrs: attrs(info, c.session.User), Type: originwire.TypeFile}
	if info.Dir {
		result.Type, result.Checksum = originwire.TypeDir, new("")
	}
	if !detail {
		result.Attrs = originwire.Attrs{CTime: result.CTime, MTime: result.MTime, Size: result.Size}
	}
	return result, nil
}

// checksumInTime leaves the checksum out if the client would rather not wait for it.
func checksumInTime(x *exchange, files disk.Scope, path string) (disk.Info, error) {
	patience, limited := x.patience()
	if !limited {
		return files.Checksum(x.context(), path)
	}
	ctx, cancel := context.WithTimeout(x.context(), patience)
	defer cancel()
	info, err := files.Checksum(ctx, path)
	if errors.Is(err, context.DeadlineExceeded) {
		err = nil
	}
	return info, err
}

// attrs shows every file as the caller's own, since plain files have no API owner.
func attrs(info disk.Info, user User) originwire.Attrs {
	a := originwire.Attrs{CTime: new(info.Changed.Unix()), MTime: new(info.ModTime.Unix()), UID: new(user.ID()), GID: new(user.ID())}
	if !info.Dir {
		a.Size, a.Checksum, a.MimeType, a.Stamp, a.Link = &info.Size, &info.SHA256, info.ContentType, info.Stamp, info.Link
	}
	return a
}
