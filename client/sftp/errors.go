package sftp

import (
	"context"
	"errors"
	"path"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
)

var kinds = map[wire.Code]error{
	wire.NoSuchFile: client.ErrNotFound, wire.NoSuchPath: client.ErrNotFound, wire.NotADirectory: client.ErrNotFound,
	wire.Denied: client.ErrDenied, wire.ReadOnly: client.ErrDenied,
	wire.NoSpace: client.ErrNoSpace, wire.OverQuota: client.ErrNoSpace,
	wire.Exists: client.ErrExists, wire.NotEmpty: client.ErrNotEmpty,
	wire.InvalidName: client.ErrInvalidName, wire.Unsupported: client.ErrUnsupported,
}

// failure names the call that an error belongs to, and gives it its kind. Nil stays nil.
func failure(op, p string, err error) error {
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	if refused(err) && len(path.Base(p)) > 255 {
		return &client.Error{Op: op, Path: p, Kind: client.ErrInvalidName, Reason: "the name is too long for the server"}
	}
	if known, ok := err.(*client.Error); ok { //nolint:errorlint // one that is wrapped is somebody else's
		named := *known
		if named.Op == "" {
			named.Op, named.Path = op, p
		}
		return &named
	}
	failed, code := &client.Error{Op: op, Path: p, Err: err}, wire.CodeOf(err)
	switch {
	case errors.Is(err, wire.ErrLost):
		failed.Kind = client.ErrTemporary
	case code == wire.BadMessage: // OpenSSH's word for a name that the disk refuses
		failed.Kind, failed.Reason = client.ErrInvalidName, "the server's disk cannot hold the name, or the path is too long"
	case kinds[code] != nil:
		failed.Kind, failed.Reason = kinds[code], kinds[code].Error()
	}
	return failed
}

func missing(err error) bool { return kinds[wire.CodeOf(err)] == client.ErrNotFound } //nolint:errorlint // the table's own values

// refused tells a server's no from a lost connection or a cancelled call.
func refused(err error) bool { return wire.CodeOf(err) != 0 }

// explainWrite finds out whether a bare "Failure" means a full disk.
func explainWrite(ctx context.Context, c *conn, file string, err error) error {
	if wire.CodeOf(err) != wire.Failure {
		return err
	}
	if room, asking := c.Extended(wire.StatVFS, path.Dir(file)).Room(ctx); asking == nil && room < 1<<20 {
		return &client.Error{Kind: client.ErrNoSpace, Reason: "no space left on the server"}
	}
	return &client.Error{Err: err, Reason: err.Error() + "; its disk may be full or read-only, or your quota used up"}
}
