//go:build unix

package cli

import (
	"bytes"
	"context"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/storetest"
)

func (a *archivist) feed(content []byte) {
	a.write("input", content)
	input, err := os.Open("input")
	if err != nil {
		a.Fatal(err)
	}
	usual := os.Stdin
	os.Stdin = input
	a.Cleanup(func() { os.Stdin = usual; _ = input.Close() })
}

func TestPipesGoBothWays(t *testing.T) {
	for _, size := range []int{0, 1023, 1024, 4096, 5000} {
		a, content := newArchivist(t), storetest.Random(size)
		a.fault = faults.When("PutPiece", func(n int) bool { return n == 2 }, faults.Fail(faults.ErrDropped))
		for _, target := range []string{"m:/new/f", "new/f"} {
			a.feed(content)
			a.run(0, "cp --piece-size 1KiB - "+target)
			if got := a.run(0, "cp "+target+" -"); got != string(content) {
				t.Errorf("%s has %d bytes of %d, or others", target, len(got), size)
			}
		}
	}
}

func TestAPipeKeepsWhatIsThere(t *testing.T) {
	a := newArchivist(t)
	storetest.Write(t, a.store, "/f", []byte("old"))
	a.feed([]byte("new"))
	a.run(1, "cp - m:/f", "--on-conflict")
	a.run(2, "cp - m:/", "no name")
	a.run(0, "cp --on-conflict keep-both - m:/f")
	a.write("-", []byte("named"))
	a.run(0, "cp - m:/g")
	a.holds("f (2)=new f=old g=named")
}

func TestAnInterruptedPipeLeavesNothing(t *testing.T) {
	a := newArchivist(t)
	input, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer input.Close()
	_, _ = writer.Write(bytes.Repeat([]byte("x"), 5000))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	store := policy.Wrap(a.store, faults.When("PutPiece", func(n int) bool { return n == 3 }, func(_ context.Context, _ policy.Call, do func() error) error {
		interrupt()
		_ = writer.Close() // as the same Ctrl-C does to the program that writes
		return do()
	}))
	app := newApp(input, io.Discard, io.Discard)
	root := app.rootCommand()
	root.SetArgs(strings.Fields("cp --piece-size 1KiB - m:/f"))
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		err := app.start(cmd, args)
		app.remotes.Provide("m", store)
		return err
	}
	if status := app.run(ctx, root); status != 1 {
		t.Errorf("the status is %d", status)
	}
	a.holds("")
	if page, err := a.store.(client.Multipart).Uploads(t.Context(), ""); len(page.Uploads) > 0 || err != nil {
		t.Errorf("left behind: %v, %v", page.Uploads, err)
	}
}

func TestAPipeUsesTheDiskWhereMemoryWouldNotDo(t *testing.T) {
	a, content := newArchivist(t), storetest.Random(5000)
	a.feed(content)
	a.run(0, "cp --piece-size 1GiB - m:/large-pieces")
	a.store = struct{ client.Store }{a.store}
	a.feed(content)
	a.run(0, "cp --piece-size 1KiB - m:/no-pieces", "temporary file")
	for _, name := range []string{"/large-pieces", "/no-pieces"} {
		if !bytes.Equal(storetest.Read(t, a.store, name), content) {
			t.Errorf("%s has other content", name)
		}
	}
}
