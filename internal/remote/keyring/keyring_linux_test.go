package keyring

import (
	"errors"
	"net"
	"path/filepath"
	"testing"
)

func TestABusThatNeverAnswersIsNoKeyring(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "bus")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	t.Setenv("FERRY_KEYRING", "")
	t.Setenv("DBUS_SESSION_BUS_ADDRESS", "unix:path="+socket)
	if _, err := (System{}).Get(t.Context(), "account"); !errors.Is(err, ErrNone) {
		t.Errorf("got %v", err)
	}
}
