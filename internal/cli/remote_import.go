package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ferry/config"
	"ferry/internal/base/safetext"
	"ferry/internal/base/suggest"
	"ferry/internal/base/textfile"
	"ferry/internal/remote/rcloneconf"
)

func (a *app) remoteImportCommand() *cobra.Command {
	var plainText bool
	cmd := &cobra.Command{
		Use:   "import [FILE [NAME...]]",
		Short: "Add the remotes of an rclone.conf",
		Long: `Add the remotes of an rclone.conf, or only those named. Swift and S3 use ferry's
own clients where those can follow the settings; the rest go through rclone.

FILE defaults to the one that rclone reads; - is standard input. A remote that
exists already is left as it is. Secrets go to the keyring. Where there is none
they are left out, unless --plain-text is given.`,
		Annotations: map[string]string{createsConfig: ""},
		RunE: func(cmd *cobra.Command, args []string) error {
			sections, err := a.readRclone(cmd.Context(), args)
			if err != nil {
				return usageError{err}
			}
			return a.importRemotes(cmd.Context(), sections, plainText)
		},
	}
	cmd.Flags().BoolVar(&plainText, "plain-text", false, "keep the secrets in the config file, not in the keyring")
	return cmd
}

func (a *app) readRclone(ctx context.Context, args []string) (sections []rcloneconf.Section, err error) {
	if len(args) == 0 {
		args = []string{rcloneconf.Path()}
	}
	var file textfile.File
	if args[0] == "-" {
		file, err = textfile.Decode("standard input", a.stdin)
	} else {
		var ask func() (string, error)
		if a.console.interactive {
			ask = func() (string, error) { return a.console.ask(ctx, "Password for "+args[0], true) }
		}
		file, err = rcloneconf.Read(ctx, textfile.ExpandHome(args[0]), ask)
	}
	if err != nil {
		return nil, err
	}
	if sections, err = rcloneconf.Parse(file); err != nil {
		return nil, err
	}
	var names []string
	for _, section := range sections {
		names = append(names, section.Name)
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("%s has no sections", file.Path)
	}
	wanted := args[1:]
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("%s has no section %q; the nearest is %q", file.Path, name, suggest.Nearest(name, names))
		}
	}
	return slices.DeleteFunc(sections, func(s rcloneconf.Section) bool { return len(wanted) > 0 && !slices.Contains(wanted, s.Name) }), nil
}

func (a *app) importRemotes(ctx context.Context, sections []rcloneconf.Section, plainText bool) (result error) {
	for _, section := range sections {
		err := section.Err
		if err == nil {
			err = a.importRemote(ctx, section.Name, section.Remote, plainText)
		}
		if err == nil && len(section.LeftOut) > 0 {
			a.console.say("%s: not carried over: %s", section.Name, safetext.Line(strings.Join(section.LeftOut, ", ")))
		}
		if err == nil && section.Detour != "" {
			a.console.say("%s: goes through rclone: %s", section.Name, safetext.Line(section.Detour))
		}
		if err != nil {
			a.console.problem(fmt.Errorf("%s: %w", section.Name, err))
			result = errReported
		}
	}
	return result
}

// importRemote may be run again, to bring the secret that it left out.
func (a *app) importRemote(ctx context.Context, name string, imported config.Remote, plainText bool) (err error) {
	secret, bare := imported.Password, imported
	if bare.Secret = (config.Secret{}); !plainText {
		imported = bare
	}
	existing, exists := a.remotes.Configured(name)
	ownSource := existing.Secret != config.Secret{}
	existing.Secret = config.Secret{}
	switch {
	case !exists:
		err = a.remotes.Add(ctx, name, imported)
	case existing != bare:
		return errors.New("a different remote has this name already; remove it first to import this one")
	case ownSource:
		a.console.say("skipped %s: it is there already", name)
		return nil
	case plainText:
		err = a.remotes.Update(ctx, name, func(r *config.Remote) { r.Password = secret })
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(a.stdout, "imported %s (%s)\n", name, imported.Type)
	switch {
	case secret == "" || plainText:
		return nil
	case a.remotes.HasKeyring(ctx):
		return a.keepSecret(ctx, name, secret)
	}
	a.console.say("%s: there is no keyring, so ferry will ask for its %s; set password_env or password_command, or import it with --plain-text", name, imported.SecretName())
	return nil
}
