package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/config"
	"ferry/internal/base/safetext"
	"ferry/internal/server"
	"ferry/internal/server/volume"
)

const (
	defaultListen    = "127.0.0.1:8080"
	defaultServeUser = "ferry"
	minSecret        = 24
	shutdownGrace    = 30 * time.Second
)

func (a *app) serveCommand() *cobra.Command {
	var given config.Serve
	var stateParent string
	var stateLimit sizeFlag
	opts := server.Options{UploadExpiry: server.DefaultUploadExpiry, IdleTimeout: server.DefaultIdleTimeout}
	cmd := &cobra.Command{
		Use:   "serve [--listen ADDR] DIR | --state-dir DIR REMOTE:/path",
		Short: "Serve a folder, or a path on a remote, by the Origin Storage API",
		Long: `Serve an existing folder by the Origin Storage API, until interrupted. Given a
path on a remote, such as a bucket, it is a gateway: the files are kept there,
and only unfinished uploads and keys in --state-dir.

One user comes from FERRY_SERVE_USER and FERRY_SERVE_PASSWORD, and more from
[serve.users.NAME] in the config. A user without a password is given one, which
is printed once. The access log goes to standard error, as JSON lines.`,
		Args: cobra.ExactArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return nil, cobra.ShellCompDirectiveFilterDirs
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			settings := a.config.Serve
			settings.Listen = cmp.Or(given.Listen, settings.Listen, defaultListen)
			settings.TLSCert, settings.TLSKey = cmp.Or(given.TLSCert, settings.TLSCert), cmp.Or(given.TLSKey, settings.TLSKey)
			opts.Dir, opts.StateDir = args[0], filepath.Join(cmp.Or(stateParent, args[0]), volume.StateName)
			opts.StateLimit, opts.Secret = int64(stateLimit.size), os.Getenv("FERRY_SERVE_SECRET")
			if err := a.findServed(&opts, stateParent != ""); err != nil {
				return usageError{err}
			}
			return a.serve(cmd.Context(), settings, opts)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&given.Listen, "listen", "", "listen on `ADDR`; port 0 picks a free one (default "+defaultListen+")")
	flags.StringVar(&given.TLSCert, "tls-cert", "", "serve HTTPS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&given.TLSKey, "tls-key", "", "the certificate's private key, a PEM `FILE`")
	flags.StringVar(&stateParent, "state-dir", "", "keep checksums, keys and unfinished uploads in `DIR`/"+volume.StateName+", not in the served folder")
	flags.Var(&stateLimit, "state-limit", "the most that a gateway keeps of unfinished uploads (default 50GiB)")
	flags.Var((*durationFlag)(&opts.UploadExpiry), "upload-expiry", "drop a multipart upload that has had no piece for this long")
	flags.Var((*durationFlag)(&opts.IdleTimeout), "idle-timeout", "close a connection that sends nothing for this long")
	return cmd
}

// findServed makes the server a gateway if opts.Dir is on a remote. A folder
// that is here wins, whatever its name looks like.
func (a *app) findServed(opts *server.Options, hasStateDir bool) (err error) {
	loc, parseErr := client.ParseLocation(opts.Dir)
	if info, err := os.Stat(opts.Dir); parseErr != nil || loc.IsLocal() || err == nil && info.IsDir() {
		if opts.StateLimit != 0 {
			return errors.New("--state-limit is only for serving a remote")
		}
		return nil
	}
	if opts.Store, err = a.remotes.Store(loc.Remote); err == nil && !hasStateDir {
		err = fmt.Errorf("serving %s needs --state-dir, a folder on this machine for unfinished uploads", loc)
	}
	opts.Remote, opts.Dir = loc.Remote, loc.Path
	return err
}

func (a *app) serve(ctx context.Context, settings config.Serve, opts server.Options) error {
	madeUp, err := completeServeOptions(ctx, &opts, settings)
	if err != nil {
		return usageError{err}
	}
	opts.Log = slog.New(slog.NewJSONHandler(a.stderr, &slog.HandlerOptions{ReplaceAttr: safeAttr}))
	running, err := server.New(opts)
	if err != nil && opts.Store != nil {
		return fmt.Errorf("serve %s: %w", client.Location{Remote: opts.Remote, Path: opts.Dir}, err)
	} else if err != nil {
		return usageError{fmt.Errorf("serve %s: %w", opts.Dir, withStateHint(err))}
	}
	listener, err := listen(running, settings.Listen)
	if err != nil {
		return errors.Join(err, running.Shutdown(ctx))
	}
	for _, user := range madeUp {
		a.console.say("user %s has the password %s until the server stops", user.Name, user.Password)
	}
	scheme := "https"
	if opts.Certificate == nil {
		if scheme = "http"; !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
			a.console.say("ferry: warning: plain HTTP beyond loopback shows passwords, tokens and files to the network; use --tls-cert and --tls-key")
		}
	}
	fmt.Fprintf(a.stdout, "listening on %s://%s\n", scheme, listener.Addr())

	failed := make(chan error, 1)
	go func() { failed <- running.Serve(listener) }()
	select {
	case err = <-failed:
	case <-ctx.Done():
		opts.Log.Info("stopping", "grace", shutdownGrace.String())
	}
	grace, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	return errors.Join(err, running.Shutdown(grace))
}

