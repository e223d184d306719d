package remote

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/adrg/xdg"

	"ferry/config"
	"ferry/internal/backend"
	"ferry/internal/base/durable"
	"ferry/internal/base/textfile"
)

const tokenFormat = 1

// tokenFile keeps a remote's token between runs, where only its owner can read it.
// It is only a cache, so a failure means no more than another login. The zero value keeps nothing.
type tokenFile struct {
	path     string
	settings string // a digest of those that the token must have been given for
	unread   bool   // so that a login really happens
}

type savedToken struct {
	Version  int    `json:"version"`
	Settings string `json:"settings"`
	Token    []byte `json:"token"`
}

func (s *Set) tokenFile(name string, remote config.Remote) tokenFile {
	configPath, _ := filepath.Abs(s.configPath)
	return tokenFile{
		path:     filepath.Join(xdg.StateHome, "ferry", "tokens", digest(configPath+"\x00"+name)),
		settings: digest(record(remote.Values())),
	}
}

// settingsRecord is the text that the first format of the file has a digest of.
// It must never change, or every user must log in again. The password is left out,
// since a digest of it could be guessed at leisure.
const settingsRecord = `config.Remote{Type:$type, Auth:$auth, URL:$url, Username:$username, CAFile:$ca_file, Region:$region, ` +
	`Secret:config.Secret{Password:"", PasswordEnv:$password_env, PasswordCommand:$password_command}, ` +
	`Subdir:$subdir, EgressURL:$egress_url, Cloud:$cloud, UserID:$user_id, Domain:$domain, DomainID:$domain_id, ` +
	`Project:$project, ProjectID:$project_id, ProjectDomain:$project_domain, ProjectDomainID:$project_domain_id, ` +
	`ApplicationCredential:$application_credential_id, ApplicationName:$application_credential_name, ` +
	`Internal:$internal, TOTPCommand:$totp_command, Profile:$profile, SessionTokenEnv:$session_token_env}`

// record fills in settingsRecord, and adds any newer keys that are set.
func record(values map[string]string) string {
	delete(values, backend.Password)
	text := []byte(os.Expand(settingsRecord, func(key string) string {
		defer delete(values, key)
		if key == "internal" {
			return cmp.Or(values[key], "false")
		}
		return strconv.Quote(values[key])
	}))
	for _, key := range slices.Sorted(maps.Keys(values)) {
		text = fmt.Appendf(text, " %s=%q", key, values[key])
	}
	return string(text)
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:16])
}

func (f tokenFile) read() savedToken {
	var saved savedToken
	if data, err := textfile.ReadBytes(f.path, textfile.MaxMiB); err == nil {
		_ = json.Unmarshal(data, &saved)
	}
	return saved
}

func (f tokenFile) Load() []byte {
	if saved := f.read(); !f.unread && saved.Version == tokenFormat && saved.Settings == f.settings {
		return saved.Token
	}
	return nil
}

func (f tokenFile) Save(token []byte) {
	if f.path == "" || f.read().Version > tokenFormat {
		return
	}
	if len(token) == 0 {
		_ = os.Remove(f.path)
		return
	}
	data, err := json.Marshal(savedToken{tokenFormat, f.settings, token})
	if err == nil && os.MkdirAll(filepath.Dir(f.path), 0o700) == nil {
		_ = durable.WriteFile(f.path, data, 0o600)
	}
}
