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
		Use:   "ls [-l] [-R] [--json] [LOC...]",
		Short: "List folders",
		RunE: func(cmd *cobra.Command, typed []string) error {
			args, err := a.expand(cmd.Context(), orHere(typed))
			if err != nil {
				return err
			}
			out := bufio.NewWriter(a.stdout)
			l.out, l.several = out, len(args) > 1 || args[0] != orHere(typed)[0]
			var failures []error
			for _, arg := range args {
				if l.store, l.root, err = a.open(arg); err == nil {
					err = l.run(cmd.Context(), arg)
				}
				failures = append(failures, err)
			}
			if err := out.Flush(); err != nil {
				return a.stdout.err()
			}
			return errors.Join(failures...)
		},
	}
	cmd.Flags().BoolVarP(&l.long, "long", "l", false, "show sizes in bytes, and times")
	cmd.Flags().BoolVar(&l.human, humanFlag, false, "with -l, show sizes such as 1.2 GiB; also -lh")
	cmd.Flags().BoolP("all", "a", false, "changes nothing, as hidden files are always listed")
	cmd.Flags().BoolVarP(&l.recursive, "recursive", "R", false, "list the folders inside too")
	cmd.Flags().BoolVar(&l.json, "json", false, "print one JSON object a line")
	return cmd
}

func orHere(args []string) []string {
	if len(args) == 0 {
		return []string{"."}
	}
	return args
}

func sizeText(bytes int64, human bool) string {
	if human {
		return wording.Size(bytes)
	}
	return fmt.Sprint(bytes)
}

// listing is one run of ls.
type listing struct {
	store                        client.Store
	folders                      client.Lister
	root                         client.Location
	out                          io.Writer
	long, human, recursive, json bool

	several            bool // so each folder has a heading, and each file its whole path
	begun, afterFolder bool
}

func (l *listing) run(ctx context.Context, arg string) error {
	if l.folders = l.store; l.recursive {
		l.folders = prefetch.New(l.store)
	}
	entries, err := l.read(ctx, l.root)
	if err != nil && len(entries) == 0 {
		if errors.Is(err, client.ErrTemporary) || errors.Is(err, client.ErrLogin) {
			return err
		}
		entry, statErr := l.store.Stat(ctx, l.root.Path)
		if statErr != nil || entry.IsDir() {
			return err
		}
		return l.print(l.root.Parent(), l.introduce(arg, false), entry)
	}
	return errors.Join(l.show(ctx, l.root, l.introduce(arg, true), entries), err)
}

// introduce sets an argument apart from the others, and returns what goes before its names.
func (l *listing) introduce(arg string, folder bool) (prefix string) {
	if !l.several || l.json {
		return ""
	}
	if l.afterFolder || folder && l.begun {
		fmt.Fprintln(l.out)
	}
	if l.begun, l.afterFolder = true, folder; folder {
		fmt.Fprintln(l.out, safetext.Line(arg)+":")
		return ""
	}
	return strings.TrimSuffix(strings.TrimRight(arg, "/"), l.root.Name())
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
	name, size := safetext.Line(prefix+entry.Name), sizeText(entry.Size, l.human)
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
