package openstack

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"ferry/config"
)

// EnvironmentName is the remote that the variables alone describe.
const EnvironmentName = "openstack"

// Found returns the remotes that need no config: one for each cloud in
// clouds.yaml, and one for the variables. The error is that of clouds.yaml.
func Found() (map[string]config.Remote, error) {
	found := map[string]config.Remote{}
	if os.Getenv("OS_CLOUD") != "" || environment() != nil {
		found[EnvironmentName] = config.Remote{Type: config.Swift}
	}
	file, secure, err := userFiles()
	names := slices.AppendSeq(slices.Collect(maps.Keys(file.clouds)), maps.Keys(secure.clouds))
	slices.Sort(names)
	for _, cloud := range names {
		name := RemoteName(cloud)
		if _, taken := found[name]; config.CheckName(name) == nil && (name == cloud || !taken) {
			found[name] = config.Remote{Type: config.Swift, Cloud: cloud}
		}
	}
	return found, err
}

// Complete fills in what a Swift remote leaves out, from its cloud or else from
// the variables. A secret only ever goes to the address that it was given with.
func Complete(remote config.Remote) (config.Remote, error) {
	own := remote
	if remote.Cloud == "" && remote.URL == "" && remote.Auth != config.AuthRackspace {
		if remote.Secret != (config.Secret{}) && !strings.HasPrefix(remote.PasswordEnv, "OS_") {
			return remote, errors.New("it has a password but no url; set url or cloud, so that the password cannot go to another cloud")
		}
		if remote.Cloud = os.Getenv("OS_CLOUD"); remote.Cloud == "" && environment() == nil {
			return remote, errors.New("it has no url; set url or cloud, or the OS_* variables of an openrc file")
		}
	}
	if remote.Cloud != "" {
		base, err := cloud(remote)
		if err == nil && own.Cloud == "" {
			err = checkVariablesAgree(own, base)
		}
		if err != nil {
			return remote, err
		}
		if remote.URL != "" && !sameService(remote.URL, base.URL) {
			base.Secret = config.Secret{}
		}
		remote = merge(remote, base)
		if environment() == nil && os.Getenv("OS_CLOUD") == remote.Cloud && sameService(remote.URL, base.URL) {
			base.Password = os.Getenv("OS_PASSWORD")
			remote = merge(remote, base)
		}
	}
	return withEnvironment(remote)
}

// checkVariablesAgree is for the cloud of OS_CLOUD. The openstack command lets these
// variables change it and its library does not, so neither reading is safe.
func checkVariablesAgree(own, cloud config.Remote) error {
	for _, c := range []struct{ variable, own, cloud string }{
		{"OS_REGION_NAME", own.Region, cloud.Region},
		{"OS_PROJECT_NAME", own.Project + own.ProjectID, cloud.Project},
		{"OS_PROJECT_ID", own.Project + own.ProjectID, cloud.ProjectID},
		{"OS_USERNAME", own.Username + own.UserID, cloud.Username},
		{"OS_STORAGE_URL", own.StorageURL, cloud.StorageURL},
	} {
		value := strings.TrimRight(os.Getenv(c.variable), "/\r")
		filledIn := c.cloud == "" && sameService(os.Getenv("OS_AUTH_URL"), cloud.URL)
		if value != "" && c.own == "" && value != c.cloud && !filledIn {
			return fmt.Errorf("%s says otherwise than the cloud that OS_CLOUD names; unset one of them, or use the remote %s", c.variable, RemoteName(os.Getenv("OS_CLOUD")))
		}
	}
	return nil
}

func withEnvironment(remote config.Remote) (config.Remote, error) {
	settings := environment()
	if settings == nil {
		return remote, nil
	}
	base, err := settings.Remote(".")
	switch {
	case remote.URL == "" && remote.Auth != config.AuthRackspace:
		if err != nil {
			return remote, fmt.Errorf("the OS_* variables: %w", err)
		}
	case err != nil, !sameService(remote.URL, base.URL), !sameUser(remote, base):
		return remote, nil // the variables are about something else
	}
	differ := func(x, y string) bool { return x != "" && x != y }
	if remote.URL != "" && (differ(remote.Project, base.Project) || differ(remote.ProjectID, base.ProjectID) || differ(remote.Region, base.Region)) {
		base.StorageURL = "" // it is that of another account
	}
	return merge(remote, base), nil
}

// sameUser reports whether the two name no different users or credentials.
func sameUser(a, b config.Remote) bool {
	if !hasUser(a) {
		return true
	}
	agree := func(x, y string) bool { return x == "" || y == "" || strings.EqualFold(x, y) }
	identity := func(r config.Remote) [4]string {
		return [4]string{r.Username, r.UserID, r.ApplicationCredential, r.ApplicationName}
	}
	named := identity(a) == identity(b) || a.Username != "" && a.Username == b.Username && !isApplication(a) && !isApplication(b)
	return !hasUser(b) || named && agree(a.Domain, b.Domain) && agree(a.DomainID, b.DomainID)
}

func hasUser(r config.Remote) bool { return r.Username != "" || r.UserID != "" || isApplication(r) }

func isApplication(r config.Remote) bool {
	return r.ApplicationCredential != "" || r.ApplicationName != ""
}

// merge takes from base what remote leaves out. A name and its id go together,
// or the id of one project would win over the name of another.
func merge(remote, base config.Remote) config.Remote {
	if remote.Secret == (config.Secret{}) && sameUser(remote, base) {
		remote.Secret = base.Secret
	}
	if remote.Project+remote.ProjectID+remote.Domain+remote.DomainID == "" {
		remote.DefaultProject = remote.DefaultProject || base.DefaultProject
	}
	own, theirs := remote.Values(), base.Values()
	for _, together := range [][]string{
		{"username", "user_id", "application_credential_id", "application_credential_name"},
		{"domain", "domain_id"}, {"project", "project_id"}, {"project_domain", "project_domain_id"},
		{"url"}, {"storage_url"}, {"auth"}, {"region"}, {"ca_file"}, {"internal"},
	} {
		if Settings(own).first(together...) == "" {
			for _, key := range together {
				own[key] = theirs[key]
			}
		}
	}
	remote.Set(own)
	return remote
}
