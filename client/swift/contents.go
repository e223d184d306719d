package swift

import (
	"cmp"
	"crypto/md5"
	"encoding/hex"
	"slices"

	"ferry/client/internal/objstore"
)

// contents are the segments of each tool's run, as the listings show them.
//
// They spare a survey most manifests. A static manifest's ETag is the MD5 of its
// segments' MD5s, so one that is listed with a run's ETag and size uses only
// objects with the content of that run's segments, wherever they are.
type contents map[run][]listedPart

type listedPart struct {
	number int
	size   int64
	md5    [md5.Size]byte
}

// whole is what a listing shows of a static manifest.
type whole struct {
	etag string
	size int64
}

func (c contents) add(name objstore.Name, listed row) {
	r, number, ok := parseSegment(name)
	if ok && number != markerNumber && listed.StaticETag == "" && listed.LinkTo == "" && objstore.IsMD5(listed.Hash) {
		sum, _ := hex.DecodeString(listed.Hash)
		c[r] = append(c[r], listedPart{number, listed.Bytes, [md5.Size]byte(sum)})
	}
}

// joined returns the parts of each run by what a manifest of them would be listed as.
func (c contents) joined() map[whole][]listedPart {
	joined := map[whole][]listedPart{}
	for _, parts := range c {
		slices.SortFunc(parts, func(a, b listedPart) int { return cmp.Compare(a.number, b.number) })
		segments := make([]segment, len(parts))
		for i, part := range parts {
			segments[i] = segment{MD5: hex.EncodeToString(part.md5[:]), Size: part.size}
		}
		joined[whole{joinedETag(segments), totalSize(segments)}] = parts
	}
	return joined
}

// mayUse returns a test of whether a manifest with the content of some parts can
// be using one of the objects. Any can if there are none, or one is not listed.
// It needs the order that joined has made.
func (c contents) mayUse(objects []objstore.Name) func([]listedPart) bool {
	sums, known := map[[md5.Size]byte]bool{}, len(objects) > 0
	for _, name := range objects {
		r, number, _ := parseSegment(name)
		i, found := slices.BinarySearchFunc(c[r], number, func(part listedPart, number int) int { return cmp.Compare(part.number, number) })
		if known = found; !known {
			break
		}
		for ; i < len(c[r]) && c[r][i].number == number; i++ { // "0001" and "00001" are one number
			sums[c[r][i].md5] = true
		}
	}
	return func(parts []listedPart) bool {
		return !known || parts == nil || slices.ContainsFunc(parts, func(part listedPart) bool { return sums[part.md5] })
	}
}
