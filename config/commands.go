package config

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"ferry/keymap"
)

// Command is one [commands.NAME] table.
type Command struct {
	Run     string   `toml:"run"` // for the shell, with {file}, {files}, {dir} and {other}
	Key     []string `toml:"key"`
	NoPause bool     `toml:"no_pause"` // go back to the browser at once, unless it fails
}

func (c *Config) checkCommands() error {
	for _, name := range slices.Sorted(maps.Keys(c.Commands)) {
		if strings.TrimSpace(c.Commands[name].Run) == "" {
			return under("commands", under(name, errors.New(`needs something to run, such as run = "ffprobe {file}"`)))
		}
	}
	return nil
}

// Keymap returns the browser's keys, with the user's changes and commands.
func (c *Config) Keymap() (*keymap.Map, error) {
	var commands []keymap.Command
	for _, name := range slices.Sorted(maps.Keys(c.Commands)) {
		command := c.Commands[name]
		commands = append(commands, keymap.Command{Name: name, Run: command.Run, Keys: command.Key, NoPause: command.NoPause})
	}
	return keymap.WithCommands(c.Keys, commands)
}
