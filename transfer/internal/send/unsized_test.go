package send

import (
	"testing"

	"ferry/client"
)

func TestPiecesGrowSoThatALongStreamFits(t *testing.T) {
	cut := cutting{firstPiece, client.Limits{MaxPieces: 1000, MaxPieceSize: 5 << 30}}
	var total int64
	for number := 1; number <= 1000; number++ {
		total += cut.size(number)
	}
	if cut.size(500) != firstPiece || cut.size(1000) != 5<<30 || total>>30 != 653 {
		t.Errorf("piece 500 has %d bytes, the last %d, and all %d GiB", cut.size(500), cut.size(1000), total>>30)
	}
}
