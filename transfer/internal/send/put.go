package send

import (
	"context"

	"ferry/client"
)

// put uploads the file in one request.
func (s *Sender) put(ctx context.Context, f File) (written client.Entry, err error) {
	if err := s.Discard(ctx, f.Record); err != nil { // of an attempt with another threshold
		return written, err
	}
	chunks, err := s.newChunker(ctx, f, f.Source.Size)
	if err != nil {
		return written, err
	}
	c, done, err := chunks.next(ctx)
	if err != nil {
		return written, err
	}
	defer done()
	if err := chunks.read(ctx, c, true); err != nil {
		return written, err
	}
	if f.Record.SHA256, err = chunks.verifier.verify(ctx); err != nil {
		return written, err
	}
	c.source.SHA256, c.source.ModTime, c.source.Replace = f.Record.SHA256, f.Source.ModTime, f.Target != nil
	c.source.Mode = f.Source.Mode
	s.Save(f.Record)
	if f.Target != nil {
		if err := f.LastLook(ctx); err != nil {
			return written, err
		}
	}
	err = s.sendChunk(ctx, f, c, func(src client.Source) (err error) {
		written, err = s.Calls.Once(f.To).Put(ctx, f.To.Path, src)
		return err
	})
	return written, err
}
