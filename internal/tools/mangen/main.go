// Mangen writes ferry's man pages into the current folder, or the one that -dir names.
package main

import (
	"flag"
	"log"

	"github.com/spf13/cobra/doc"

	"ferry/internal/cli"
)

func main() {
	dir := flag.String("dir", ".", "an existing `folder` for the pages")
	flag.Parse()
	root := cli.Command()
	root.DisableAutoGenTag = true
	root.InitDefaultVersionFlag()
	if err := doc.GenManTree(root, &doc.GenManHeader{Source: "ferry", Manual: "Ferry Manual"}, *dir); err != nil {
		log.Fatal(err)
	}
}
