package policy

import (
	"context"
	"io"
	"io/fs"
	"time"

	"ferry/client"
)

// A method of client's interfaces that is missing here goes past every policy.

func (s *store) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	return get(ctx, s, Call{"List", dir, reads}, func(x client.Store) (client.Page, error) { return x.List(ctx, dir, cookie) })
}

func (s *store) Stat(ctx context.Context, path string) (client.Entry, error) {
	return get(ctx, s, Call{"Stat", path, reads}, func(x client.Store) (client.Entry, error) { return x.Stat(ctx, path) })
}

func (s *store) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	return get(ctx, s, Call{"Put", path, writes}, func(x client.Store) (client.Entry, error) { return x.Put(ctx, path, src) })
}

func (s *store) Mkdir(ctx context.Context, path string) error {
	return do(ctx, s, Call{"Mkdir", path, writes}, func(x client.Store) error { return x.Mkdir(ctx, path) })
}

func (s *store) Remove(ctx context.Context, path string) error {
	return do(ctx, s, Call{"Remove", path, writes}, func(x client.Store) error { return x.Remove(ctx, path) })
}

func (s *store) Rename(ctx context.Context, from, to string) error {
	return do(ctx, s, Call{"Rename", from, writes}, func(x client.Renamer) error { return x.Rename(ctx, from, to) })
}

func (s *store) Copy(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	return get(ctx, s, Call{"Copy", to, writes}, func(x client.Copier) (client.Entry, error) { return x.Copy(ctx, from, to, entry) })
}

func (s *store) CopyForMove(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	return get(ctx, s, Call{"CopyForMove", to, writes}, func(x client.Keeper) (client.Entry, error) { return x.CopyForMove(ctx, from, to, entry) })
}

func (s *store) RemoveBadName(ctx context.Context, dir, name string) error {
	return do(ctx, s, Call{"RemoveBadName", dir, writes}, func(x client.BadNameRemover) error { return x.RemoveBadName(ctx, dir, name) })
}

func (s *store) Share(ctx context.Context, path string, validFor time.Duration) (string, error) {
	return get(ctx, s, Call{"Share", path, reads}, func(x client.Sharer) (string, error) { return x.Share(ctx, path, validFor) })
}

func (s *store) SetModTime(ctx context.Context, path string, modTime time.Time) error {
	return do(ctx, s, Call{"SetModTime", path, writes}, func(x client.TimeSetter) error { return x.SetModTime(ctx, path, modTime) })
}

func (s *store) SetMode(ctx context.Context, path string, mode fs.FileMode) error {
	return do(ctx, s, Call{"SetMode", path, writes}, func(x client.ModeSetter) error { return x.SetMode(ctx, path, mode) })
}

func (s *store) SetContentType(ctx context.Context, path, contentType string) error {
	return do(ctx, s, Call{"SetContentType", path, writes}, func(x client.TypeSetter) error { return x.SetContentType(ctx, path, contentType) })
}

func (s *store) SetSHA256(ctx context.Context, path string, entry client.Entry, sha256 string) (client.Entry, error) {
	return get(ctx, s, Call{"SetSHA256", path, writes}, func(x client.SumSetter) (client.Entry, error) { return x.SetSHA256(ctx, path, entry, sha256) })
}

func (s *store) KeepFolder(ctx context.Context, path string) error {
	return do(ctx, s, Call{"KeepFolder", path, writes}, func(x client.FolderKeeper) error { return x.KeepFolder(ctx, path) })
}

func (s *store) ReadLink(ctx context.Context, path string) (string, error) {
	return get(ctx, s, Call{"ReadLink", path, reads}, func(x client.Linker) (string, error) { return x.ReadLink(ctx, path) })
}

func (s *store) FreeSpace(ctx context.Context, dir string) (int64, error) {
	return get(ctx, s, Call{"FreeSpace", dir, reads}, func(x client.SpaceTeller) (int64, error) { return x.FreeSpace(ctx, dir) })
}

func (s *store) MakeLink(ctx context.Context, path, leadsTo string, replace bool) error {
	return do(ctx, s, Call{"MakeLink", path, writes}, func(x client.Linker) error { return x.MakeLink(ctx, path, leadsTo, replace) })
}

func (s *store) Check(ctx context.Context, path string, entry client.Entry) (client.Check, error) {
	return get(ctx, s, Call{"Check", path, reads}, func(x client.Checker) (client.Check, error) { return x.Check(ctx, path, entry) })
}

