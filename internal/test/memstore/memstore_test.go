package memstore

import (
	"testing"

	"ferry/internal/test/storetest"
)

func TestSuite(t *testing.T) {
	for name, quirks := range Each {
		lacks := map[bool][]storetest.Lack{true: {storetest.AccentForms}}[quirks.FoldsNames]
		t.Run(name, func(t *testing.T) { storetest.Run(t, New(quirks), "/suite", lacks...) })
	}
}
