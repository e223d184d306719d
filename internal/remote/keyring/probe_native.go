//go:build darwin || windows

package keyring

// probe has nothing to find: the keyring is part of the system.
func probe() error { return nil }
