package sftp

import (
	"context"
	"math"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
)

// FreeSpace implements [client.SpaceTeller], on servers that have OpenSSH's extension for it.
func (s *Store) FreeSpace(ctx context.Context, dir string) (int64, error) {
	var room uint64
	told := false
	err := s.with(ctx, "measure", dir, func(c *conn, file string) (err error) {
		if told = c.Has(wire.StatVFS); told {
			room, err = c.Extended(wire.StatVFS, file).Room(ctx)
		}
		return err
	})
	if err == nil && !told {
		err = client.ErrUnsupported
	}
	return int64(min(room, math.MaxInt64)), err
}
