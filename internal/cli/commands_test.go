package cli

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/adrg/xdg"
	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

// newHome keeps the real user's files and settings from the commands.
func newHome(t *testing.T) {
	t.Cleanup(xdg.Reload)
	home := t.TempDir()
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"} {
		t.Setenv(name, home)
	}
	t.Setenv("FERRY_CONFIG", "")
	t.Chdir(home)
	xdg.Reload()
}

// ferry runs a command line in this process.
func ferry(t *testing.T, remotes memstore.Remotes, line string) (status int, stdout, stderr string) {
	var out, problems strings.Builder
	a := newApp(os.Stdin, &out, &problems)
	root := a.rootCommand()
	root.SetArgs(spellOutHuman(root, strings.Fields(line)))
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		if err := a.start(cmd, args); err != nil || a.remotes == nil {
			return err
		}
		for name, store := range remotes {
			a.remotes.Provide(name, store)
		}
		return nil
	}
	return a.run(t.Context(), root), out.String(), problems.String()
}

// filesOf lists a Store as "path=content", in order.
func filesOf(t *testing.T, store client.Store) string {
	var files []string
	for found, err := range client.Walk(t.Context(), store, "/") {
		if err != nil {
			t.Fatal(err)
		} else if !found.IsDir() {
			files = append(files, found.Path()[1:]+"="+string(storetest.Read(t, store, found.Path())))
		}
	}
	slices.Sort(files)
	return strings.Join(files, " ")
}

func TestCommands(t *testing.T) {
	const untouched = "a=1 d/b=22 d/c=3 e/b=old e/x=4"
	for _, c := range []struct {
		lines          string // all but the last succeed
		status         int
		stdout, stderr string // all of the one, and a part of the other
		files          string
	}{
		{"ls m:/d", 0, "b\nc\n", "", untouched},
		{"cat m:/a m:/d/b", 0, "122", "", untouched},
		{"cat m:/nothing", 1, "", "no such file", untouched},
		{"ls nowhere:/", 2, "", "no such remote", untouched},
		{"cp m:/a", 2, "", "ferry cp --help", untouched},
		{"mkdir m:/n/o; cp m:/a m:/n/o", 0, "", "", untouched + " n/o/a=1"},
		{"cp m:/d m:/n", 1, "", "-r", untouched},
		{"cp -r m:/d here; mv here m:/n", 0, "", "", untouched + " n/b=22 n/c=3"},
		{"cp -r --exclude b m:/d/. m:/e", 0, "", "", "a=1 d/b=22 d/c=3 e/b=old e/c=3 e/x=4"},
		{"cp m:/d/b m:/e/", 1, "", "--on-conflict", untouched},
		{"cp --on-conflict overwrite m:/d/b m:/e/", 0, "", "", "a=1 d/b=22 d/c=3 e/b=22 e/x=4"},
		{"mv --on-conflict skip m:/d/. m:/e", 0, "", "", "a=1 d/b=22 e/b=old e/c=3 e/x=4"},
		{"mv m:/d m:/n", 0, "", "", "a=1 e/b=old e/x=4 n/b=22 n/c=3"},
		{"mv m:/d m:/d/inside", 1, "", "itself", untouched},
		{"rm m:/d", 1, "", "-r", untouched},
		{"rm m:/a/", 1, "", "it is a file", untouched},
		{"rm -r m:/d m:/a", 0, "", "", "e/b=old e/x=4"},
		{"sync --delete m:/d m:/e", 0, "", "", "a=1 d/b=22 d/c=3 e/b=22 e/c=3"},
		{"sync m:/d m:/e; sync --delete -n m:/d m:/e", 0, "remove  m:/e/x\n", "", "a=1 d/b=22 d/c=3 e/b=22 e/c=3 e/x=4"},
		{"sync --delete --max-delete 0 m:/d m:/e", 1, "", "delete", "a=1 d/b=22 d/c=3 e/b=22 e/c=3 e/x=4"},
		{"rm -r locked:/d", 1, "", "it can only be read", untouched},
		{"mv m:/a locked:/n", 1, "", "it can only be read", untouched},
		{"ls m:/a m:/d m:/nothing m:/e", 1, "m:/a\n\nm:/d:\nb\nc\n\nm:/e:\nb\nx\n", "m:/nothing: no such file", untouched},
		{"ls m:/*/b", 0, "m:/d/b\nm:/e/b\n", "", untouched},
		{"cat m:/d/?", 0, "223", "", untouched},
		{"du m:/", 0, "             1          1  a\n             3          2  d/\n             4          2  e/\n             8          5  m:/\n", "", untouched},
		{"du -sh m:/d m:/a", 0, "           3 B          2  m:/d\n           1 B          1  m:/a\n", "", untouched},
		{"mkdir -p m:/n/o; cp -R m:/d m:/n/o", 0, "", "", untouched + " n/o/d/b=22 n/o/d/c=3"},
		{"cp -n m:/d/* m:/e", 0, "", "", "a=1 d/b=22 d/c=3 e/b=old e/c=3 e/x=4"},
		{"mv -f m:/d/[ab] m:/e", 0, "", "", "a=1 d/c=3 e/b=22 e/x=4"},
		{"cp -nf m:/d/b m:/e", 2, "", "no-clobber", untouched},
		{"cp --dry-run m:/a m:/d", 0, "create  m:/d/a\n", "", untouched},
		{"mv --dry-run m:/a m:/d", 0, "create  m:/d/a\nremove  m:/a\n", "", untouched},
		{"rm --dry-run m:/a", 0, "remove  m:/a\n", "", untouched},
		{"rm -f; rm -f m:/nothing m:/*.mov; rm -Rf m:/nothing m:/*/", 0, "", "", "a=1"},
		{"rm -f m:/d", 1, "", "-r", untouched},
		{"rm m:/*.mov", 1, "", "m:/*.mov: no such file", untouched},
		{"rm -f m:/d//*", 0, "", "", untouched},
		{"cp m:/a m:/d/.hidden; rm m:/d/*", 0, "", "", "a=1 d/.hidden=1 e/b=old e/x=4"},
		{"cp m:/a m:/d/[bc]; rm m:/d/[bc]", 0, "", "", untouched},
		{"cp m:/a m:/[de]/b; rm m:/[de]/*", 0, "", "", untouched},
		{"ls shaky:/d", 0, "b\nc\n", "", untouched},
	} {
		for _, quirks := range []string{"plain", "all"} {
			t.Run(quirks+"/"+c.lines, func(t *testing.T) {
				newHome(t)
				store := memstore.New(memstore.Each[quirks])
				for file := range strings.FieldsSeq(untouched) {
					name, content, _ := strings.Cut(file, "=")
					storetest.Write(t, store, "/"+name, []byte(content))
				}
				remotes := memstore.Remotes{
					"m": store, "locked": policy.Wrap(store, policy.ReadOnly),
					"shaky": policy.Wrap(store, faults.When("List", func(count int) bool { return count == 1 }, faults.Fail(faults.ErrDropped))),
				}
				var status int
				var stdout, stderr string
				for line := range strings.SplitSeq(c.lines, ";") {
					if status != 0 {
						t.Fatalf("the command before %q exits with %d: %s", line, status, stderr)
					}
					status, stdout, stderr = ferry(t, remotes, line)
				}
				if status != c.status || stdout != c.stdout || !strings.Contains(stderr, c.stderr) {
					t.Errorf("it exits with %d, prints %q and says %q; want %d, %q and %q", status, stdout, stderr, c.status, c.stdout, c.stderr)
				}
				if got := filesOf(t, store); got != c.files {
					t.Errorf("the remote holds %q, want %q", got, c.files)
				}
			})
		}
	}
}

