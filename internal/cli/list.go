package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/policy/prefetch"
	"ferry/internal/wording"
)

const concurrentStats = 16

func (a *app) lsCommand() *cobra.Command {
	var l listing
	cmd := &cobra.Command{
		Use:   "ls [-l] [-R] [--json] [LOC]",
		Short: "List a folder",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if l.store, l.root, err = a.open(append(args, ".")[0]); err != nil {
				return err
			}
			if l.folders = l.store; l.recursive {
				l.folders = prefetch.New(l.store)
			}
			out := bufio.NewWriter(a.stdout)
			l.out = out
			return errors.Join(l.run(cmd.Context()), out.Flush())
		},
	}
	cmd.Flags().BoolVarP(&l.long, "long", "l", false, "show sizes in bytes, and times")
	cmd.Flags().BoolVarP(&l.recursive, "recursive", "R", false, "list the folders inside too")
	cmd.Flags().BoolVar(&l.json, "json", false, "print one JSON object a line")
	return cmd
}

// listing is one run of ls.
type listing struct {
	store                 client.Store
	folders               client.Lister
	root                  client.Location
	out                   io.Writer
	long, recursive, json bool
}

func (l *listing) run(ctx context.Context) error {
	entries, err := l.read(ctx, l.root)
	if err != nil && len(entries) == 0 && !errors.Is(err, client.ErrTemporary) && !errors.Is(err, client.ErrLogin) {
		if entry, statErr := l.store.Stat(ctx, l.root.Path); statErr == nil && !entry.IsDir() {
			return l.print(l.root.Parent(), "", entry)
		}
	}
	return errors.Join(l.show(ctx, l.root, "", entries), err)
}

// read returns a folder's entries by name, as many as there were before an error.
func (l *listing) read(ctx context.Context, dir client.Location) (entries []client.Entry, err error) {
	for entry, listErr := range client.Entries(ctx, l.folders, dir.Path) {
		if err = listErr; err == nil {
			entries = append(entries, entry)
		} else if len(entries) > 0 {
			err = fmt.Errorf("the listing is incomplete: %w", err)
		}
	}
	slices.SortFunc(entries, func(a, b client.Entry) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), cmp.Compare(a.Kind, b.Kind))
	})
	if l.long || l.json {
		err = errors.Join(err, l.addDetails(ctx, dir, entries))
	}
	return entries, located(dir, err)
}

func (l *listing) addDetails(ctx context.Context, dir client.Location, entries []client.Entry) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(concurrentStats)
	for i, entry := range entries {
		if entry.Detail == client.Exact || entry.Kind == client.BadName || entry.IsDir() && entry.Detail != client.NameOnly {
			continue
		}
		group.Go(func() error {
			exact, err := l.store.Stat(ctx, dir.Join(entry.Name).Path)
			if err == nil && exact.IsDir() == entry.IsDir() {
				entries[i] = exact
			} else if errors.Is(err, client.ErrNotFound) {
				return nil // it went since it was listed
			}
			return err
		})
	}
	return group.Wait()
}

func (l *listing) show(ctx context.Context, dir client.Location, prefix string, entries []client.Entry) error {
	var failures []error
	for _, entry := range entries {
		if err := cmp.Or(l.print(dir, prefix, entry), ctx.Err()); err != nil {
			return err
		}
		if l.recursive && entry.IsDir() && !entry.Link {
			inside, err := l.read(ctx, dir.Join(entry.Name))
			failures = append(failures, err, l.show(ctx, dir.Join(entry.Name), path.Join(prefix, entry.Name)+"/", inside))
		}
	}
	return errors.Join(failures...)
}

func (l *listing) print(dir client.Location, prefix string, entry client.Entry) (err error) {
	if l.json {
		return writeJSON(l.out, entryToJSON(dir, entry))
	}
	name, size := safetext.Line(prefix+entry.Name), fmt.Sprint(entry.Size)
	if entry.IsDir() {
		name, size = name+"/", "-"
	}
	if l.long {
		_, err = fmt.Fprintf(l.out, "%14s  %-19s  %s\n", size, cmp.Or(wording.Moment(entry.ModTime), "-"), name)
	} else {
		_, err = fmt.Fprintln(l.out, name)
	}
	return err
}
