package history

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"
)

func run(t *testing.T, shelf Shelf, id, state string, files ...File) {
	log := shelf.Log(Job{ID: id, Started: time.Now(), Op: "copy"}, func(err error) { t.Error(err) })
	for _, file := range files {
		log.Add(file)
	}
	log.End(state)
}

// The sample is format 1, cut short by a kill.
func TestAKilledJobIsReadAndGoesOn(t *testing.T) {
	shelf := Shelf{t.TempDir(), 10, 1 << 20}
	sample := "job\t5\tmove\t\"/d\"\t\"r:/e\"\t1\nrun\n" +
		"file\t7\tmoved\t3\t\"ab\"\t\"/d/\\t\\n\\xff\"\t\"r:/e/x\"\t\"\"\n" +
		"file\t8\tfailed\t0\t\"\"\t\"/d/b\"\t\"\"\t\"no space\"\n" +
		"file\t9\tmoved\t4\t\"cd\"\t\"/d/c"
	if err := os.WriteFile(shelf.path("id"), []byte(sample), 0o600); err != nil {
		t.Fatal(err)
	}
	want := Job{ID: "id", Started: time.Unix(0, 5), Op: "move", From: "/d", To: "r:/e", Sources: 1, Files: 1, Bytes: 3, Failed: 1}
	if jobs, err := shelf.Jobs(""); err != nil || !reflect.DeepEqual(jobs, []Job{want}) {
		t.Errorf("got %+v, %v", jobs, err)
	}
	first := File{Time: time.Unix(7, 0), Result: "moved", Size: 3, SHA256: "ab", From: "/d/\t\n\xff", To: "r:/e/x"}
	again, second := first, File{Time: time.Unix(20, 0), Result: "moved", Size: 1, From: "/d/b", To: "r:/e/b"}
	again.Time = second.Time
	run(t, shelf, "id", "done", again, second)
	want.State, want.Files, want.Bytes, want.Failed = "done", 2, 4, 0
	if job, files, err := shelf.Read("id"); err != nil || job != want || !slices.Equal(files, []File{first, second}) {
		t.Errorf("got %+v, %+v, %v", job, files, err)
	}
}

func TestTheOldestJobsGo(t *testing.T) {
	for want, shelf := range map[string]Shelf{"[4 3 2]": {MostJobs: 3, MostBytes: 1 << 20}, "[4 3]": {MostJobs: 9, MostBytes: 2500}, "[4]": {MostJobs: 9, MostBytes: 1}} {
		shelf.Dir = t.TempDir()
		newer := filepath.Join(shelf.Dir, "other.v2")
		if err := os.WriteFile(newer, make([]byte, 5000), 0o600); err != nil {
			t.Fatal(err)
		}
		for i := range int64(5) {
			_ = os.Remove(filepath.Join(shelf.Dir, "pruned"))
			run(t, shelf, fmt.Sprint(i), "done", File{Result: "copied", From: fmt.Sprintf("%1000d", i)})
			_ = os.Chtimes(shelf.path(fmt.Sprint(i)), time.Time{}, time.Unix(1000+i, 0))
		}
		ids, _ := shelf.ids()
		if slices.Reverse(ids); fmt.Sprint(ids) != want {
			t.Errorf("%v are left, want %s", ids, want)
		}
		if err := shelf.Clear(); err != nil {
			t.Error(err)
		} else if _, err := os.Stat(newer); err != nil {
			t.Error("a newer format was touched:", err)
		}
	}
}
