package send

import (
	"testing"

	"ferry/client"
)

func TestFitPieces(t *testing.T) {
	const mib, gib = 1 << 20, 1 << 30
	limits := client.Limits{MinPieceSize: 5 * mib, MaxPieceSize: 5 * gib, MaxPieces: 1000}
	for _, c := range []struct{ size, wanted, want int64 }{
		{gib, 8 * mib, 8 * mib}, {gib, mib, 5 * mib}, {8000 * mib, 8 * mib, 8 * mib}, {8000*mib + 1, 8 * mib, 8*mib + 1024},
		{100 * gib, 100 * gib, 5 * gib}, {5000*gib + 1, 8 * mib, 0},
	} {
		if got, err := fitPieces(c.size, c.wanted, limits); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("fitPieces(%d, %d) = %d, %v; want %d", c.size, c.wanted, got, err, c.want)
		}
	}
}
