package memstore

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"ferry/client"
)

type upload struct {
	file   client.Manifest
	pieces map[int][]byte
	joined *client.Entry
}

func withUpload[T any](ctx context.Context, s *store, id client.UploadID, call func(*upload) (T, error)) (T, error) {
	return locked(ctx, s, func() (none T, err error) {
		if u, ok := s.uploads[id]; ok {
			return call(u)
		}
		return none, fail(id.Path, client.ErrNotFound)
	})
}

func (*store) Limits(context.Context) (client.Limits, error) { return client.Limits{}, nil }

func (s *store) Begin(ctx context.Context, at string, file client.Manifest) (client.UploadID, error) {
	id := client.UploadID{Path: at, ID: rand.Text()}
	return id, s.do(ctx, func() error { s.uploads[id] = &upload{file: file, pieces: map[int][]byte{}}; return nil })
}

func (s *store) PutPiece(ctx context.Context, id client.UploadID, number int, src client.Source) error {
	data, err := receive(ctx, id.Path, src)
	if err == nil {
		_, err = withUpload(ctx, s, id, func(u *upload) (bool, error) { u.pieces[number] = data; return true, nil })
	}
	return err
}

func (s *store) Pieces(ctx context.Context, id client.UploadID) ([]client.Piece, error) {
	return withUpload(ctx, s, id, func(u *upload) (held []client.Piece, err error) {
		for _, n := range slices.Sorted(maps.Keys(u.pieces)) {
			held = append(held, client.Piece{Number: n, Size: int64(len(u.pieces[n])), Sum: s.shownSum(u.pieces[n])})
		}
		return held, nil
	})
}

func (s *store) Finish(ctx context.Context, id client.UploadID, file client.Manifest) (client.Entry, error) {
	return withUpload(ctx, s, id, func(u *upload) (client.Entry, error) {
		if u.joined != nil {
			return *u.joined, nil
		}
		var data []byte
		for n := range len(u.pieces) {
			if u.pieces[n+1] == nil {
				return client.Entry{}, &client.Error{Path: id.Path, Reason: "a piece is missing"}
			}
			data = append(data, u.pieces[n+1]...)
		}
		if file.SHA256 != "" && file.SHA256 != sum(data) {
			return client.Entry{}, fail(id.Path, client.ErrChecksum)
		}
		entry, err := s.write(id.Path, data, u.file.ModTime, true)
		if err == nil {
			u.joined = &entry
		}
		return entry, err
	})
}

func (s *store) Complete(ctx context.Context, id client.UploadID) error {
	_, err := s.Finish(ctx, id, client.Manifest{})
	return err
}

func (s *store) Restart(ctx context.Context, id client.UploadID) error { return s.Complete(ctx, id) }

func (s *store) Abort(ctx context.Context, id client.UploadID) error {
	return s.do(ctx, func() error { delete(s.uploads, id); return nil })
}

func (s *store) Uploads(ctx context.Context, _ string) (client.UploadPage, error) {
	return locked(ctx, s, func() (page client.UploadPage, err error) {
		for id, u := range s.uploads {
			if u.joined == nil {
				size := len(slices.Concat(slices.Collect(maps.Values(u.pieces))...))
				page.Uploads = append(page.Uploads, client.Upload{UploadID: id, State: "open", Pieces: len(u.pieces), Bytes: int64(size)})
			}
		}
		return page, nil
	})
}
