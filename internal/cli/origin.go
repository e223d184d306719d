package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/base/safetext"
	"ferry/internal/policy/retry"
)

func (a *app) setTypeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "set-type TYPE LOC...",
		Short:   "Set the content type that files are served with",
		Example: "  ferry set-type video/mp4 prod:/media/intro",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, contentType := cmd.Context(), args[0]
			if strings.Count(contentType, "/") != 1 || strings.Contains(contentType, ":") {
				return usageError{fmt.Errorf("%q is not a content type; give one first, such as video/mp4", contentType)}
			}
			return a.each(args[1:], func(store client.Store, loc client.Location) error {
				setter, ok := client.As[client.TypeSetter](store)
				if !ok {
					return errors.New("files here have no content type to set")
				}
				if entry, err := store.Stat(ctx, loc.Path); err != nil {
					return err
				} else if entry.IsDir() {
					return errors.New("a folder has no content type")
				}
				return setter.SetContentType(ctx, loc.Path, contentType)
			})
		},
	}
}

func (a *app) setTimeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "set-time TIME LOC...",
		Short: "Set the modification time of files and folders",
		Long: `Set the modification time of files and folders.

TIME is "now", Unix seconds, a date, or a date and a time. Without a zone it is local.`,
		Example: "  ferry set-time 2026-03-01T12:00:00Z prod:/media/intro.mp4",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			modTime, err := parseTime(args[0])
			if err != nil {
				return usageError{err}
			}
			return a.each(args[1:], func(store client.Store, loc client.Location) error {
				setter, ok := client.As[client.TimeSetter](store)
				if !ok {
					return errors.New("this remote cannot change a time")
				}
				return setter.SetModTime(cmd.Context(), loc.Path, modTime)
			})
		},
	}
}

func parseTime(text string) (time.Time, error) {
	if text == "now" {
		return time.Now(), nil
	}
	if seconds, err := strconv.ParseInt(strings.TrimPrefix(text, "@"), 10, 34); err == nil {
		return time.Unix(seconds, 0), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if parsed, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), time.Local); err == nil {
			return parsed, nil
		}
	}
	return time.Time{}, fmt.Errorf("%q is not a time; write now, Unix seconds, 2026-03-01 or 2026-03-01T12:00:00Z", text)
}

func (a *app) keypairCommand() *cobra.Command {
	var yes bool
	cmd := &cobra.Command{
		Use:   "keypair [--yes] REMOTE:",
		Short: "Make a key pair for signed requests",
		Long: `Make a key pair for an Origin Storage account, and print it. The server never
shows the secret key again, and the account's earlier pair stops working.

A remote with auth = "signed" takes the access key as its username and the secret
key as its password.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			store, loc, err := a.open(strings.TrimSuffix(args[0], ":") + ":")
			if err != nil {
				return err
			}
			account, ok := client.As[*origin.Store](store)
			if !ok {
				return usageError{fmt.Errorf("%s is not a configured Origin Storage remote; only those have key pairs", args[0])}
			}
			if a.console.interactive && !yes {
				answer, err := a.console.ask(cmd.Context(), "Any earlier key pair of "+loc.Remote+" will stop working. Go on (y/N)?", false)
				if err != nil || !strings.HasPrefix(strings.ToLower(answer), "y") {
					return errors.Join(err, errors.New("no key pair was made"))
				}
			}
			var pair origin.KeyPair // a repeat replaces a pair whose reply was lost
			if err := retry.Do(cmd.Context(), func() (err error) {
				pair, err = account.Client().InitKeyPair(cmd.Context())
				return err
			}); err != nil {
				return located(loc, err)
			}
			_, err = fmt.Fprintf(a.stdout, "access_key=%s\nsecret_key=%s\n", safetext.Line(pair.AccessKey), safetext.Line(pair.SecretKey))
			return err
		},
	}
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask before replacing the earlier pair")
	return cmd
}
