package config

import (
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
)

func setRegion(old *Remote) (*Remote, error) {
	changed := Remote{Type: S3}
	if old != nil {
		changed = *old
	}
	changed.Region, changed.Profile = "new", ""
	return &changed, nil
}

func remove(*Remote) (*Remote, error) { return nil, nil }

func TestEditKeepsTheRest(t *testing.T) {
	for _, c := range []struct {
		name, before, after string
		change              func(*Remote) (*Remote, error)
	}{
		{"a", "# café\n[ui]\nascii = true", "# café\n[ui]\nascii = true\n\n[remotes.a]\ntype = \"s3\"\nregion = \"new\"\n", setRegion},
		{"a.b", "# x\n", "# x\n\n[remotes.\"a.b\"]\ntype = \"s3\"\nregion = \"new\"\n", setRegion},
		{
			"a", "[remotes.a] # mine\n  type = 'S3'\n  ca_file = '~/ca'\n  profile = 'p' # why\n\n# next\n[ui]\n",
			"[remotes.a] # mine\n  type = 'S3'\n  ca_file = '~/ca'\n  profile = 'p' # why\n  region = \"new\"\n\n# next\n[ui]\n",
			func(old *Remote) (*Remote, error) {
				changed := *old
				changed.Region = "new"
				return &changed, nil
			},
		},
		{"a", "[remotes.a]\ntype='s3'\nregion = '''\nold''' # x\nprofile = 'p'\n", "[remotes.a]\ntype='s3'\nregion = \"new\" # x\n", setRegion},
		{"a", "[remotes]\na.type = 's3'\nb.type = 's3'\n", "[remotes]\na.type = 's3'\na.region = \"new\"\nb.type = 's3'\n", setRegion},
		{"a", "[remotes]\na = {type = 's3'}\n", "[remotes]\n\n[remotes.a]\ntype = \"s3\"\nregion = \"new\"\n", setRegion},
		{"a", "# top\n\n[remotes.a]\ntype = 's3'\n\n# b's\n[remotes.b]\ntype = 's3'\n", "# top\n\n# b's\n[remotes.b]\ntype = 's3'\n", remove},
		{"a", "[remotes.a]\ntype = 's3' # keep\n[ui]\n", "# keep\n[ui]\n", remove},
	} {
		for format, save := range savedAs {
			path := fileWith(t, save(c.before))
			err := EditRemote(t.Context(), path, c.name, c.change)
			if got, _ := os.ReadFile(path); err != nil || string(got) != save(c.after) {
				t.Errorf("%s: %q became %q, %v", format, c.before, got, err)
			}
		}
	}
}

func TestEditRefusesWhatItCannotDoSafely(t *testing.T) {
	for _, before := range []string{"remotes = { b = { type = 's3' } }\n", "version = 2\n", "[broken\n"} {
		path := fileWith(t, before)
		err := EditRemote(t.Context(), path, "a", setRegion)
		if got, _ := os.ReadFile(path); err == nil || string(got) != before {
			t.Errorf("%q became %q, %v", before, got, err)
		}
	}
}

func TestEditKeepsValuesAsText(t *testing.T) {
	path, want := fileWith(t, ""), Remote{Type: S3, Secret: Secret{Password: " \"\\\n[ui]\x1b é#"}}
	if err := EditRemote(t.Context(), path, "a", func(*Remote) (*Remote, error) { return &want, nil }); err != nil {
		t.Fatal(err)
	}
	if cfg, err := Load(path); err != nil || cfg.Remotes["a"] != want {
		t.Errorf("got %+v, %v", cfg, err)
	}
}

func TestEditsAtOnceAllLand(t *testing.T) {
	path := fileWith(t, "# mine\n")
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			if err := EditRemote(t.Context(), path, "r"+strconv.Itoa(i), setRegion); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if got, _ := os.ReadFile(path); strings.Count(string(got), "[remotes.") != 8 {
		t.Errorf("the file is\n%s", got)
	}
}
