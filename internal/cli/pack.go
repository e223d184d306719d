package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"ferry/transfer"
)

func (a *app) packCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pack SRC... DST",
		Short: "Write files and folders into an archive",
		Long: `Write an archive straight to DST, whose ending gives its type: .zip, .tar, .tar.gz
or .tar.zst. It gets its name only once it is whole and verified. A source that
ends in "/." stands for its contents.`,
		Example:           "  ferry pack /media/card/. builtin:/2026/day.zip",
		Args:              cobra.MinimumNArgs(2),
		ValidArgsFunction: a.completeLocation,
		RunE: func(cmd *cobra.Command, args []string) error {
			sources, err := a.expand(cmd.Context(), args[:len(args)-1])
			if err != nil {
				return err
			}
			args = slices.Concat(sources, args[len(args)-1:])
			locations, err := a.locations(args)
			if err != nil {
				return err
			}
			last := len(args) - 1
			if err := a.checkSlashes(cmd.Context(), args[:last]); err != nil {
				return err
			}
			req := transfer.Request{
				Op: transfer.Pack, Sources: locations[:last], Target: locations[last],
				OnConflict: a.flags.onConflict.Policy, Include: a.flags.include, Exclude: a.flags.exclude,
			}
			for i, source := range req.Sources {
				if meansContents(args[i]) {
					req.Contents = append(req.Contents, source)
				}
			}
			return a.runJob(cmd.Context(), req)
		},
	}
	a.addTransferFlags(cmd)
	a.addFilterFlags(cmd)
	return cmd
}
