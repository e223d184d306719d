package rcloneconf

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"ferry/config"
	"ferry/internal/remote/openstack"
)

// swiftKeys has each of rclone's keys as OpenStack names it.
var swiftKeys = map[string]string{
	"auth": "auth_url", "user": "username", "user_id": "user_id", "key": "password", "region": "region_name",
	"domain": "user_domain_name", "tenant": "project_name", "tenant_id": "project_id", "tenant_domain": "project_domain_name",
	"storage_url": "storage_url", "auth_token": "auth_token", "endpoint_type": "endpoint_type", "auth_version": "auth_version",
	"application_credential_id": "application_credential_id", "application_credential_name": "application_credential_name",
	"application_credential_secret": "application_credential_secret",
}

func swift(o *options) (none config.Remote, _ error) {
	if err := o.refuse("storage_policy"); err != nil {
		return none, err
	}
	settings, fromVariables := openstack.Settings{}, o.isOn("env_auth")
	for _, theirs := range slices.Sorted(maps.Keys(swiftKeys)) {
		ours, value := swiftKeys[theirs], o.take(theirs)
		settings[ours] = value
		// rclone lets the variables win over its file, and ferry its file over the variables.
		for _, variable := range []string{"OS_" + strings.ToUpper(ours), "OS_" + strings.ToUpper(strings.Replace(ours, "project", "tenant", 1))} {
			if set := os.Getenv(variable); fromVariables && value != "" && set != "" && set != value {
				return none, fmt.Errorf("with env_auth, rclone takes %s in place of its %s, and they differ; remove one", variable, theirs)
			}
		}
	}
	address := strings.TrimRight(settings["auth_url"], "/")
	isV2 := settings["auth_version"] == "2" || cmp.Or(settings["auth_version"], "0") == "0" && strings.HasSuffix(address, "/v2.0")
	switch {
	case isV2 && !strings.Contains(address, "rackspacecloud.com"):
		return none, errors.New("auth_version 2 is Keystone v2, by which ferry cannot log in; use the cloud's v3 address")
	case address != "":
		return settings.Remote(".")
	case !fromVariables:
		return none, errors.New("auth is missing, and ferry cannot log in without that address")
	case settings["password"]+settings["application_credential_secret"] != "":
		return none, errors.New("it has a key but no auth, so the key could go to any cloud; add auth")
	}
	return settings.Partial(".")
}
