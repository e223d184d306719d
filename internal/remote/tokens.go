package remote

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/adrg/xdg"

	"ferry/config"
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
	remote.Password = "" // a digest of it could be guessed at leisure
	return tokenFile{
		path:     filepath.Join(xdg.StateHome, "ferry", "tokens", digest(configPath+"\x00"+name)),
		settings: digest(describe(remote)),
	}
}

// describe leaves out the unset keys that are newer than the token's format, so
// that a new key does not cost every user a login.
func describe(remote config.Remote) string {
	last, _ := reflect.TypeOf(remote).FieldByName("SessionTokenEnv")
	var parts []string
	for field, value := range reflect.ValueOf(remote).Fields() {
		if field.Index[0] <= last.Index[0] || !value.IsZero() {
			parts = append(parts, fmt.Sprintf("%s:%#v", field.Name, value))
		}
	}
	return "config.Remote{" + strings.Join(parts, ", ") + "}"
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
