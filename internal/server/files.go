package server

import (
	"context"
	"errors"
	"strings"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/volume"
)

// maxMTime is in the year 2261, where Go's nanosecond times end.
const maxMTime = 9_200_000_000

func makeDir(parents bool) func(*Server, *call) (any, error) {
	return func(s *Server, c *call) (any, error) {
		if c.args.text("path") == "" {
			return nil, errNoPath
		}
		return 0, s.files(c.session.Grant).Mkdir(c.context(), c.args.text("path"), parents)
	}
}

func (s *Server) deleteDir(c *call) (any, error) {
	return 0, s.files(c.session.Grant).RemoveDir(c.context(), c.args.text("path"))
}

func (s *Server) deleteFile(c *call) (any, error) {
	return 0, s.files(c.session.Grant).RemoveFile(c.context(), c.args.text("path"))
}

func (s *Server) deleteObject(c *call) (any, error) {
	if _, err := s.deleteFile(c); !errors.Is(err, volume.ErrNotFound) {
		return 0, err
	}
	return s.deleteDir(c)
}

func (s *Server) rename(c *call) (any, error) {
	return 0, s.files(c.session.Grant).Rename(c.context(), c.args.text("oldpath"), c.args.text("newpath"))
}

func (s *Server) setMTime(c *call) (any, error) {
	seconds, ok := c.args.number("mtime", -1, maxMTime)
	if !ok || seconds < 0 {
		return nil, errMTime
	}
	return 0, s.files(c.session.Grant).SetModTime(c.context(), c.args.text("path"), time.Unix(seconds, 0))
}

func (s *Server) setContentType(c *call) (any, error) {
	if !volume.KnownType(c.args.text("content_type")) {
		return nil, errType
	}
	return 0, s.files(c.session.Grant).SetContentType(c.context(), c.args.text("path"), c.args.text("content_type"))
}

func (s *Server) stat(c *call) (any, error) {
	files, path, detail := s.files(c.session.Grant), c.args.text("path"), c.args.flag("detail")
	var info volume.Info
	var err error
	if detail {
		info, err = checksumInTime(c.exchange, files, path)
	} else {
		info, err = files.Stat(c.context(), path)
	}
	if err != nil {
		refused := map[string]any{"uid": 0, "gid": 0, "checksum": ""}
		if other, ok := errors.AsType[*volume.Other](err); ok {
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
func checksumInTime(x *exchange, files volume.Files, path string) (volume.Info, error) {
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
func attrs(info volume.Info, user User) originwire.Attrs {
	a := originwire.Attrs{CTime: new(info.Changed.Unix()), MTime: new(info.ModTime.Unix()), UID: new(user.ID()), GID: new(user.ID())}
	if !info.Dir {
		mediaType, _, _ := strings.Cut(info.ContentType, ";") // other tools add a charset
		a.Size, a.Checksum, a.MimeType, a.Stamp, a.Link = &info.Size, &info.SHA256, mediaType, info.Stamp, info.Link
	}
	return a
}
