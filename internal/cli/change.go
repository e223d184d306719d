package cli

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/transfer"
)

func (a *app) rmCommand() *cobra.Command {
	var recursive, force bool
	cmd := &cobra.Command{
		Use:   "rm [-r] [-f] LOC...",
		Short: "Delete files and folders for good",
		Args: func(cmd *cobra.Command, args []string) error {
			if force {
				return nil
			}
			return cobra.MinimumNArgs(1)(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error { return a.remove(cmd.Context(), args, recursive, force) },
	}
	addRecursiveFlags(cmd, &recursive, "delete folders with their contents")
	cmd.Flags().BoolVarP(&force, "force", "f", false, "say nothing of what does not exist")
	a.addDryRunFlag(cmd)
	return cmd
}

func (a *app) remove(ctx context.Context, args []string, recursive, force bool) error {
	args, err := a.expand(ctx, args)
	if err != nil {
		return err
	}
	req := transfer.Request{Op: transfer.Delete, NoFolders: !recursive}
	var plain []string
	for _, arg := range args {
		switch bad, err := a.badName(ctx, arg); {
		case err != nil:
			return err
		case bad != nil && strings.HasSuffix(bad.Name, "/") && !recursive:
			return fmt.Errorf("%s: %w; add -r to take it with its contents", arg, transfer.ErrFolder)
		case bad != nil:
			req.BadNames = append(req.BadNames, *bad)
		case lastSegment(arg) == "." || lastSegment(arg) == "..":
			return usageError{fmt.Errorf("%s: to delete this folder, give its name instead of %q", arg, lastSegment(arg))}
		default:
			plain = append(plain, arg)
		}
	}
	if force {
		plain = a.withoutMissing(ctx, plain)
	}
	if req.Sources, err = a.locations(plain); err != nil || len(req.Sources)+len(req.BadNames) == 0 {
		return err
	}
	if err := a.checkSlashes(ctx, plain); err != nil {
		return err
	}
	return a.runJob(ctx, req)
}

// withoutMissing leaves any other failure for the job to meet and report.
func (a *app) withoutMissing(ctx context.Context, args []string) []string {
	var group errgroup.Group
	group.SetLimit(concurrentStats)
	for i, arg := range args {
		if store, loc, err := a.open(arg); err == nil {
			group.Go(func() error {
				_, err := store.Stat(ctx, loc.Path)
				if errors.Is(err, client.ErrNotFound) {
					args[i] = ""
				}
				return nil
			})
		}
	}
	_ = group.Wait()
	return slices.DeleteFunc(args, func(arg string) bool { return arg == "" })
}

// badName returns the key that arg spells, if it is one such as "a//b" and its
// store lists such keys there. Cleaned, arg would name another file.
func (a *app) badName(ctx context.Context, arg string) (*transfer.BadName, error) {
	store, loc, err := a.open(arg)
	if _, hasThem := client.As[client.BadNameRemover](store); err != nil || !hasThem {
		return nil, err
	}
	segments := strings.Split(strings.TrimLeft(strings.TrimPrefix(arg, loc.Remote+":"), "/"), "/")
	i := slices.IndexFunc(segments, func(segment string) bool { return !client.ValidName(segment) })
	if i < 1 || i == len(segments)-1 && segments[i] == "" {
		return nil, nil
	}
	bad := transfer.BadName{Dir: client.Location{Remote: loc.Remote, Path: "/" + path.Join(segments[:i]...)}, Name: strings.Join(segments[i:], "/")}
	listedAs := bad.Name[:min(len(segments[i])+1, len(bad.Name))]
	for entry, err := range client.Entries(ctx, store, bad.Dir.Path) {
		if errors.Is(err, client.ErrNotFound) {
			break
		} else if err != nil || entry.Kind == client.BadName && entry.Name == listedAs {
			return &bad, located(bad.Dir, err)
		}
	}
	return nil, nil
}

// checkSlashes refuses a file that is spelt as a folder. On an object store,
// "a/" may be a folder beside the file "a", which is not what is meant.
func (a *app) checkSlashes(ctx context.Context, args []string) error {
	for _, arg := range args {
		if !endsInSlash(arg) && !meansContents(arg) {
			continue
		}
		store, loc, err := a.open(arg)
		if err != nil {
			return err
		}
		entry, err := store.Stat(ctx, loc.Path)
		if err == nil && !entry.IsDir() {
			return fmt.Errorf("%s: it is a file, not a folder; leave out the slash if you mean the file", arg)
		} else if err != nil && !errors.Is(err, client.ErrNotFound) {
			return located(loc, err)
		}
	}
	return nil
}

func (a *app) mkdirCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mkdir [-p] LOC...",
		Short: "Make folders, and their missing parents",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.each(args, func(store client.Store, loc client.Location) error { return store.Mkdir(cmd.Context(), loc.Path) })
		},
	}
	cmd.Flags().BoolP("parents", "p", false, "changes nothing, as parents are always made")
	return cmd
}
