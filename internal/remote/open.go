package remote

import (
	"fmt"
	"path/filepath"

	"github.com/adrg/xdg"

	"ferry/client"
	"ferry/config"
)

func openStore(l login) (store client.Store, err error) {
	switch {
	case l.name == config.Builtin:
		store, err = openBuiltin(filepath.Join(xdg.DataHome, "ferry"))
	case l.remote.Type == config.Swift:
		store, err = openSwift(l)
	case l.remote.Type == config.S3:
		store, err = openS3(l)
	default:
		store, err = openOrigin(l)
	}
	if err != nil {
		return nil, fmt.Errorf("remote %s: %w", l.name, err)
	}
	return store, nil
}
