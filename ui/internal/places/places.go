// Package places keeps the bookmarks and the last run's tabs between runs.
package places

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/gofrs/flock"

	"ferry/client"
	"ferry/internal/base/durable"
)

const version = 1

// Places is what is kept.
type Places struct {
	Bookmarks []client.Location
	Last      []client.Location // of the left and the right pane, or none
	tabs      []storedTab
}

// stored is the file. Its locations are quoted as Go does it, because JSON
// cannot hold a name that is not UTF-8.
type stored struct {
	Version   int      `json:"version"`
	Bookmarks []string `json:"bookmarks"`
	Last      []string `json:"last"`

	// A ferry that knows no tabs goes by Last, and drops these when it writes.
	Tabs []storedTab `json:"tabs,omitempty"`
}

func path(stateDir string) string { return filepath.Join(stateDir, "places.json") }

// Load reads the places. Having none yet is no error.
func Load(stateDir string) (Places, error) {
	data, err := os.ReadFile(path(stateDir))
	if errors.Is(err, fs.ErrNotExist) {
		return Places{}, nil
	} else if err != nil {
		return Places{}, err
	}
	var s stored
	if err := json.Unmarshal(data, &s); err != nil {
		return Places{}, fmt.Errorf("%s is damaged (%w); mend or remove it", path(stateDir), err)
	} else if s.Version > version {
		return Places{}, fmt.Errorf("%s was written by a newer ferry; upgrade, or remove it", path(stateDir))
	}
	return Places{decode(s.Bookmarks), decode(s.Last), s.Tabs}, nil
}

// Edit changes the places, without losing what other processes do to them.
func Edit(stateDir string, change func(*Places)) error {
	if err := os.MkdirAll(stateDir, 0o700); err != nil {
		return err
	}
	lock := flock.New(path(stateDir) + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	p, err := Load(stateDir)
	if err != nil {
		return err
	}
	change(&p)
	data, err := json.MarshalIndent(stored{version, encode(p.Bookmarks), encode(p.Last), p.tabs}, "", "  ")
	if err != nil {
		return err
	}
	return durable.WriteFile(path(stateDir), append(data, '\n'), 0o600)
}

func encode(locations []client.Location) (texts []string) {
	for _, loc := range locations {
		quoted := strconv.Quote(loc.String())
		texts = append(texts, quoted[1:len(quoted)-1])
	}
	return texts
}

func decode(texts []string) (locations []client.Location) {
	for _, text := range texts {
		if plain, err := strconv.Unquote(`"` + text + `"`); err == nil {
			text = plain
		}
		if loc, err := client.ParseLocation(text); err == nil {
			locations = append(locations, loc)
		}
	}
	return locations
}
