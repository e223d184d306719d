package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"ferry/internal/base/suggest"
)

// setting is a field of a table, under its key in the file.
type setting struct {
	key   string
	value reflect.Value
}

func settings(table reflect.Value) []setting {
	var all []setting
	for _, field := range reflect.VisibleFields(table.Type()) {
		if !field.Anonymous {
			key, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
			all = append(all, setting{key, table.FieldByIndex(field.Index)})
		}
	}
	return all
}

func keysOf(table reflect.Type) []string {
	var keys []string
	for _, s := range settings(reflect.Zero(table)) {
		keys = append(keys, s.key)
	}
	return keys
}

// decode stores a parsed value. Unlike the library's decoder, it takes "4" for
// 4 and one key for a list of one, and its errors do not quote the value.
func decode(into reflect.Value, value any) error {
	switch into.Kind() {
	case reflect.Struct, reflect.Map:
		return decodeTable(into, value)
	case reflect.Slice:
		return decodeList(into, value)
	case reflect.String:
		if into.Type() == reflect.TypeFor[DeleteLimit]() {
			break
		}
		text, ok := value.(string)
		if !ok {
			return errors.New("must be text in quotes")
		}
		into.SetString(text)
		return nil
	}
	switch value.(type) {
	case string, int64, float64, bool:
		return decodeScalar(into, strings.TrimSpace(fmt.Sprint(value)))
	}
	return errors.New("must be a single value")
}

func decodeScalar(into reflect.Value, text string) error {
	switch into.Interface().(type) {
	case Size:
		size, err := ParseSize(text)
		into.SetInt(int64(size))
		return err
	case DeleteLimit:
		number, percent := strings.CutSuffix(text, "%")
		if n, err := strconv.ParseUint(number, 10, 31); err != nil || percent && n > 100 {
			return errors.New(`must be a number of files, or a share such as "20%"`)
		}
		into.SetString(text)
	case bool:
		text = strings.ToLower(text)
		yes := slices.Contains([]string{"true", "yes", "on", "1"}, text)
		if !yes && !slices.Contains([]string{"false", "no", "off", "0"}, text) {
			return errors.New("must be true or false")
		}
		into.SetBool(yes)
	default:
		number, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return errors.New("must be a whole number, 0 or more")
		}
		into.SetInt(int64(number))
	}
	return nil
}

func decodeList(into reflect.Value, value any) error {
	items, ok := value.([]any)
	if !ok {
		items = []any{value}
	}
	into.Set(reflect.MakeSlice(into.Type(), len(items), len(items)))
	for i, item := range items {
		if err := decode(into.Index(i), item); err != nil {
			return err
		}
	}
	return nil
}

func decodeTable(into reflect.Value, value any) error {
	table, ok := value.(map[string]any)
	if !ok {
		return errors.New("must be a table, such as [remotes.NAME] or [ui]")
	}
	decodeKey := decodeField
	if into.Kind() == reflect.Map {
		into.Set(reflect.MakeMap(into.Type()))
		decodeKey = decodeEntry
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if err := decodeKey(into, key, table[key]); err != nil {
			return under(key, err)
		}
	}
	return nil
}

func decodeEntry(into reflect.Value, key string, value any) error {
	entry := reflect.New(into.Type().Elem()).Elem()
	if err := decode(entry, value); err != nil {
		return err
	}
	into.SetMapIndex(reflect.ValueOf(key), entry)
	return nil
}

func decodeField(into reflect.Value, key string, value any) error {
	for _, s := range settings(into) {
		if s.key == key {
			return decode(s.value, value)
		}
	}
	for _, home := range []struct {
		name  string
		table reflect.Type
	}{
		{"[remotes.NAME]", reflect.TypeFor[Remote]()},
		{"[transfer]", reflect.TypeFor[Transfer]()},
		{"[ui]", reflect.TypeFor[UI]()},
		{"[serve]", reflect.TypeFor[Serve]()},
	} {
		if _, isTable := value.(map[string]any); !isTable && into.Type() != reflect.TypeFor[User]() && slices.Contains(keysOf(home.table), key) {
			return fmt.Errorf("unknown key here; it belongs under %s", home.name)
		}
	}
	return fmt.Errorf("unknown key; the nearest known key is %q", suggest.Nearest(key, keysOf(into.Type())))
}

var sizeSyntax = regexp.MustCompile(`^(\d+(?:\.\d+)?|\.\d+)\s*(?:([kmgt])(i?b?)|b|bytes?)?(?:/s)?$`)

// ParseSize reads a size such as "8M", "8 MB", "8MiB" or "1.5g/s". As in the
// GNU tools, M and MiB count in 1024s and MB in 1000s.
func ParseSize(text string) (Size, error) {
	match := sizeSyntax.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(text), " ")))
	if match == nil {
		return 0, fmt.Errorf("%.40q is not a size; write one such as 8MiB, 1.5G or 500 kB", text)
	}
	size, err := strconv.ParseFloat(match[1], 64)
	if prefix := match[2]; prefix != "" {
		base := 1024.0
		if match[3] == "b" {
			base = 1000
		}
		size *= math.Pow(base, float64(1+strings.Index("kmgt", prefix)))
	} else if size != math.Trunc(size) {
		return 0, fmt.Errorf("%.40q needs a unit, such as MiB", text)
	}
	if err != nil || size >= math.MaxInt64 {
		return 0, fmt.Errorf("%.40q is too large a size", text)
	}
	return Size(math.Ceil(size - 1e-6)), nil // a tiny size must not become 0, which means the default
}
