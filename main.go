// Ferry is a two-pane terminal file manager for remote storage.
package main

import (
	"os"

	"ferry/internal/cli"
)

func main() { os.Exit(cli.Run(os.Args[1:])) }
