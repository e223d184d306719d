package backend

import "slices"

const keystone = "keystone"

var swift = Description{
	Type: "swift", Title: "Swift", FoundIn: "clouds.yaml or the OS_* variables",
	Keys: slices.Concat([]Key{
		{Name: "auth", Arg: "WAY", Help: "how to log in", Choices: []string{keystone, "rackspace", "v1"}, Label: "Login"},
		{Name: "url", Arg: "URL", Help: "the identity service", Clean: webAddress, Label: "URL", Hint: "https://identity.example.net/v3"},
		{Name: "username", Arg: "NAME", Help: "the user", Label: "User"},
		{Name: "user_id", Arg: "ID", Help: "the user's id, in place of the name"},
	}, secretKeys, []Key{
		{Name: "project", Arg: "NAME", Help: "the project, which is the scope", Label: "Project", OnlyLogin: keystone},
		{Name: "project_id", Arg: "ID", Help: "the project's id, in place of the name"},
		{Name: "domain", Arg: "NAME", Help: "the user's domain, and the scope if there is no project", Label: "Domain", Hint: "Default", OnlyLogin: keystone},
		{Name: "domain_id", Arg: "ID", Help: "the id of the user's domain"},
		{Name: "project_domain", Arg: "NAME", Help: "the project's domain, if it is not the user's"},
		{Name: "project_domain_id", Arg: "ID", Help: "the id of the project's domain"},
		{Name: "default_project", Help: "with no project, the scope is the user's default one and not the domain", Switch: []string{"domain", "default project"}},
		region,
		{Name: "internal", Help: "use the internal endpoint", Switch: []string{"public", "internal"}, Label: "Network"},
		{Name: "storage_url", Arg: "URL", Help: "the account's address, in place of the one that the login gives", Clean: webAddress},
		{Name: "cloud", Arg: "NAME", Help: "a name in [clouds.yaml](#cloudsyaml-and-os_-variables)", Label: "Cloud", Hint: "optional: a name in clouds.yaml", OnlyLogin: keystone},
		{Name: "application_credential_id", Arg: "ID", Help: "an application credential; the password is then its secret", Label: "Credential id", Hint: "optional: in place of the user", OnlyLogin: keystone},
		{Name: "application_credential_name", Arg: "NAME", Help: "an application credential of the user's, by name"},
		{Name: "totp_command", Arg: "COMMAND", Help: "prints a one-time code; without it, ferry asks", Label: "Code command", Hint: "optional: prints a one-time code", OnlyLogin: keystone},
		caFile,
	}),
	SecretName: func(s Settings) string {
		if s["auth"] == "rackspace" {
			return "API key"
		} else if s["application_credential_id"]+s["application_credential_name"] != "" {
			return "credential secret"
		}
		return ""
	},
}
