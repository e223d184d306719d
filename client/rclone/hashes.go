package rclone

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"
	"slices"
)

// digest is the part of a hash that is needed.
type digest interface {
	io.Writer
	Sum([]byte) []byte
}

// hashes are those of rclone's that ferry can work out too. MD5 comes first
// because a remote that claims several is likeliest to have it.
var hashes = []struct {
	name string
	new  func() digest
}{
	{"md5", func() digest { return md5.New() }},
	{"sha1", func() digest { return sha1.New() }},
	{"sha256", func() digest { return sha256.New() }},
	{"dropbox", func() digest { return &dropboxHash{block: sha256.New()} }},
	{"quickxor", func() digest { return new(quickXOR) }},
}

// sums are a file's SHA-256 and the checksum that its remote would give it, in hex. Either may be unknown.
type sums struct{ sha256, remote string }

// summer works out the sums of what is written to it.
type summer struct {
	io.Writer
	sha256, remote digest
}

func newSummer(t *traits) *summer {
	s := &summer{sha256: sha256.New(), remote: newDigest(t.hash)}
	if s.Writer = s.sha256; s.remote != nil {
		s.Writer = io.MultiWriter(s.sha256, s.remote)
	}
	return s
}

func (s *summer) sums() sums { return sums{hexSum(s.sha256), hexSum(s.remote)} }

func newDigest(name string) digest {
	for _, h := range hashes {
		if h.name == name {
			return h.new()
		}
	}
	return nil
}

func hexSum(d digest) string {
	if d == nil {
		return ""
	}
	return hex.EncodeToString(d.Sum(nil))
}

// dropboxHash is the SHA-256 of the SHA-256 of each 4 MiB.
type dropboxHash struct {
	block  digest
	filled int
	blocks []byte
}

func (d *dropboxHash) Write(p []byte) (int, error) {
	const blockSize = 4 << 20
	for rest := p; len(rest) > 0; {
		n, _ := d.block.Write(rest[:min(len(rest), blockSize-d.filled)]) // a hash never fails
		if rest, d.filled = rest[n:], d.filled+n; d.filled == blockSize {
			d.blocks, d.block, d.filled = d.block.Sum(d.blocks), sha256.New(), 0
		}
	}
	return len(p), nil
}

func (d *dropboxHash) Sum(b []byte) []byte {
	blocks := d.blocks
	if d.filled > 0 {
		blocks = d.block.Sum(slices.Clip(blocks))
	}
	sum := sha256.Sum256(blocks)
	return append(b, sum[:]...)
}

// quickXOR is OneDrive's: each byte is XORed into a ring of 160 bits, 11 bits
// further on than the one before, and the length into the last 64.
type quickXOR struct {
	columns [160]byte // bytes that are 160 apart land on the same bits
	size    uint64
}

func (q *quickXOR) Write(p []byte) (int, error) {
	for _, b := range p {
		q.columns[q.size%160] ^= b
		q.size++
	}
	return len(p), nil
}

func (q *quickXOR) Sum(b []byte) []byte {
	var ring [20]byte
	binary.LittleEndian.PutUint64(ring[12:], q.size)
	for i, column := range q.columns {
		bit := i * 11 % 160
		spread := uint16(column) << (bit % 8)
		ring[bit/8] ^= byte(spread)
		ring[(bit/8+1)%20] ^= byte(spread >> 8)
	}
	return append(b, ring[:]...)
}