func listen(running *server.Server, address string) (net.Listener, error) {
	if err := running.CheckState(); err != nil {
		return nil, fmt.Errorf("the state folder cannot be used: %w", withStateHint(err))
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	return listener, nil
}

func withStateHint(err error) error {
	if errors.Is(volume.Classify(err), volume.ErrDenied) {
		return fmt.Errorf("%w; to serve a read-only folder, name a writable one with --state-dir", err)
	}
	return err
}

// completeServeOptions returns the users whose passwords it made up.
func completeServeOptions(ctx context.Context, opts *server.Options, settings config.Serve) (madeUp []server.User, err error) {
	opts.FetchHosts, opts.RedirectHosts = settings.FetchHosts, settings.RedirectHosts
	if _, _, err := net.SplitHostPort(settings.Listen); err != nil {
		return nil, fmt.Errorf("cannot listen on %q: write HOST:PORT, such as %s", settings.Listen, defaultListen)
	}
	switch {
	case min(opts.UploadExpiry, opts.IdleTimeout) < time.Second:
		return nil, errors.New("--upload-expiry and --idle-timeout must be a second or more")
	case opts.Secret != "" && len(opts.Secret) < minSecret:
		return nil, fmt.Errorf("FERRY_SERVE_SECRET must have %d characters or more, or links could be forged", minSecret)
	case (settings.TLSCert == "") != (settings.TLSKey == ""):
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	}
	if settings.TLSCert != "" {
		certificate, err := tls.LoadX509KeyPair(settings.TLSCert, settings.TLSKey)
		if err != nil {
			return nil, fmt.Errorf("the TLS certificate: %w", err)
		}
		opts.Certificate = &certificate
	}
	if opts.Users, err = serveUsers(ctx, settings.Users); err != nil {
		return nil, err
	}
	for i := range opts.Users {
		if user := &opts.Users[i]; user.Password == "" {
			user.Password = rand.Text()
			madeUp = append(madeUp, *user)
		}
	}
	return madeUp, nil
}

func serveUsers(ctx context.Context, configured map[string]config.User) (users []server.User, err error) {
	name, password := os.Getenv("FERRY_SERVE_USER"), os.Getenv("FERRY_SERVE_PASSWORD")
	if name != "" || password != "" || len(configured) == 0 {
		users = append(users, server.User{Name: cmp.Or(name, defaultServeUser), Password: password})
	}
	for _, name := range slices.Sorted(maps.Keys(configured)) {
		user := configured[name]
		password, found, err := user.Find(ctx)
		if err != nil {
			return nil, fmt.Errorf("user %q: %w", name, err)
		} else if !found && user.PasswordEnv != "" {
			return nil, fmt.Errorf("user %q: the variable that password_env names is not set", name)
		}
		users = append(users, server.User{Name: name, Password: password, Root: user.Root, ReadOnly: user.ReadOnly})
	}
	return users, nil
}

// safeAttr keeps what clients send from acting on a terminal that shows the log.
func safeAttr(_ []string, attr slog.Attr) slog.Attr {
	if kind := attr.Value.Kind(); kind == slog.KindString || kind == slog.KindAny {
		attr.Value = slog.StringValue(safetext.Line(attr.Value.String()))
	}
	return attr
}
