package remote

import (
	"path/filepath"

	"github.com/adrg/xdg"

	"ferry/client"
	"ferry/client/rclone"
)

func openRclone(l *Login) (client.Store, error) {
	return rclone.New(rclone.Config{
		Remote: l.remote.RcloneRemote, File: l.remote.RcloneConfig,
		Password: l.secret, Refused: l.refused,
		StateDir: filepath.Join(xdg.StateHome, "ferry", "rclone"),
	})
}
