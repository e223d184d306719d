package rcloneconf

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"gopkg.in/ini.v1"

	"ferry/internal/base/lazy"
	"ferry/internal/remote/openstack"
)

// options are the settings of one section, as rclone would find them.
type options struct {
	name, kind string
	values     map[string]string // as the file has them
	misspelt   map[string]string // by the right spelling
	taken      map[string]bool
	usable     bool // by rclone itself
	err        error
}

func newOptions(file *ini.File, section *ini.Section) *options {
	o := &options{name: section.Name(), values: map[string]string{}, misspelt: map[string]string{}, taken: map[string]bool{"description": true}}
	for name, more := o.name, true; more; { // [a.b] has what it lacks from [a]
		if from, err := file.GetSection(name); err == nil {
			for _, key := range from.Keys() {
				right := openstack.Key(key.Name())
				if _, has := o.values[right]; !has {
					if o.values[right] = key.Value(); right != key.Name() {
						o.misspelt[right] = key.Name()
					}
				}
			}
		}
		dot := strings.LastIndexByte(name, '.')
		name, more = name[:max(dot, 0)], dot > 0
	}
	if o.usable = o.values["type"] != "" && o.misspelt["type"] == "" && !strings.HasPrefix(o.values["type"], `"`); !o.usable {
		clear(o.misspelt) // rclone cannot use the section, so there is no reading to differ from
		for key, value := range o.values {
			if len(value) > 1 && value[0] == '"' && value[len(value)-1] == '"' {
				o.values[key] = value[1 : len(value)-1]
			}
		}
	}
	o.kind = strings.ToLower(o.take("type"))
	return o
}

var (
	comment   = lazy.Regexp(`\s+[#;].*`)
	reference = lazy.Regexp(`%\([^)]+\)s`)
	oneWord   = []string{"type", "provider", "endpoint", "auth", "auth_version", "env_auth", "endpoint_type", "force_path_style"}
)

// take returns a setting, and notes that it is dealt with.
func (o *options) take(key string) string {
	o.taken[key] = true
	for _, variable := range []string{"RCLONE_CONFIG_" + o.name + "_" + key, "RCLONE_" + o.kind + "_" + key} {
		if value, set := os.LookupEnv(strings.ToUpper(variable)); set {
			return value
		}
	}
	value := o.values[key]
	if spelled := o.misspelt[key]; spelled != "" {
		o.err = cmp.Or(o.err, fmt.Errorf("rclone does not read %.40s; write it as %s, or remove it", spelled, key))
	} else if reference().MatchString(value) {
		o.err = cmp.Or(o.err, fmt.Errorf("its %s refers to another key by %%(name)s; write the value out", key))
	}
	if slices.Contains(oneWord, key) { // in other values, rclone takes a # for a letter
		value = comment().ReplaceAllString(value, "")
	}
	return value
}

var off = lazy.Regexp(`(?i)^(false|f|0|no|n|off)$`)

func isOff(value string) bool { return off().MatchString(value) }

func (o *options) isOn(key string) bool {
	value := o.take(key)
	return value != "" && !isOff(value)
}

// refuse names the first of the keys that is in use.
func (o *options) refuse(keys ...string) error {
	for _, key := range keys {
		if o.isOn(key) {
			return fmt.Errorf("ferry cannot follow its %s; if you can do without that, use `ferry remote add`", key)
		}
	}
	return nil
}

func (o *options) leftOut() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(o.values)), func(key string) bool {
		return o.taken[key] || o.values[key] == "" || key == "acl" && o.values[key] == "private"
	})
}
