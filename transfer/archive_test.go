package transfer

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/client/archive"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
)

// inside returns the top of an archive on the disk, of which nothing is known yet.
func (w *world) inside(name string, read *atomic.Int64) client.Location {
	store, err := archive.New(memstore.Remotes{"": faults.Counted{Store: policy.Wrap(w.stores[""], policy.None), Bytes: read}}, w.at(name))
	w.must(err)
	top := w.at(name).Inside()
	w.stores[top.Remote] = store
	return top
}

// shuffledTar writes a compressed tar whose order is not that of any listing, and returns its size.
func (w *world) shuffledTar(name string, seed uint64, files tree) int64 {
	names := slices.Sorted(maps.Keys(files))
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	var content bytes.Buffer
	compressed, _ := gzip.NewWriterLevel(&content, gzip.NoCompression) // the level is valid
	members := tar.NewWriter(compressed)
	for _, name := range names {
		w.must(members.WriteHeader(&tar.Header{Name: name, Size: int64(len(files[name])), Mode: 0o644}))
		_, err := members.Write([]byte(files[name]))
		w.must(err)
	}
	w.must(members.Close())
	w.must(compressed.Close())
	w.write(".", tree{name: content.String()})
	return int64(content.Len())
}

func TestACompressedTarIsReadInItsOwnOrder(t *testing.T) {
	w, files := newWorld(t), tree{}
	var list []Digest
	for i := range uint64(60) {
		name, size := fmt.Sprint(i%10, "/", i), 20_000
		if i%15 == 0 {
			size = mostReadAhead + 1
		}
		files[name] = noise(i, size)
		list = append(list, Digest{name, sumOf(files[name])})
	}
	size := w.shuffledTar("a.tgz", 1, files)
	files["1/1"], files["5/15"] = noise(100, len(files["1/1"])), noise(100, len(files["5/15"]))
	w.shuffledTar("b.tgz", 2, files)
	w.write("b", files)

	// One pass lists an archive, and one reads its files.
	var read atomic.Int64
	wantPasses := func(what string, passes int64) {
		t.Helper()
		if got := read.Swap(0); got < size || got > passes*size+size/2 {
			t.Errorf("%s read %d bytes, and the archive has %d", what, got, size)
		}
	}
	source := func() []client.Location { return []client.Location{w.inside("a.tgz", &read)} }

	job := w.succeeds(Request{Op: Sum, Sources: source()})
	wantPasses("a sum", 2)
	for _, found := range job.Findings {
		if !slices.Contains(list, Digest{found.Path, found.Sum}) || found.Evidence != ByReading || len(job.Findings) != len(list) {
			t.Fatalf("among %d sums is %+v", len(job.Findings), found)
		}
	}
	w.succeeds(Request{Op: Sum, Sources: source(), Proof: Proof{Expected: list}})
	wantPasses("a check of a list", 2)

	verify := func(what string, from []client.Location, to client.Location, passes int64) {
		t.Helper()
		job := w.fails(Request{Op: Verify, Sources: from, Target: to}, ErrDiffers)
		wantFindings(t, job, "1/1 differs read", "5/15 differs read")
		if wantPasses(what, passes); job.Examined.ByReading != int64(len(files)-2) {
			t.Errorf("%s finds %+v", what, job.Examined)
		}
	}
	verify("verifying a folder", source(), w.at("b"), 2)
	verify("verifying the archive", []client.Location{w.at("b")}, w.inside("a.tgz", &read), 2)
	verify("verifying another archive", source(), w.inside("b.tgz", &read), 4)

	w.succeeds(Request{Op: Pack, Sources: source(), Target: w.at("c.tar")})
	wantPasses("a pack", 2)
	w.succeeds(Request{Op: Verify, Sources: source(), Target: w.inside("c.tar", &read)})
}
