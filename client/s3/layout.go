package s3

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"hash"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ferry/client/internal/objstore"
)

const (
	partSizeHeader = string(meta) + "Ferry-Part-Size"
	mebibyte       = 1 << 20
	fewParts       = 16 // whose sizes are all asked for
	mostGuesses    = 4  // each costs a hash of the whole content
)

// joinSums hashes the hashes of an object's parts.
func joinSums(joined hash.Hash, sums []string) string {
	for _, sum := range sums {
		raw, _ := hex.DecodeString(sum) // anything else just fails to match
		joined.Write(raw)
	}
	return hex.EncodeToString(joined.Sum(nil))
}

// joinedETag is the ETag of an object made of parts with those MD5s.
func joinedETag(sums []string) string {
	return joinSums(md5.New(), sums) + "-" + strconv.Itoa(len(sums))
}

// partCount is zero unless the ETag is that of a multipart object.
func (o object) partCount() int64 {
	sum, suffix, _ := strings.Cut(o.etag(), "-")
	count, err := strconv.ParseUint(suffix, 10, 16)
	if err != nil || !objstore.IsMD5(sum) || strings.Trim(sum, "0") == "" {
		return 0
	}
	return int64(count)
}

func (o object) fits(partSize int64) bool {
	return partSize > 0 && (o.Size+partSize-1)/partSize == o.partCount()
}

// split cuts a size into parts.
func split(size, partSize int64) (sizes []int64) {
	for ; size > partSize; size -= partSize {
		sizes = append(sizes, partSize)
	}
	return append(sizes, size)
}

// evidence is how a layout is known.
type evidence int

const (
	guessed evidence = iota
	sampled          // the server told the first and the last part, and they suit an even cut
	known
)

// layout is the ways in which a multipart object may be cut, the likeliest first.
type layout struct {
	cuts [][]int64
	evidence
}

func (s *Store) layoutOf(ctx context.Context, o object) (layout, error) {
	count := int(o.partCount())
	switch count {
	case 0:
		return layout{}, nil
	case 1:
		return layout{[][]int64{{o.Size}}, known}, nil
	}
	first, err := s.askPartSize(ctx, o, 1)
	if err != nil || first < 0 {
		return o.guessLayout(), err
	}
	if count > fewParts && o.fits(first) {
		even := split(o.Size, first)
		if last, err := s.askPartSize(ctx, o, count); err != nil || last == even[count-1] {
			return layout{[][]int64{even}, sampled}, err
		}
	}
	sizes, err := s.askPartSizes(ctx, o)
	if sizes == nil {
		return o.guessLayout(), err
	}
	return layout{[][]int64{sizes}, known}, nil
}

// guessLayout tries the size that ferry recorded, and those that tools use.
func (o object) guessLayout() (l layout) {
	recorded, _ := strconv.ParseInt(o.header.Get(partSizeHeader), 10, 48)
	if o.fits(recorded) {
		l = layout{[][]int64{split(o.Size, recorded)}, known}
	}
	for _, mebibytes := range []int64{8, 5, 16, 15, 50, 64, 10, 100, 128, 32} {
		if usual := mebibytes * mebibyte; usual != recorded && o.fits(usual) && len(l.cuts) < mostGuesses {
			l.cuts = append(l.cuts, split(o.Size, usual))
		}
	}
	return l
}

// askPartSizes returns nil if the server does not tell them.
func (s *Store) askPartSizes(ctx context.Context, o object) ([]int64, error) {
	sizes := make([]int64, o.partCount())
	err := objstore.Each(ctx, sizes, func(ctx context.Context, i int, _ int64) (err error) {
		sizes[i], err = s.askPartSize(ctx, o, i+1)
		return err
	})
	var total int64
	for _, size := range sizes {
		total += size
	}
	if err != nil || total != o.Size || slices.Min(sizes) < 0 {
		return nil, err
	}
	return sizes, nil
}

// askPartSize returns -1 if the server does not tell. SeaweedFS tells only in
// reply to a GET, whose content is left unread.
func (s *Store) askPartSize(ctx context.Context, o object, number int) (int64, error) {
	r := objstore.Request{Op: "stat", Name: o.name, Query: url.Values{"partNumber": {strconv.Itoa(number)}}}
	for _, r.Method = range []string{http.MethodHead, http.MethodGet} {
		var size int64
		reply, err := persist(ctx, func() (http.Header, error) {
			resp, err := s.api.Send(ctx, r)
			if err != nil {
				return nil, err
			}
			size = resp.ContentLength
			return resp.Header, resp.Body.Close()
		})
		switch {
		case unanswered(ctx, err):
			return -1, err
		case err == nil && size < o.Size:
			return size, nil
		case reply.Get("X-Amz-Mp-Parts-Count") == "":
			return -1, nil
		}
	}
	return -1, nil
}