func (s *store) Draft(ctx context.Context, path, id string, mode fs.FileMode) (client.Draft, error) {
	return get(ctx, s, Call{"Draft", path, writes}, func(x client.Drafter) (client.Draft, error) { return x.Draft(ctx, path, id, mode) })
}

func (s *store) DiscardDraft(ctx context.Context, path, id string) error {
	return do(ctx, s, Call{"DiscardDraft", path, writes}, func(x client.Drafter) error { return x.DiscardDraft(ctx, path, id) })
}

func (s *store) Trash(ctx context.Context, path string) error {
	return do(ctx, s, Call{"Trash", path, writes}, func(x client.Trasher) error { return x.Trash(ctx, path) })
}

func (s *store) TrashAs(ctx context.Context, path string) (string, error) {
	return get(ctx, s, Call{"TrashAs", path, writes}, func(x client.Restorer) (string, error) { return x.TrashAs(ctx, path) })
}

func (s *store) Trashed(ctx context.Context, dir string) ([]client.Trashed, error) {
	return get(ctx, s, Call{"Trashed", dir, reads}, func(x client.Restorer) ([]client.Trashed, error) { return x.Trashed(ctx, dir) })
}

func (s *store) Restore(ctx context.Context, kept, to string) error {
	return do(ctx, s, Call{"Restore", to, writes}, func(x client.Restorer) error { return x.Restore(ctx, kept, to) })
}

func (s *store) Limits(ctx context.Context) (client.Limits, error) {
	return get(ctx, s, Call{"Limits", "/", reads}, func(x client.Multipart) (client.Limits, error) { return x.Limits(ctx) })
}

func (s *store) Begin(ctx context.Context, path string, file client.Manifest) (client.UploadID, error) {
	return get(ctx, s, Call{"Begin", path, writes}, func(x client.Multipart) (client.UploadID, error) { return x.Begin(ctx, path, file) })
}

func (s *store) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	return do(ctx, s, Call{"PutPiece", upload.Path, writes}, func(x client.Multipart) error { return x.PutPiece(ctx, upload, number, src) })
}

func (s *store) Pieces(ctx context.Context, upload client.UploadID) ([]client.Piece, error) {
	return get(ctx, s, Call{"Pieces", upload.Path, reads}, func(x client.Multipart) ([]client.Piece, error) { return x.Pieces(ctx, upload) })
}

func (s *store) Finish(ctx context.Context, upload client.UploadID, file client.Manifest) (client.Entry, error) {
	return get(ctx, s, Call{"Finish", upload.Path, writes}, func(x client.Multipart) (client.Entry, error) { return x.Finish(ctx, upload, file) })
}

func (s *store) Abort(ctx context.Context, upload client.UploadID) error {
	return do(ctx, s, Call{"Abort", upload.Path, writes}, func(x client.Multipart) error { return x.Abort(ctx, upload) })
}

func (s *store) Uploads(ctx context.Context, cookie string) (client.UploadPage, error) {
	return get(ctx, s, Call{"Uploads", "/", reads}, func(x client.Multipart) (client.UploadPage, error) { return x.Uploads(ctx, cookie) })
}

func (s *store) Complete(ctx context.Context, upload client.UploadID) error {
	return do(ctx, s, Call{"Complete", upload.Path, writes}, func(x client.Multipart) error { return x.Complete(ctx, upload) })
}

func (s *store) Restart(ctx context.Context, upload client.UploadID) error {
	return do(ctx, s, Call{"Restart", upload.Path, writes}, func(x client.Multipart) error { return x.Restart(ctx, upload) })
}

func (s *store) CanTrash(ctx context.Context, dir string) bool {
	can, _ := get(ctx, s, Call{"CanTrash", dir, writes}, func(x client.Trasher) (bool, error) { return x.CanTrash(ctx, dir), nil })
	return can
}

func (s *store) ListTree(ctx context.Context, dir, cookie string) (client.TreePage, error) {
	return get(ctx, s, Call{"ListTree", dir, reads}, func(x client.TreeLister) (client.TreePage, error) { return x.ListTree(ctx, dir, cookie) })
}

func (s *store) Get(ctx context.Context, path string) (entry client.Entry, body io.ReadCloser, err error) {
	err = do(ctx, s, Call{"Get", path, reads}, func(x client.Getter) (err error) {
		entry, body, err = x.Get(ctx, path)
		return err
	})
	return entry, body, err
}

func (s *store) RemoveMany(ctx context.Context, files []client.Found) ([]client.Found, error) {
	return get(ctx, s, Call{"RemoveMany", files[0].Dir, writes}, func(x client.BulkRemover) ([]client.Found, error) { return x.RemoveMany(ctx, files) })
}
