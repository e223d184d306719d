// Package config reads, checks and writes ferry's config.toml.
package config

import (
	"cmp"
	"context"
	"os"
	"strings"

	"ferry/internal/backend"
	"ferry/internal/base/secretcmd"
)

// Config is the content of a config file.
type Config struct {
	Version  int                 `toml:"version"` // of the format; absent means 1
	Remotes  map[string]Remote   `toml:"remotes"`
	Keys     map[string][]string `toml:"keys"` // action name to keys
	Commands map[string]Command  `toml:"commands"`
	UI       UI                  `toml:"ui"`
	Transfer Transfer            `toml:"transfer"`
	Serve    Serve               `toml:"serve"`
}

// Builtin is the name of the remote that always exists.
const Builtin = "builtin"

// Remote is one [remotes.NAME] table. Each field is a string or a bool.
type Remote struct {
	Type     Type   `toml:"type"`
	Auth     Auth   `toml:"auth,omitempty"`
	URL      string `toml:"url,omitempty"`
	Username string `toml:"username,omitempty"`
	CAFile   string `toml:"ca_file,omitempty"`
	Region   string `toml:"region,omitempty"` // Swift and S3
	Secret

	// Origin Storage
	Subdir    string `toml:"subdir,omitempty"`
	EgressURL string `toml:"egress_url,omitempty"`

	// Swift
	Cloud                 string `toml:"cloud,omitempty"`
	UserID                string `toml:"user_id,omitempty"`
	Domain                string `toml:"domain,omitempty"` // the user's, and the scope if there is no project
	DomainID              string `toml:"domain_id,omitempty"`
	Project               string `toml:"project,omitempty"`
	ProjectID             string `toml:"project_id,omitempty"`
	ProjectDomain         string `toml:"project_domain,omitempty"`
	ProjectDomainID       string `toml:"project_domain_id,omitempty"`
	ApplicationCredential string `toml:"application_credential_id,omitempty"`
	ApplicationName       string `toml:"application_credential_name,omitempty"`
	Internal              bool   `toml:"internal,omitempty"`
	TOTPCommand           string `toml:"totp_command,omitempty"`

	// S3
	Profile         string `toml:"profile,omitempty"`
	SessionTokenEnv string `toml:"session_token_env,omitempty"`
	Anonymous       bool   `toml:"anonymous,omitempty"`
	VirtualHost     bool   `toml:"virtual_host,omitempty"`
	StorageClass    string `toml:"storage_class,omitempty"`
	Encryption      string `toml:"encryption,omitempty"`
	KMSKey          string `toml:"kms_key,omitempty"`

	// Swift
	StorageURL     string `toml:"storage_url,omitempty"`     // in place of the address that the login gives
	DefaultProject bool   `toml:"default_project,omitempty"` // with no project, the scope is the user's default one and not the domain

	// SFTP
	SSHCommand string `toml:"ssh_command,omitempty"`

	// rclone
	RcloneRemote string `toml:"remote,omitempty"`
	RcloneConfig string `toml:"rclone_config,omitempty"`
}

// Address returns where the remote is, to be shown. It is "" if its keys do not say.
func (r Remote) Address() string {
	if name, _, hasSettings := strings.Cut(r.RcloneRemote, ","); hasSettings && !strings.Contains(strings.TrimPrefix(name, ":"), ":") {
		return name + ",...:" // a connection string may hold a secret
	}
	return cmp.Or(r.URL, r.RcloneRemote)
}

// Secret says where a password, API key or secret key comes from.
type Secret struct {
	Password        string `toml:"password,omitempty"` // in plain text, only if the user asks for that
	PasswordEnv     string `toml:"password_env,omitempty"`
	PasswordCommand string `toml:"password_command,omitempty"`
}

// Type is the protocol of a remote.
type Type string

// The protocols.
const (
	Origin Type = "origin"
	Swift  Type = "swift"
	S3     Type = "s3"
	SFTP   Type = "sftp"
	Rclone Type = "rclone"
)

// Auth is a way to log in. The empty one is the first of its Type.
type Auth string

// The ways to log in to Origin Storage, and then to Swift.
const (
	AuthLogin  Auth = "login"
	AuthSigned Auth = "signed"
	AuthAgent  Auth = "agent"

	AuthKeystone  Auth = "keystone"
	AuthRackspace Auth = "rackspace"
	AuthV1        Auth = "v1"
)

// UI is the [ui] table.
type UI struct {
	Theme      string `toml:"theme"` // "terminal" (the default), "dark" or "light"
	ASCII      bool   `toml:"ascii"`
	ShowHidden bool   `toml:"show_hidden"`
	Restore    bool   `toml:"restore"` // start with the last run's tabs
	Images     string `toml:"images"`  // "auto" (the default), "kitty", "sixel" or "blocks"
}

// Transfer is the [transfer] table. Zero means the default.
type Transfer struct {
	Parallel           int         `toml:"parallel"`
	PieceSize          Size        `toml:"piece_size"`
	MultipartThreshold Size        `toml:"multipart_threshold"`
	LimitRate          Size        `toml:"limit_rate"` // bytes a second
	MaxDelete          DeleteLimit `toml:"max_delete"`
}

// DeleteLimit is the most that a sync may delete: a number of files, or a share such as "20%".
type DeleteLimit string

// Size is a number of bytes.
type Size int64

// Serve is the [serve] table.
type Serve struct {
	Listen        string          `toml:"listen"`
	TLSCert       string          `toml:"tls_cert"`
	TLSKey        string          `toml:"tls_key"`
	FetchHosts    []string        `toml:"fetch_hosts"`    // that fetchFileHTTP may read from
	RedirectHosts []string        `toml:"redirect_hosts"` // that return_url may lead to
	Users         map[string]User `toml:"users"`
}

// User is one [serve.users.NAME] table.
type User struct {
	Root     string `toml:"root"` // inside the served folder
	ReadOnly bool   `toml:"read_only"`
	Secret
}

// Find returns the first of: the password, the value of the variable, and the
// first line that the command prints. An unset or empty variable is not found.
func (s Secret) Find(ctx context.Context) (secret string, found bool, err error) {
	if s.Password != "" {
		return s.Password, true, nil
	}
	if value := os.Getenv(s.PasswordEnv); value != "" {
		return value, true, nil
	}
	if s.PasswordCommand == "" {
		return "", false, nil
	}
	secret, err = secretcmd.Run(ctx, "password_command", s.PasswordCommand)
	return secret, err == nil, err
}

// SecretName returns what the remote's users call its secret.
func (r Remote) SecretName() string {
	if name := backend.Of(string(r.Type)).SecretName; name != nil {
		return cmp.Or(name(r.Values()), "password")
	}
	return "password"
}
