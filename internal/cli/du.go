package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/policy/prefetch"
)

func (a *app) duCommand() *cobra.Command {
	var human, totalOnly bool
	cmd := &cobra.Command{
		Use:   "du [-s] [LOC...]",
		Short: "Count the bytes and files below each entry of a folder",
		Long:  "Print the bytes and the number of files below each entry of LOC, and then of LOC itself.\nA link counts as an empty file.",
		RunE: func(cmd *cobra.Command, args []string) error {
			args, err := a.expand(cmd.Context(), orHere(args))
			if err != nil {
				return err
			}
			line := func(u usage, name string) {
				fmt.Fprintf(a.stdout, "%14s  %9d  %s\n", sizeText(u.bytes, human), u.files, safetext.Line(name))
			}
			return a.each(args, func(store client.Store, loc client.Location) error {
				root, err := store.Stat(cmd.Context(), loc.Path)
				if err != nil {
					return err
				} else if !root.IsDir() {
					line(usage{1, root.Size}, loc.String())
					return nil
				}
				entries, err := measure(cmd.Context(), store, loc.Path)
				if cmd.Context().Err() != nil {
					return cmd.Context().Err()
				}
				var total usage
				for _, name := range slices.Sorted(maps.Keys(entries)) {
					if total = total.plus(entries[name]); !totalOnly {
						line(entries[name], name)
					}
				}
				line(total, loc.String())
				return err
			})
		},
	}
	cmd.Flags().BoolVar(&human, humanFlag, false, "show sizes such as 1.2 GiB; also -h, beside other arguments")
	cmd.Flags().BoolVarP(&totalOnly, "summarize", "s", false, "print only the totals")
	return cmd
}

type usage struct{ files, bytes int64 }

func (u usage) plus(other usage) usage { return usage{u.files + other.files, u.bytes + other.bytes} }

// measure adds up each entry of a folder, under the name that ls gives it.
func measure(ctx context.Context, store client.Store, dir string) (entries map[string]usage, failure error) {
	entries = map[string]usage{}
	for found, err := range client.Walk(ctx, prefetch.New(store), dir) {
		var u usage
		if err == nil {
			u, err = usageOf(ctx, store, found)
		}
		if err != nil {
			if failure == nil {
				failure = fmt.Errorf("there may be more: %w", err)
			}
			continue
		}
		name := found.Name
		if found.Dir != dir {
			name, _, _ = strings.Cut(strings.TrimPrefix(found.Dir[len(dir):], "/"), "/")
		}
		if found.Dir != dir || found.IsDir() {
			name += "/"
		}
		entries[name] = entries[name].plus(u)
	}
	return entries, failure
}

func usageOf(ctx context.Context, store client.Store, found client.Found) (usage, error) {
	switch {
	case found.IsDir() && !found.Link:
		return usage{}, nil
	case found.Kind == client.BadName && strings.HasSuffix(found.Name, "/"):
		return usage{}, fmt.Errorf("%s: whatever lies below %q is not counted", found.Dir, found.Name)
	case found.Link:
		return usage{files: 1}, nil
	case found.Kind != client.File || found.Detail != client.NameOnly:
		return usage{1, found.Size}, nil
	}
	entry, err := store.Stat(ctx, found.Path())
	if errors.Is(err, client.ErrNotFound) {
		return usage{}, nil // it went since it was listed
	}
	return usage{1, entry.Size}, err
}
