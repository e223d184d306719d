package origin_test

import (
	"testing"

	"ferry/internal/server/servertest"
	"ferry/internal/storetest"
)

func TestStoreOnFerrysServer(t *testing.T) {
	server := servertest.Start(t)
	storetest.Run(t, server.NewStore(t, server.URL), "/suite")
}
