package release

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func lines(text string) []string { return strings.Split(strings.TrimSpace(text), "\n") }

func readLines(t testing.TB, file string) []string { return lines(string(readFile(t, file))) }

func writeLines(t testing.TB, file string, lines []string) {
	writeFile(t, file, []byte(strings.Join(lines, "\n")+"\n"))
}

// checkFacts fails for each line of a release's file that is no longer
// observed. So adding passes, and removing or changing does not.
func checkFacts(t *testing.T, file string, observed []string) {
	t.Helper()
	observed = slices.Compact(slices.Sorted(slices.Values(observed)))
	if _, err := os.Stat(file); err != nil && strings.HasPrefix(file, filepath.Join("testdata", *record)) && *record != "" {
		writeLines(t, file, observed)
	}
	for _, fact := range readLines(t, file) {
		if !slices.Contains(observed, fact) {
			t.Errorf("no longer so: %s", fact)
		}
	}
}

// keepFacts checks the file of that name in every release.
func keepFacts(t *testing.T, name string, observed []string) {
	check := func(t *testing.T, file string) { checkFacts(t, file, observed) }
	eachSample(t, name, check, check)
}

// leaves gives a line for each value in a JSON text: its path, and what describe says of it.
func leaves(t testing.TB, label string, text []byte, describe func(path string, value any) string) (facts []string) {
	t.Helper()
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for key, member := range value {
				walk(path+"."+key, member)
			}
		case []any:
			for _, item := range value {
				walk(path+"[]", item)
			}
		default:
			facts = append(facts, fmt.Sprintf("%s %s %s", label, path, describe(path, value)))
		}
	}
	var root any
	if err := json.Unmarshal(text, &root); err != nil {
		t.Fatalf("%s: %v in %q", label, err, text)
	}
	walk("", root)
	return facts
}

func byValue(_ string, value any) string {
	text, _ := json.Marshal(value) // it came from JSON
	return "= " + string(text)
}

func byType(_ string, value any) string {
	switch value.(type) {
	case string:
		return "is a string"
	case float64:
		return "is a number"
	case bool:
		return "is a boolean"
	}
	return "is null"
}

func marshal[T any](t testing.TB, value T) []byte {
	text, err := json.Marshal(value)
	must(t, err)
	return text
}

func isUnset(fact string) bool {
	return slices.ContainsFunc([]string{`= ""`, "= false", "= null"}, func(zero string) bool { return strings.HasSuffix(fact, zero) })
}
