// Package sshconfig finds the hosts that the user's ssh config names. What they mean is left to ssh.
package sshconfig

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/shlex"

	"ferry/internal/base/textfile"
)

// Hosts returns the names in the Host lines of ~/.ssh/config and of the files
// that it includes, sorted and without patterns.
func Hosts() (hosts []string) {
	home, err := os.UserHomeDir()
	if err != nil {
		return nil
	}
	dir := filepath.Join(home, ".ssh")
	files := []string{filepath.Join(dir, "config")}
	for i := 0; i < len(files); i++ {
		text, _ := textfile.ReadBytes(files[i], textfile.MaxMiB) // ssh reports what is wrong with its files
		for line := range strings.Lines(string(text)) {
			switch keyword, args := parse(line); keyword {
			case "host":
				hosts = append(hosts, slices.DeleteFunc(args, func(name string) bool { return strings.ContainsAny(name, "*?!") })...)
			case "include":
				for _, pattern := range args {
					found, _ := filepath.Glob(textfile.PathFrom(dir, pattern))
					files = append(files, slices.DeleteFunc(found, func(file string) bool { return slices.Contains(files, file) })...)
				}
			}
		}
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}

func parse(line string) (keyword string, args []string) {
	line = strings.TrimSpace(line)
	end := strings.IndexAny(line, " \t=")
	if end < 0 {
		return "", nil
	}
	args, _ = shlex.Split(strings.TrimLeft(line[end:], " \t="))
	return strings.ToLower(line[:end]), args
}
