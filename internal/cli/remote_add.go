package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ferry/config"
	"ferry/internal/backend"
	"ferry/internal/base/lazy"
	"ferry/internal/base/textfile"
	"ferry/internal/remote"
)

// keyValue gives a flag the word that its help shows for the value.
type keyValue struct {
	pflag.Value
	word string
}

func (v keyValue) Type() string { return v.word }

var markdown = lazy.Regexp("[`\\[]|\\]\\(.*?\\)")

// remoteFlags has a flag for each key of a remote but the password.
func remoteFlags() *pflag.FlagSet {
	flags := pflag.NewFlagSet("remote", pflag.ContinueOnError)
	flags.String("type", "", "the `TYPE`, by default the first of: "+strings.Join(backend.Types(), ", "))
	for _, d := range backend.All {
		for _, key := range d.Keys {
			switch name := strings.ReplaceAll(key.Name, "_", "-"); {
			case key.Name == backend.Password, flags.Lookup(name) != nil:
			case key.Switch != nil:
				flags.Bool(name, false, keyUsage(key.Name))
			default:
				flags.String(name, "", keyUsage(key.Name))
				flags.Lookup(name).Value = keyValue{flags.Lookup(name).Value, key.Arg}
			}
		}
	}
	return flags
}

// keyUsage has a line for each meaning of a key, with the types that give it that one.
func keyUsage(name string) string {
	var lines []string
	titles := map[string][]string{}
	for _, d := range backend.All {
		if key, ok := d.Key(name); ok {
			if titles[key.About()] == nil {
				lines = append(lines, key.About())
			}
			titles[key.About()] = append(titles[key.About()], d.Title)
		}
	}
	for i, about := range lines {
		lines[i] = strings.Join(titles[about], ", ") + ": " + markdown().ReplaceAllString(about, "")
	}
	return strings.Join(lines, "\n")
}

// addition is one run of `ferry remote add`.
type addition struct {
	*app
	given                        *pflag.FlagSet
	update, fromStdin, plainText bool
}

func (a *app) remoteAddCommand() *cobra.Command {
	add := &addition{app: a, given: remoteFlags()}
	cmd := &cobra.Command{
		Use:   "add NAME",
		Short: "Add a remote to the config file, or change one",
		Long: `Add a remote to the config file, keeping the file's comments.

The secret is never a flag. It is asked for on the terminal or read from standard
input, and goes to the keyring. Where there is none, use --password-env or
--password-command, or be asked each time.`,
		Example: `  ferry remote add prod --url upload.example.net --username alice
  ferry remote add bucket --type s3 --url s3.example.net --username KEY_ID --password-env BUCKET_SECRET
  ferry remote add prod --update --subdir /media`,
		Args:        cobra.ExactArgs(1),
		Annotations: map[string]string{createsConfig: ""},
		RunE: func(cmd *cobra.Command, args []string) error {
			return asUsage(add.run(cmd.Context(), remoteName(args[0])))
		},
	}
	flags := cmd.Flags()
	flags.SortFlags, add.given.SortFlags = false, false
	flags.BoolVar(&add.update, "update", false, "change the given keys of an existing remote, or with none its secret")
	flags.BoolVar(&add.fromStdin, "password-stdin", false, "read the secret from the first line of standard input")
	flags.BoolVar(&add.plainText, "plain-text", false, "keep the secret in the config file, not in the keyring")
	flags.AddFlagSet(add.given)
	for _, own := range []string{"password-stdin", "plain-text"} {
		cmd.MarkFlagsMutuallyExclusive(own, "password-env")
		cmd.MarkFlagsMutuallyExclusive(own, "password-command")
	}
	return cmd
}