func TestHIsHelpUnlessSizesAreShown(t *testing.T) {
	newHome(t)
	store := memstore.New(memstore.Quirks{})
	storetest.Write(t, store, "/a", make([]byte, 2048))
	for line, want := range map[string]string{
		"ls -lh m:/": "2.0 KiB", "ls -h -l m:/": "2.0 KiB", "ls -lah m:/a": "2.0 KiB", "du -h m:/": "2.0 KiB", "ls -l m:/": " 2048 ",
		"ls -h": "Usage:", "ls -h m:/": "Usage:", "du -h": "Usage:", "ls -l --help": "Usage:", "cp -h": "Usage:", "version": "ferry version ",
	} {
		if status, stdout, stderr := ferry(t, memstore.Remotes{"m": store}, line); status != 0 || !strings.Contains(stdout, want) {
			t.Errorf("%s exits with %d, prints %q and says %q; want %q", line, status, stdout, stderr, want)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, client.ErrNoSpace }

func TestAFailedWriteToStandardOutputIsAFailure(t *testing.T) {
	newHome(t)
	if err := os.WriteFile("a", []byte("1"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{"ls", "du", "stat a", "cat a", "rm --dry-run a", "remote list", "version", "--version", "--help", "completion bash"} {
		var stderr strings.Builder
		a := newApp(os.Stdin, fullDisk{}, &stderr)
		root := a.rootCommand()
		root.SetArgs(strings.Fields(line))
		if status := a.run(t.Context(), root); status != 1 || !strings.Contains(stderr.String(), "no space") {
			t.Errorf("%s exits with %d and says %q", line, status, stderr.String())
		}
	}
}
