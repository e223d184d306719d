package release

import (
	"os"
	"strings"
	"testing"
	"time"
)

func TestJSONOutput(t *testing.T) {
	t.Parallel()
	s := newHome(t).serve()
	s.failedUpload("failed")
	for _, name := range []string{"tree/file.txt", "tree/not-utf8-\xff"} {
		writeFile(t, s.path(name), []byte("content"))
		must(t, os.Chtimes(s.path(name), time.Time{}, sampleTime))
	}
	must(t, os.Mkdir(s.path("tree/folder"), 0o700))
	must(t, os.Symlink("file.txt", s.path("tree/link")))
	s.ferry("cp", "tree/file.txt", "r:/folder/")

	var facts []string
	for command, describe := range map[string]func(string, any) string{
		"ls --json tree": byType, "uploads --json r:": byType, "stat --json r:/folder": byType,
		"ls --json r:/folder": byValue, "stat --json r:/folder/file.txt": byValue,
	} {
		for _, line := range lines(s.ferry(strings.Fields(command)...)) {
			facts = append(facts, leaves(t, command, []byte(line), describe)...)
		}
	}
	keepFacts(t, "json.txt", facts)
}
