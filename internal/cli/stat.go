package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
)

func (a *app) statCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "stat [--json] LOC...",
		Short: "Describe a file or folder",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			args, err := a.expand(cmd.Context(), args)
			if err != nil {
				return err
			}
			return a.each(args, func(store client.Store, loc client.Location) error {
				entry, err := store.Stat(cmd.Context(), loc.Path)
				if err != nil {
					return err
				}
				if !asJSON {
					return describe(a.stdout, loc, entry)
				}
				object := entryToJSON(loc.Parent(), entry)
				if loc.IsRoot() {
					object.Name, object.Path = "/", "/"
				}
				return writeJSON(a.stdout, object)
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object")
	return cmd
}

func describe(out io.Writer, loc client.Location, entry client.Entry) error {
	kind, bytes := "special file", ""
	switch entry.Kind {
	case client.File:
		kind, bytes = "file", fmt.Sprintf("%d (%s)", entry.Size, wording.Size(entry.Size))
	case client.Dir:
		kind = "folder"
	}
	if entry.Link {
		kind = "link to a " + kind
	}
	var text strings.Builder
	for _, row := range [][2]string{
		{"path", loc.String()}, {"kind", kind}, {"size", bytes}, {"modified", wording.Moment(entry.ModTime)},
		{"created", wording.Moment(entry.Created)}, {"sha256", entry.SHA256}, {"type", entry.ContentType}, {"owner", entry.Owner},
	} {
		if row[1] != "" {
			fmt.Fprintf(&text, "%-9s %s\n", row[0], safetext.Line(row[1]))
		}
	}
	_, err := io.WriteString(out, text.String())
	return err
}
