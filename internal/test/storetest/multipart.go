package storetest

import (
	"slices"

	"ferry/client"
)

// upload is a multipart upload of three pieces, begun but empty.
type upload struct {
	folder
	client.Multipart
	id       client.UploadID
	data     []byte
	pieces   []client.Source
	manifest client.Manifest
}

func beginUpload(f folder, name string) upload {
	u := upload{folder: f, Multipart: optional[client.Multipart](f)}
	limits, err := u.Limits(f.Context())
	f.mustOrSkip(err)
	size := int(max(limits.MinPieceSize, 4096))
	u.data = Random(2*size + 100)
	u.manifest = client.Manifest{Size: int64(len(u.data)), PieceSize: int64(size), ModTime: ModTime}
	u.id, err = u.Begin(f.Context(), f.at(name), u.manifest)
	f.must(err)

	u.manifest.SHA256 = client.Bytes(u.data, ModTime).SHA256
	for chunk := range slices.Chunk(u.data, size) {
		src := client.Bytes(chunk, ModTime)
		u.pieces = append(u.pieces, src)
		piece := client.Piece{Number: len(u.pieces), Size: src.Size, Sum: src.SHA256}
		if client.FactsOf(f.store).VerifiesByMD5 {
			piece.Sum = src.MD5
		}
		u.manifest.Pieces = append(u.manifest.Pieces, piece)
	}
	return u
}

func (u upload) send(numbers ...int) {
	u.Helper()
	for _, n := range numbers {
		u.must(u.PutPiece(u.Context(), u.id, n, u.pieces[n-1]))
	}
}

// unfinished looks for the upload in the account's list.
func (u upload) unfinished() (client.Upload, bool) {
	u.Helper()
	for cookie := ""; ; {
		page, err := u.Uploads(u.Context(), cookie)
		u.must(err)
		for _, listed := range page.Uploads {
			if listed.UploadID == u.id && listed.Phase != client.Finished {
				return listed, true
			}
		}
		if cookie = page.Next; cookie == "" {
			return client.Upload{}, false
		}
	}
}

func (u upload) wantHeld(held []client.Piece, want ...client.Piece) {
	if !slices.EqualFunc(held, want, func(got, want client.Piece) bool {
		return got.Number == want.Number && got.Size == want.Size && (got.Sum == "" || got.Sum == want.Sum)
	}) {
		u.Errorf("the server holds %v, want %v", held, want)
	}
	if listed, ok := u.unfinished(); !ok || listed.Phase != client.Receiving || listed.State == "" ||
		listed.Pieces != 2 || listed.Bytes != want[0].Size+want[1].Size {
		u.Errorf("the upload is listed as %+v, want it receiving with pieces 1 and 3", listed)
	}
}

func testMultipart(f folder) {
	const name = "große +%.bin"
	f.write(name, []byte("old"))
	u := beginUpload(f, name)
	u.send(3, 1, 1)
	f.wantFile(name, []byte("old"))

	if held, err := u.Pieces(f.Context(), u.id); f.lacks(UploadRights) {
		f.wantErr(err, client.ErrUnsupported)
	} else {
		f.must(err)
		u.wantHeld(held, u.manifest.Pieces[0], u.manifest.Pieces[2])
	}

	u.send(2)
	for range 2 { // the second call is the retry after a lost reply
		entry, err := u.Finish(f.Context(), u.id, u.manifest)
		f.must(err)
		if entry.Size != u.manifest.Size {
			f.Errorf("Finish returned %+v, want %d bytes", entry, u.manifest.Size)
		}
	}
	f.must(u.Abort(f.Context(), u.id))
	f.wantFile(name, u.data)
}

func testAbortUpload(f folder) {
	u := beginUpload(f, "file")
	u.send(3)
	f.must(u.Abort(f.Context(), u.id))
	f.must(u.Abort(f.Context(), u.id))
	if f.lacks(UploadRights) {
		f.wantMissing("file")
		return
	}
	if listed, ok := u.unfinished(); ok {
		f.Errorf("the aborted upload is still listed: %+v", listed)
	}
	_, err := u.Finish(f.Context(), u.id, u.manifest)
	f.wantErr(err, client.ErrNotFound)
	f.wantMissing("file")
}

func testDamagedPiece(f folder) {
	u := beginUpload(f, "file")
	damaged := u.pieces[2]
	damaged.Open = client.Bytes(Random(int(damaged.Size)), ModTime).Open
	f.wantErr(u.PutPiece(f.Context(), u.id, 3, damaged), client.ErrChecksum)
	u.send(1, 2, 3)
	_, err := u.Finish(f.Context(), u.id, u.manifest)
	f.must(err)
	f.wantFile("file", u.data)
}

func testCompleteBlind(f folder) {
	if f.lacks(UploadRights) {
		f.Skip("the login may not list pieces")
	}
	u := beginUpload(f, "file")
	u.send(1, 3)
	if err := u.Complete(f.Context(), u.id); err == nil {
		f.Fatal("an upload with a gap was completed")
	}
	f.wantMissing("file")
	u.send(2)
	f.must(u.Complete(f.Context(), u.id))
	_, err := u.Finish(f.Context(), u.id, u.manifest) // waits for the join
	f.must(err)
	f.wantFile("file", u.data)
}
