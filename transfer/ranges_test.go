package transfer

import (
	"context"
	"io"
	"maps"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
)

const mib = 1 << 20

// watched is a Store that tells of each read before it is opened.
type watched struct {
	client.Store
	opening func(ctx context.Context, offset int64) error
}

func (w watched) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	if err := w.opening(ctx, offset); err != nil {
		return nil, err
	}
	return w.Store.Open(ctx, path, offset, length)
}

func TestPartsOfARemoteFileAreFetchedSideBySide(t *testing.T) {
	content := string(storetest.Random(6*mib + 1))
	for _, to := range []string{"to", "n:/to"} {
		w := newMemoryWorld(t, memstore.Quirks{}, func(opts *Options) { opts.PieceSize = mib })
		w.write("m:/from", tree{"f": content})
		last := make(chan struct{})
		w.stores["m"] = watched{w.direct["m"], func(ctx context.Context, offset int64) error {
			if offset == 6*mib {
				close(last)
			}
			return limit.Await(ctx, last)
		}}
		w.succeeds(w.request(Copy, Ask, "m:/from", to))
		w.want(to, tree{"f": content})
	}
}

// interruptRanges quits when all of the six ranges of f but the second and fifth have arrived.
func (w memoryWorld) interruptRanges(content string) Request {
	w.write("m:/from", tree{"f": content})
	w.stores["m"] = watched{w.direct["m"], func(ctx context.Context, offset int64) error {
		if offset == mib || offset == 4*mib {
			<-ctx.Done()
		}
		return ctx.Err()
	}}
	req := w.request(Move, Ask, "m:/from", "to")
	id := w.submit(req)
	w.until(id, func(Job) bool {
		records, _ := w.journal().Book(string(id)).Unfinished()
		return slices.ContainsFunc(records, func(record journal.File) bool {
			ranges, _ := w.journal().Book(string(id)).Pieces(record.Draft)
			return len(ranges) == 4
		})
	})
	w.restart()
	w.stores["m"] = w.direct["m"]
	return req
}

func TestADownloadResumesRangeByRange(t *testing.T) {
	w, content := newMemoryWorld(t, memstore.Quirks{}), string(storetest.Random(6*mib))
	req := w.interruptRanges(content)
	if jobs, err := w.Interrupted(); err != nil || len(jobs) != 1 || jobs[0].Bytes != (Tally{4 * mib, 6 * mib}) || jobs[0].Files != (Tally{0, 1}) {
		t.Errorf("the interrupted jobs are %+v (%v)", jobs, err)
	}
	if job := w.succeeds(req); job.Sent != 2*mib {
		t.Errorf("%d bytes were fetched for two ranges", job.Sent)
	}
	w.want("to", tree{"f": content})
}

// trickling is a Store whose reads never end, and give one byte at a time after the first half.
type trickling struct{ client.Store }

func (s trickling) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	body, err := s.Store.Open(ctx, path, offset, length)
	if err != nil {
		return nil, err
	}
	reader, writer := io.Pipe()
	go func() {
		defer body.Close()
		_, err := io.CopyN(writer, body, length/2)
		for err == nil && ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond)
			_, err = io.CopyN(writer, body, 1)
		}
		writer.CloseWithError(ctx.Err())
	}()
	return reader, nil
}

func TestASlowRangeIsKeptAsFarAsItHasCome(t *testing.T) {
	w, content := newMemoryWorld(t, memstore.Quirks{}), string(storetest.Random(6*mib))
	w.write("m:/from", tree{"f": content})
	w.stores["m"] = trickling{w.direct["m"]}
	req := w.request(Copy, Ask, "m:/from", "to")
	book := w.journal().Book(string(w.submit(req)))
	w.eventually("what a kill would find in the journal", func() bool {
		records, _ := book.Unfinished()
		return slices.ContainsFunc(records, func(record journal.File) bool {
			ranges, _ := book.Pieces(record.Draft)
			return len(ranges) == 6
		})
	})
	w.restart()
	w.stores["m"] = w.direct["m"]
	if job := w.succeeds(req); job.Sent > 3*mib {
		t.Errorf("%d bytes were fetched for six half ranges", job.Sent)
	}
	w.want("to", tree{"f": content})
}

func TestKeptRangesAreNeverTakenOnTrust(t *testing.T) {
	content := string(storetest.Random(6 * mib))
	other := "!" + content[1:]
	for _, quirks := range []memstore.Quirks{{}, {NoChecksum: true}} {
		w := newMemoryWorld(t, quirks)
		req := w.interruptRanges(content)
		w.write("m:/from", tree{"f": other})
		w.succeeds(req)
		w.want("to", tree{"f": other})

		w = newMemoryWorld(t, quirks)
		req = w.interruptRanges(content)
		for draft := range maps.Keys(w.read("to")) { // as a power cut may leave it
			w.must(os.WriteFile(w.osPath("to/"+draft), make([]byte, 6*mib), 0o600))
		}
		w.succeeds(req)
		w.want("to", tree{"f": content})
	}
}

// distant is a Store that takes a while to answer, and counts the pieces that it is sent.
type distant struct {
	policy.Store
	pieces *atomic.Int64
}

func (d distant) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	d.pieces.Add(1)
	return d.Store.PutPiece(ctx, upload, number, src)
}

func TestAMiddleSizedFileGoesInPiecesOverALongLink(t *testing.T) {
	w := newMemoryWorld(t, memstore.Quirks{}, func(opts *Options) { opts.PieceSize, opts.MultipartThreshold = 0, 0 })
	var pieces atomic.Int64
	w.stores["m"] = distant{policy.Wrap(w.direct["m"], func(_ context.Context, _ policy.Call, do func() error) error {
		time.Sleep(10 * time.Millisecond)
		return do()
	}), &pieces}
	files := tree{"f": string(storetest.Random(11 * mib))}
	w.write("from", files)
	w.succeeds(w.request(Copy, Ask, "from", "m:/to"))
	if w.want("m:/to", files); pieces.Load() != 3 {
		t.Errorf("11 MiB went in %d pieces", pieces.Load())
	}
}