// apply sets the keys that were given as flags.
func (c *addition) apply(r *config.Remote) {
	before := *r
	c.given.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			r.Set(backend.Settings{strings.ReplaceAll(flag.Name, "-", "_"): flag.Value.String()})
		}
	})
	for file, was := range map[*string]string{&r.CAFile: before.CAFile, &r.RcloneConfig: before.RcloneConfig} {
		if *file != was && *file != "" {
			*file, _ = filepath.Abs(textfile.ExpandHome(*file))
		}
	}
	if r.Secret != before.Secret {
		r.Password = "" // it would hide the new source
	}
	if r.Type == "" && r.Cloud == "" {
		r.Type = config.Origin
	}
}

func (c *addition) run(ctx context.Context, name string) error {
	if err := config.CheckName(name); err != nil {
		return err
	}
	old, exists := c.remotes.Configured(name)
	if exists && !c.update {
		return fmt.Errorf("the remote %s exists already; add --update to change it", name)
	} else if c.update && !exists {
		return fmt.Errorf("%s has no remote %q to update", c.configPath, name)
	}
	planned := old
	c.apply(&planned)
	planned, err := planned.Normalize(filepath.Dir(c.configPath))
	if err != nil {
		return fmt.Errorf("%w; see `ferry remote add --help`", err)
	}
	secret, err := c.readSecret(ctx, name, planned, planned == old)
	if err != nil {
		return err
	}
	change := func(r *config.Remote) {
		if c.apply(r); secret != "" {
			r.Secret = config.Secret{} // the new secret replaces every other source
		}
		if c.plainText {
			r.Password = secret
		}
	}
	if c.update {
		err = c.remotes.Update(ctx, name, change)
	} else {
		change(&old)
		err = c.remotes.Add(ctx, name, old)
	}
	if err != nil {
		return err
	}
	c.console.say("Saved %s in %s. Try it with `ferry remote test %s`.", name, c.configPath, name)
	if secret != "" && !c.plainText {
		return c.keepSecret(ctx, name, secret)
	}
	return nil
}

// readSecret returns "" if there is none to store. It does not ask for one that
// it would have to throw away.
func (c *addition) readSecret(ctx context.Context, name string, r config.Remote, unchanged bool) (secret string, err error) {
	what, insists := r.SecretName(), c.fromStdin || c.plainText
	if takesOne := r.Type.Takes(backend.Password); !takesOne && insists {
		return "", fmt.Errorf("a remote of type %s has no stored secret; leave out --password-stdin and --plain-text", r.Type)
	} else if !takesOne {
		return "", nil
	}
	needsOne := r.Secret == config.Secret{} && r.Cloud == "" && r.Username+r.UserID+r.ApplicationCredential != ""
	if !insists && (!needsOne || c.update && !unchanged) {
		return "", nil
	}
	canKeep := c.plainText || c.remotes.HasKeyring(ctx)
	switch {
	case !canKeep && insists:
		return "", fmt.Errorf("there is no keyring for the %s; use --password-env or --password-command, or --plain-text to keep it in the config file", what)
	case c.console.interactive && canKeep:
		secret, err = c.console.ask(ctx, remote.Question(name, r), true)
	case c.fromStdin:
		lines := bufio.NewScanner(c.stdin)
		lines.Scan()
		secret, err = strings.TrimPrefix(lines.Text(), "\ufeff"), lines.Err()
		if errors.Is(err, bufio.ErrTooLong) {
			err = fmt.Errorf("the first line of standard input has more than 64 KiB, which is too much for a %s", what)
		}
	}
	if err == nil && secret == "" {
		if insists {
			return "", fmt.Errorf("no %s was given; type it, or pipe it in with --password-stdin", what)
		}
		c.console.say("No %s is stored, so ferry will ask for it each time. For scripts, use --password-env or --password-command.", what)
	}
	return secret, err
}

func (a *app) keepSecret(ctx context.Context, name, secret string) error {
	if err := a.remotes.SetSecret(ctx, name, secret); err != nil {
		return fmt.Errorf("the secret of %s was not stored, so ferry will ask for it: %w", name, err)
	}
	return nil
}
