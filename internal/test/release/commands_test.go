package release

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*)  +[A-Z]`)
	helpFlag    = regexp.MustCompile(`(?m)^ +(-\w, )?(--[a-z-]+)(?: (\w+))?  `)
)

// flagValues pins a flag's type by values that it takes, for each word that help has for a type.
var flagValues = map[string][]string{
	"N": {"3"}, "SIZE": {"5MiB", "8000000"}, "DURATION": {"1h30m", "7d"}, "GLOB": {"*.tmp"},
	"POLICY": {"ask", "skip", "overwrite", "newer", "keep-both"}, "ADDR": {"127.0.0.1:0"},
	"TYPE": {"origin", "swift", "s3"}, "WAY": {"login", "signed", "agent", "keystone", "rackspace", "v1"},
}

// Each line of the sample is a command, alone or with one flag: "-r, --recursive" or "--parallel=3".
func TestCommandsAndFlags(t *testing.T) {
	t.Parallel()
	eachSample(t, "commands.txt", func(t *testing.T, sample string) {
		writeLines(t, sample, newHome(t).usages("ferry"))
	}, func(t *testing.T, sample string) {
		h := newHome(t)
		for _, usage := range readLines(t, sample) {
			if !h.accepts(usage) {
				t.Errorf("no longer accepted: %s", usage)
			}
		}
	})
}

func (h *home) usages(command string) []string {
	help := h.ferry(append(strings.Fields(command)[1:], "--help")...)
	usages := []string{command}
	for _, match := range helpFlag.FindAllStringSubmatch(help, -1) {
		usage, kind := command+" "+match[1]+match[2], match[3]
		if kind == "" {
			usages = append(usages, usage)
		} else if flagValues[kind] == nil {
			usages = append(usages, usage+"=text")
		}
		for _, value := range flagValues[kind] {
			if h.accepts(usage + "=" + value) {
				usages = append(usages, usage+"="+value)
			}
		}
	}
	_, commands, _ := strings.Cut(help, "Available Commands:")
	for _, match := range helpCommand.FindAllStringSubmatch(commands, -1) {
		usages = append(usages, h.usages(command+" "+match[1])...)
	}
	return usages
}

// accepts relies on flags being parsed before help is given. A switch that has
// come to need a value swallows --help.
func (h *home) accepts(usage string) bool {
	command, _, _ := strings.Cut(usage, " -")
	args := strings.Fields(usage)[1:]
	var shorthand string
	if at := slices.IndexFunc(args, func(arg string) bool { return strings.HasSuffix(arg, ",") }); at >= 0 {
		shorthand, _, _ = strings.Cut(args[at]+" "+args[at+1], "=")
		args = slices.Delete(args, at, at+1)
	}
	help, _, status := h.try(append(args, "--help")...)
	return status == 0 && strings.Contains(help, shorthand) && regexp.MustCompile(`Usage:\n  `+command+`\s`).MatchString(help)
}

func TestExitCodes(t *testing.T) {
	t.Parallel()
	h := newHome(t)
	writeFile(t, h.path("a"), []byte("one"))
	writeFile(t, h.path("b"), []byte("other"))
	writeFile(t, h.path("folder/c"), nil)
	writeFile(t, h.path("misspelt.toml"), []byte("[ui]\nthem = 'dark'\n"))
	writeFile(t, h.path("newer.toml"), []byte("version = 1000\n"))
	var facts []string
	for _, line := range []string{
		"--version", "ls", "stat a", "cat a", "cp a builtin:/a", "mv builtin:/a builtin:/b", "mkdir builtin:/d", "sync folder builtin:/d",
		"set-time 2026-01-31 builtin:/b", "set-type text/plain builtin:/b", "url builtin:/b", "uploads builtin:", "rm -r builtin:/d",
		"resume", "resume --list", "remote list", "completion bash", "cp --on-conflict skip a b",
		"ls missing", "stat missing", "cat missing", "cp missing x", "mv missing x", "rm missing", "sync missing x", "cp a b", "rm folder", "cp folder x",
		"ls --no-such-flag", "cp a", "ls unknown:/", "cp --parallel many a x", "cp --on-conflict maybe a x", "set-time never a",
		"remote remove unknown", "--config misspelt.toml ls", "--config newer.toml ls", "--config missing.toml ls",
	} {
		_, _, status := h.try(strings.Fields(line)...)
		facts = append(facts, strconv.Itoa(status)+" from ferry "+line)
	}
	keepFacts(t, "exit-codes.txt", facts)
}
