// Mangen writes ferry's man pages and shell completions into a folder.
package main

import (
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"ferry/internal/cli"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: mangen FOLDER")
		os.Exit(2)
	}
	if err := generate(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "mangen:", err)
		os.Exit(1)
	}
}

func generate(dir string) error {
	man, completions := filepath.Join(dir, "man"), filepath.Join(dir, "completions")
	if err := errors.Join(os.MkdirAll(man, 0o777), os.MkdirAll(completions, 0o777)); err != nil {
		return err
	}
	root := cli.Command()
	root.DisableAutoGenTag = true
	root.InitDefaultVersionFlag()
	return errors.Join(
		writePages(root, man),
		root.GenBashCompletionFileV2(filepath.Join(completions, "ferry.bash"), true),
		root.GenZshCompletionFile(filepath.Join(completions, "ferry.zsh")),
		root.GenFishCompletionFile(filepath.Join(completions, "ferry.fish"), true),
		root.GenPowerShellCompletionFileWithDesc(filepath.Join(completions, "ferry.ps1")),
	)
}

func writePages(cmd *cobra.Command, dir string) error {
	file, err := os.Create(filepath.Join(dir, strings.ReplaceAll(cmd.CommandPath(), " ", "-")+".1.gz"))
	if err != nil {
		return err
	}
	page := gzip.NewWriter(file)
	err = errors.Join(doc.GenMan(cmd, &doc.GenManHeader{Source: "ferry", Manual: "Ferry Manual"}, page), page.Close(), file.Close())
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			err = errors.Join(err, writePages(sub, dir))
		}
	}
	return err
}
