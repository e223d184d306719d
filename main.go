// Ferry is a two-pane terminal file manager for remote storage.
package main

import (
	"os"

	"ferry/client/sftp"
	"ferry/internal/cli"
)

func main() {
	sftp.AskPass()
	os.Exit(cli.Run(os.Args[1:]))
}
