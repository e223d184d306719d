package server

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"ferry/internal/originwire"
)

// args are a call's parameters by lower-case name. One that is null is left
// out. Numbers and booleans may come as strings.
type args map[string]json.RawMessage

// textParams and flagParams are checked when they are bound. Numbers are left
// to the calls, which have codes of their own for a bad one.
var (
	textParams = []string{"username", "password", "subdir", "path", "oldpath", "newpath", "uri", "content_type"}
	flagParams = []string{"detail", "stat"}
)

func badParams(format string, a ...any) error {
	return &originwire.Fault{Code: originwire.CodeBadParams, Message: "Bad parameters: " + fmt.Sprintf(format, a...)}
}

// bind matches named or positional params with a [method]'s list of them.
func bind(spec string, params json.RawMessage) (args, error) {
	names := strings.Fields(strings.ToLower(strings.ReplaceAll(spec, "?", "")))
	bound, err := byName(names, params)
	if err != nil {
		return nil, err
	}
	for i, declared := range strings.Fields(spec) {
		name := names[i]
		given := bound.has(name)
		if string(bound[name]) == "null" {
			delete(bound, name)
		}
		switch _, isFlag := parseFlag(bound.text(name)); {
		case !bound.has(name):
			// A null token is what a refused login returns, and is merely invalid.
			if !strings.HasSuffix(declared, "?") && (!given || name != "token") {
				return nil, badParams("%s is missing", declared)
			}
		case slices.Contains(textParams, name) && !isText(bound[name]):
			return nil, badParams("%s must be a string of Unicode text", name)
		case slices.Contains(flagParams, name) && !isFlag:
			return nil, badParams("%s must be true or false", name)
		}
	}
	return bound, nil
}

func byName(names []string, params json.RawMessage) (args, error) {
	var list []json.RawMessage
	var named map[string]json.RawMessage
	bound := args{}
	switch {
	case len(params) == 0:
	case json.Unmarshal(params, &list) == nil:
		if len(list) > len(names) {
			return nil, badParams("the call takes at most %d", len(names))
		}
		for i, value := range list {
			bound[names[i]] = value
		}
	case json.Unmarshal(params, &named) == nil:
		for name, value := range named {
			if name = strings.ToLower(name); !slices.Contains(names, name) || bound.has(name) {
				return nil, badParams("the call takes only %s, each once", strings.Join(names, ", "))
			}
			bound[name] = value
		}
	default:
		return nil, badParams("params must be an array or an object")
	}
	return bound, nil
}

// isText refuses half a surrogate pair, which would decode to U+FFFD and so
// name another file than the caller meant.
func isText(value json.RawMessage) bool {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return false
	}
	const replacement = string(utf8.RuneError)
	escapes := bytes.ToLower(bytes.ReplaceAll(value, []byte(`\\`), []byte("_")))
	return strings.Count(text, replacement) == bytes.Count(value, []byte(replacement))+bytes.Count(escapes, []byte(`\ufffd`))
}

func (a args) has(name string) bool { return a[name] != nil }

// text returns a string's content, or any other value as it was written.
func (a args) text(name string) string {
	var text string
	if json.Unmarshal(a[name], &text) != nil {
		return string(a[name])
	}
	return text
}

func (a args) flag(name string) bool {
	value, _ := parseFlag(a.text(name))
	return value
}

// number returns a whole number from 0 to most, or fallback if there is none.
func (a args) number(name string, fallback, most int64) (int64, bool) {
	if a.text(name) == "false" && name == "cookie" {
		return 0, true // the guide's samples start a listing this way
	}
	return parseNumber(a.text(name), fallback, most)
}

func parseNumber(text string, fallback, most int64) (int64, bool) {
	if text == "" {
		return fallback, true
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		// Scripts pass times with a fraction.
		f, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(f) || f < 0 || f > 1<<53 {
			return 0, false
		}
		n = int64(f)
	}
	return n, 0 <= n && n <= most
}

func parseFlag(text string) (value, ok bool) {
	switch strings.ToLower(text) {
	case "true", "yes", "1":
		return true, true
	case "false", "no", "0":
		return false, true
	}
	return false, false
}
