package connect

import (
	"ferry/config"
	"ferry/ui/internal/field"
)

// The rows of the form that are not keys of the config file.
const (
	nameKey   = "name"
	secretKey = "secret"
)

// input is a row of the form: text, or one of a few choices.
type input struct {
	key, label string
	*field.Field
	initial  string
	choices  []string
	set      func(r *config.Remote, value string) // nil for the name and the secret
	keystone bool                                 // of the ways to log in to Swift, only Keystone has it
}

func newInputs(name string, r config.Remote) []*input {
	row := func(key, label, value, hint string, set func(*config.Remote, string)) *input {
		in := &input{key: key, label: label, Field: field.New(value), initial: value, set: set}
		in.Placeholder = hint
		return in
	}
	text := func(key, label, hint string, at func(*config.Remote) *string) *input {
		return row(key, label, *at(&r), hint, func(r *config.Remote, value string) { *at(r) = value })
	}
	keystone := func(in *input) *input {
		in.keystone = true
		return in
	}
	kind := row("type", "Type", string(r.Type), "", func(r *config.Remote, value string) { r.Type = config.Type(value) })
	kind.choices = []string{string(config.Origin), string(config.Swift), string(config.S3)}
	secret := row(secretKey, "Password", "", "", nil)
	secret.Secret = true
	either := func(key, label, off, on string, at func(*config.Remote) *bool) *input {
		in := row(key, label, map[bool]string{true: on}[*at(&r)], "", func(r *config.Remote, value string) { *at(r) = value == on })
		in.choices = []string{off, on}
		return in
	}

	return []*input{
		row(nameKey, "Name", name, "as in NAME:/path", nil),
		kind,
		row("auth", "Login", string(r.Auth), "", func(r *config.Remote, value string) { r.Auth = config.Auth(value) }),
		text("url", "URL", "", func(r *config.Remote) *string { return &r.URL }),
		text("username", "User", "", func(r *config.Remote) *string { return &r.Username }),
		secret,
		text("password_env", "  or variable", "the name of one that holds it", func(r *config.Remote) *string { return &r.PasswordEnv }),
		text("password_command", "  or command", "one that prints it", func(r *config.Remote) *string { return &r.PasswordCommand }),
		keystone(text("project", "Project", "", func(r *config.Remote) *string { return &r.Project })),
		keystone(text("domain", "Domain", "Default", func(r *config.Remote) *string { return &r.Domain })),
		text("region", "Region", "optional", func(r *config.Remote) *string { return &r.Region }),
		either("internal", "Network", "public", "internal", func(r *config.Remote) *bool { return &r.Internal }),
		keystone(text("cloud", "Cloud", "optional: a name in clouds.yaml", func(r *config.Remote) *string { return &r.Cloud })),
		keystone(text("application_credential_id", "Credential id", "optional: in place of the user", func(r *config.Remote) *string { return &r.ApplicationCredential })),
		keystone(text("totp_command", "Code command", "optional: prints a one-time code", func(r *config.Remote) *string { return &r.TOTPCommand })),
		text("profile", "AWS profile", "optional: in place of the keys", func(r *config.Remote) *string { return &r.Profile }),
		either("anonymous", "Requests", "signed", "anonymous", func(r *config.Remote) *bool { return &r.Anonymous }),
		either("virtual_host", "Bucket in", "path", "host name", func(r *config.Remote) *bool { return &r.VirtualHost }),
		text("storage_class", "Storage class", "optional: such as STANDARD_IA", func(r *config.Remote) *string { return &r.StorageClass }),
		text("encryption", "Encryption", "optional: AES256 or aws:kms", func(r *config.Remote) *string { return &r.Encryption }),
		text("kms_key", "KMS key", "optional: its id, alias or ARN", func(r *config.Remote) *string { return &r.KMSKey }),
		text("subdir", "Folder", "optional: the only one to use", func(r *config.Remote) *string { return &r.Subdir }),
		text("egress_url", "Download URL", "optional", func(r *config.Remote) *string { return &r.EgressURL }),
		text("ca_file", "CA file", "optional: for a private authority", func(r *config.Remote) *string { return &r.CAFile }),
	}
}

// appliesTo reports whether a remote of that type and login has the row.
func (in *input) appliesTo(r config.Remote) bool {
	switch {
	case in.set == nil:
		return true
	case in.keystone && r.Auth != "" && r.Auth != config.AuthKeystone:
		return false
	}
	return r.Type.Takes(in.key)
}
