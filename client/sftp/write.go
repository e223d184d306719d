package sftp

import (
	"bufio"
	"context"
	"crypto/sha256"
	"io"
	"slices"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
)

// A channel of ssh carries this much in a round trip.
const writeWindow = 2 << 20

// write sends a source to its place in a file, and waits until the server has all of it.
func write(ctx context.Context, c *conn, handle string, offset int64, src client.Source) error {
	out := &writer{ctx: ctx, conn: c, handle: handle, offset: offset}
	if err := copySource(ctx, out, src, c.block); err != nil {
		return err
	}
	return out.await(0)
}

// copySource fails with [client.ErrChecksum] if what it has read is not the source.
func copySource(ctx context.Context, w io.Writer, src client.Source, block int) error {
	body, err := src.Open(ctx)
	if err != nil {
		return err
	}
	defer body.Close()
	sum := sha256.New()
	out := bufio.NewWriterSize(io.MultiWriter(sum, w), int(min(int64(block), src.Size+1)))
	size, err := io.Copy(out, io.LimitReader(body, src.Size))
	if err == nil {
		err = out.Flush()
	}
	if err == nil && (size != src.Size || hexSum(sum) != src.SHA256) {
		return errDamaged
	}
	return err
}

// writer keeps a window of writes in flight.
type writer struct {
	ctx      context.Context
	conn     *conn
	handle   string
	offset   int64
	inFlight []*wire.Call
}

func (w *writer) Write(p []byte) (int, error) {
	for block := range slices.Chunk(p, w.conn.block) {
		if err := w.await(writeWindow / w.conn.block); err != nil {
			return 0, err
		}
		w.inFlight = append(w.inFlight, w.conn.Write(w.handle, w.offset, block))
		w.offset += int64(len(block))
	}
	return len(p), nil
}

// await returns when no more than that many writes are in flight.
func (w *writer) await(most int) error {
	for ; len(w.inFlight) > most; w.inFlight = w.inFlight[1:] {
		if err := w.inFlight[0].Wait(w.ctx); err != nil {
			return err
		}
	}
	return nil
}
