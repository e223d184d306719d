package cli

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/transfer"
)

const targetHelp = `The sources go into DST if it is a folder, if it ends in a slash or if there are
several of them; otherwise the one source takes the name DST. Missing folders
are made. A source that ends in "/." stands for its contents.

If the command is interrupted, running it again resumes it.`

func (a *app) cpCommand() *cobra.Command {
	var recursive, faithful bool
	cmd := &cobra.Command{
		Use:     "cp [-r] SRC... DST",
		Short:   "Copy files and folders",
		Long:    "Copy files, verifying each by its checksum and keeping its modification time.\nA \"-\" is standard input or output, unless a file has that name.\n\n" + targetHelp,
		Example: "  ferry cp -r footage builtin:/2026/",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if slices.ContainsFunc(args, isPipe) {
				return a.pipe(cmd.Context(), args)
			}
			return a.carry(cmd.Context(), transfer.Request{Op: transfer.Copy, NoFolders: !recursive && !faithful, Faithful: faithful}, args)
		},
	}
	addRecursiveFlags(cmd, &recursive, "copy folders with their contents")
	addFaithfulFlag(cmd, &faithful)
	a.addTransferFlags(cmd)
	a.addPolicyFlags(cmd)
	a.addDryRunFlag(cmd)
	a.addDetachFlag(cmd)
	a.addFilterFlags(cmd)
	return cmd
}

func (a *app) mvCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mv SRC... DST",
		Short: "Move or rename files and folders",
		Long:  "Move files and folders. A source is removed only when its copy has been verified.\n\n" + targetHelp,
		Args:  cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.carry(cmd.Context(), transfer.Request{Op: transfer.Move}, args)
		},
	}
	a.addTransferFlags(cmd)
	a.addPolicyFlags(cmd)
	a.addDryRunFlag(cmd)
	a.addDetachFlag(cmd)
	return cmd
}

// carry completes req from the arguments SRC... DST and the flags, and runs it.
func (a *app) carry(ctx context.Context, req transfer.Request, args []string) error {
	sources, err := a.expand(ctx, args[:len(args)-1])
	if err != nil {
		return err
	}
	args = slices.Concat(sources, args[len(args)-1:])
	locations, err := a.locations(args)
	if err != nil {
		return err
	}
	last := len(args) - 1
	if err := a.checkSlashes(ctx, args[:last]); err != nil {
		return err
	}
	for _, arg := range args[:last] {
		if bad, err := a.badName(ctx, arg); bad != nil || err != nil {
			return cmp.Or(err, fmt.Errorf("%s: no file can have this name, so ferry can only delete it", arg))
		}
	}
	req.OnConflict, req.Include, req.Exclude = a.flags.onConflict.Policy, a.flags.include, a.flags.exclude
	if !slices.ContainsFunc(args[:last], meansContents) {
		req.Sources, req.Target = locations[:last], locations[last]
		req.Into = endsInSlash(args[last])
		return a.runJob(ctx, req)
	}
	for i, source := range locations[:last] {
		pair := transfer.Pair{From: source, To: locations[last]}
		if !meansContents(args[i]) {
			pair.To = pair.To.Join(source.Name())
		}
		req.Pairs = append(req.Pairs, pair)
	}
	return a.runJob(ctx, req)
}

func endsInSlash(arg string) bool { return strings.HasSuffix(filepath.ToSlash(arg), "/") }

func meansContents(arg string) bool { return lastSegment(arg) == "." }

// lastSegment returns the end of a location as it was typed, before any cleaning.
func lastSegment(arg string) string {
	if loc, err := client.ParseLocation(arg); err == nil && !loc.IsLocal() && !loc.InArchive() {
		arg = strings.TrimPrefix(arg, loc.Remote+":")
	}
	return path.Base("/" + filepath.ToSlash(arg))
}
