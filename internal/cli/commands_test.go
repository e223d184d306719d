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
	root.SetArgs(strings.Fields(line))
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		if err := a.start(cmd, args); err != nil {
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
