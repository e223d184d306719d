package backend_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/adrg/xdg"

	"ferry/client"
	"ferry/config"
	"ferry/internal/backend"
	"ferry/internal/cli"
	"ferry/internal/remote"
	"ferry/internal/test/memstore"
)

var update = flag.Bool("update", false, "rewrite the key tables of docs/config.md")

func keyTables() string {
	var b strings.Builder
	for _, d := range backend.All {
		fmt.Fprintf(&b, "\n### `type = %q`\n\n| Key | Meaning |\n|---|---|\n", d.Type)
		for _, key := range d.Keys {
			about := key.About()
			if key.Switch != nil {
				about = "if `true`: " + about
			} else if key.Required != "" {
				about += ". Required"
			}
			fmt.Fprintf(&b, "| `%s` | %s%s |\n", key.Name, strings.ToUpper(about[:1]), about[1:])
		}
	}
	return b.String()
}

func TestConfigPageIsCurrent(t *testing.T) {
	const path, start, end = "../../docs/config.md", "<!-- Made by: go test ./internal/backend -update -->\n", "\n<!-- End of what is made. -->"
	data, err := os.ReadFile(path)
	head, rest, _ := strings.Cut(strings.ReplaceAll(string(data), "\r\n", "\n"), start)
	tables, tail, found := strings.Cut(rest, end)
	switch {
	case err != nil || !found:
		t.Fatalf("docs/config.md has no place for the key tables: %v", err)
	case *update:
		if err := os.WriteFile(path, []byte(head+start+keyTables()+end+tail), 0o644); err != nil {
			t.Fatal(err)
		}
	case tables != keyTables():
		t.Error("docs/config.md is stale; run: go test ./internal/backend -update")
	}
}

func TestEachTypeHasItsFieldsAndItsDriver(t *testing.T) {
	kinds := map[string]reflect.Kind{}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[config.Remote]()) {
		if key, _, _ := strings.Cut(field.Tag.Get("toml"), ","); key != "" && key != "type" {
			kinds[key] = field.Type.Kind()
		}
	}
	described := map[string]reflect.Kind{}
	for _, d := range backend.All {
		if remote.Drivers[config.Type(d.Type)].Open == nil {
			t.Errorf("remote.Drivers cannot open %s", d.Type)
		}
		for _, key := range d.Keys {
			if described[key.Name] = reflect.String; key.Switch != nil {
				described[key.Name] = reflect.Bool
			}
		}
	}
	if !reflect.DeepEqual(kinds, described) {
		t.Errorf("config.Remote has\n%v\nand the descriptions have\n%v", kinds, described)
	}
}

// The form's half of this is in ui/internal/connect.
func TestANewTypeIsOneDescription(t *testing.T) {
	store, before := memstore.New(memstore.Quirks{}), backend.All
	backend.All = append(slices.Clone(before), backend.Description{Type: "memory", Title: "Memory", Keys: []backend.Key{
		{Name: "region", Arg: "BANK", Help: "the bank", Required: "a bank", Choices: []string{"low", "high"}},
	}})
	remote.Drivers["memory"] = remote.Driver{Open: func(*remote.Login) (client.Store, error) { return store, nil }}
	t.Cleanup(func() {
		backend.All = before
		delete(remote.Drivers, "memory")
	})

	for want, r := range map[string]config.Remote{
		"region: missing; set it to a bank":     {Type: "memory"},
		`"hig" is not one of low, high`:         {Type: "memory", Region: "hig"},
		`url: has no meaning for type "memory"`: {Type: "memory", Region: "low", URL: "host"},
	} {
		if _, err := r.Normalize(""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	add, _, _ := cli.Command().Find([]string{"remote", "add"})
	if help := add.Flags().FlagUsages(); !strings.Contains(help, "Memory: the bank: low, high") || !strings.Contains(help, ", memory") {
		t.Errorf("the flags are\n%s", help)
	}
	if page := keyTables(); !strings.Contains(page, "| `region` | The bank: `low`, `high`. Required |") {
		t.Errorf("the page is\n%s", page)
	}

	path := filepath.Join(t.TempDir(), "config.toml")
	t.Cleanup(xdg.Reload)
	t.Setenv("XDG_STATE_HOME", t.TempDir())
	xdg.Reload()
	for _, args := range []string{"remote add m --type Memory --region HIGH", "mkdir m:/made"} {
		if status := cli.Run(append([]string{"--config", path}, strings.Fields(args)...)); status != 0 {
			t.Fatalf("%s: exit status %d", args, status)
		}
	}
	if cfg, err := config.Load(path); err != nil || cfg.Remotes["m"] != (config.Remote{Type: "memory", Region: "high"}) {
		t.Errorf("saved %+v, %v", cfg.Remotes, err)
	}
	if _, err := store.Stat(t.Context(), "/made"); err != nil {
		t.Error(err)
	}
	if cli.Run([]string{"--config", path, "remote", "add", "m", "--update", "--plain-text"}) != 2 {
		t.Error("a type with no secret took one")
	}
}
