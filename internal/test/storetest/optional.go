package storetest

import (
	"io"
	"net/http"
	"time"

	"ferry/client"
)

func testRename(f folder) {
	renamer := optional[client.Renamer](f)
	f.write("a", []byte("first"))
	f.write("b", []byte("second"))
	if f.lacks(Renames) {
		f.wantErr(renamer.Rename(f.Context(), f.at("a"), f.at("c")), client.ErrUnsupported)
		f.wantFile("a", []byte("first"))
		return
	}
	f.wantErr(renamer.Rename(f.Context(), f.at("a"), f.at("b")), client.ErrExists)
	f.wantErr(renamer.Rename(f.Context(), f.at("nothing"), f.at("c")), client.ErrNotFound)
	f.must(renamer.Rename(f.Context(), f.at("a"), f.at("A +%")))
	f.wantMissing("a")
	f.wantFile("A +%", []byte("first"))
	f.wantFile("b", []byte("second"))
}

func testCopy(f folder) {
	copier := optional[client.Copier](f)
	f.write("a +%#", []byte("content"))
	f.write("b ?", []byte("replaced"))
	_, err := copier.Copy(f.Context(), f.at("a +%#"), f.at("b ?"), f.stat("a +%#"))
	f.mustOrSkip(err)
	f.wantFile("a +%#", []byte("content"))
	f.wantFile("b ?", []byte("content"))
}

func testSetModTime(f folder) {
	setter := optional[client.TimeSetter](f)
	_, err := f.store.Put(f.Context(), f.at("file"), client.Bytes([]byte("content"), time.Now()))
	f.must(err)
	if f.lacks(NewTimes) {
		f.wantErr(setter.SetModTime(f.Context(), f.at("file"), ModTime), client.ErrUnsupported)
		return
	}
	f.must(setter.SetModTime(f.Context(), f.at("file"), ModTime))
	f.wantFile("file", []byte("content"))
}

func testFreeSpace(f folder) {
	free, err := optional[client.SpaceTeller](f).FreeSpace(f.Context(), f.dir)
	if f.mustOrSkip(err); free <= 0 {
		f.Errorf("%d bytes are free in a folder that was just made", free)
	}
}

func testShare(f folder) {
	sharer := optional[client.Sharer](f)
	f.write("é +%#?.txt", []byte("shared"))
	link, err := sharer.Share(f.Context(), f.at("é +%#?.txt"), time.Hour)
	f.mustOrSkip(err)
	req, err := http.NewRequestWithContext(f.Context(), http.MethodGet, link, nil)
	f.must(err)
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	f.must(err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	f.must(err)
	if string(body) != "shared" {
		f.Errorf("the link gave %s with %q", resp.Status, body)
	}
}
