package remote

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"ferry/client"
	"ferry/config"
	"ferry/internal/backend"
	"ferry/internal/remote/openstack"
)

// Driver opens the remotes of one [backend.Description]. Only Open must be set.
type Driver struct {
	// Open does not reach the server; the Store logs in when it is first used.
	Open func(*Login) (client.Store, error)
	// Complete fills in what a remote leaves out, from other tools' settings.
	Complete func(config.Remote) (config.Remote, error)
	// Found returns the remotes that other tools' settings give, which are listed with the user's own.
	Found func() (map[string]config.Remote, error)
	// Named returns the remote that a name means by itself, if no other has that name.
	Named func(name string) (config.Remote, bool)
}

// Drivers has an entry for each of [backend.All].
var Drivers = map[config.Type]Driver{
	config.Origin: {Open: openOrigin},
	config.Swift:  {Open: openSwift, Complete: openstack.Complete, Found: openstack.Found},
	config.S3:     {Open: openS3, Named: s3Named},
	config.SFTP:   {Open: openSFTP, Named: sftpNamed},
	config.Rclone: {Open: openRclone},
}

func (l *Login) open() (client.Store, error) {
	driver, known := Drivers[l.remote.Type]
	if l.name == config.Builtin {
		driver.Open = openBuiltin
	} else if !known {
		return nil, fmt.Errorf("remote %s: ferry has no type %q", l.name, l.remote.Type)
	}
	store, err := driver.Open(l)
	switch {
	case err == nil:
		return store, nil
	case l.remote.Type == config.Origin: // its faults are in files and settings, never in a login
		return nil, fmt.Errorf("remote %s: %w", l.name, err)
	}
	return nil, cannotLogIn(l.name, err)
}

func cannotLogIn(name string, err error) error {
	return &client.Error{Op: "remote", Path: name, Kind: client.ErrLogin, Err: err}
}

func complete(name string, remote config.Remote) (config.Remote, error) {
	fill := Drivers[remote.Type].Complete
	if fill == nil {
		return remote, nil
	}
	completed, err := fill(remote)
	if err != nil {
		return remote, cannotLogIn(name, err)
	}
	return completed, nil
}

// Found returns the remotes that need no config, even if some file cannot be
// read. Of two with one name, that of the earlier type wins.
func Found() (all map[string]config.Remote, failure error) {
	all = map[string]config.Remote{}
	for _, kind := range slices.Backward(backend.Types()) {
		if find := Drivers[config.Type(kind)].Found; find != nil {
			found, err := find()
			maps.Copy(all, found)
			failure = errors.Join(err, failure)
		}
	}
	return all, failure
}
