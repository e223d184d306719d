package remote

import (
	"fmt"
	"path/filepath"

	"github.com/adrg/xdg"

	"ferry/client"
	"ferry/config"
)

func dataDir() string { return filepath.Join(xdg.DataHome, "ferry") }

func openStore(l login) (store client.Store, err error) {
	switch {
	case l.name == config.Builtin:
		store, err = openBuiltin(dataDir())
	case l.remote.Type == config.Swift:
		err = client.ErrUnsupported
	case l.remote.Type == config.S3:
		err = client.ErrUnsupported
	default:
		store, err = openOrigin(l)
	}
	if err != nil {
		return nil, fmt.Errorf("remote %s: %w", l.name, err)
	}
	return store, nil
}
