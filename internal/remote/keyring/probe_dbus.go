//go:build !darwin && !windows

package keyring

import (
	"slices"

	"github.com/godbus/dbus/v5"
)

// probe looks for a Secret Service. Left alone, the keyring library would start
// a session bus where there is none.
func probe() error {
	bus, err := dbus.SessionBusPrivateNoAutoStartup()
	if err != nil {
		return err
	}
	defer bus.Close()
	if err := bus.Auth(nil); err != nil {
		return err
	}
	if err := bus.Hello(); err != nil {
		return err
	}
	for _, method := range []string{"ListNames", "ListActivatableNames"} {
		var names []string
		if err := bus.BusObject().Call("org.freedesktop.DBus."+method, 0).Store(&names); err != nil {
			return err
		}
		if slices.Contains(names, "org.freedesktop.secrets") {
			return nil
		}
	}
	return ErrNone
}
