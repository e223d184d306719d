//go:build unix

package cli

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

// archivist works in a home folder, with a remote "m" that counts what is read of it.
type archivist struct {
	*testing.T
	store client.Store
	fault policy.Around
	read  atomic.Int64
}

func newArchivist(t *testing.T, tools ...string) *archivist {
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			storetest.Lacking(t, tool)
		}
	}
	newHome(t)
	return &archivist{T: t, store: memstore.New(memstore.Quirks{}), fault: policy.None}
}

// run returns the output of a command that must end with the status, and say these things.
func (a *archivist) run(status int, line string, said ...string) string {
	a.Helper()
	a.read.Store(0)
	got, stdout, stderr := ferry(a.T, memstore.Remotes{"m": faults.Counted{Store: policy.Wrap(a.store, a.fault), Bytes: &a.read}}, line)
	if got != status {
		a.Fatalf("%s: status %d, want %d: %s", line, got, status, stderr)
	}
	for _, text := range said {
		if !strings.Contains(stdout+stderr, text) {
			a.Errorf("%s does not say %q: %.2000s", line, text, stdout+stderr)
		}
	}
	return stdout
}

func (a *archivist) sh(script string) {
	a.Helper()
	if output, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		a.Fatalf("%s: %v: %.2000s", script, err, output)
	}
}

func (a *archivist) write(name string, content []byte) {
	if err := os.WriteFile(name, content, 0o666); err != nil {
		a.Fatal(err)
	}
}

func (a *archivist) makeTree() {
	a.sh(`mkdir -p d/notes/deep d/empty; echo one >d/notes/a.txt; echo two >'d/notes/deep/é b.txt'; : >d/nothing; echo up >d/NOTHING
		head -c 3000000 /dev/zero >d/zeros; head -c 300000 /dev/urandom >d/clip.mov; ln d/notes/a.txt d/twin`)
}

func TestArchivesOfOtherToolsAreFolders(t *testing.T) {
	for name, script := range map[string]string{
		"a.zip": "zip -qr a.zip d", "stored.zip": "zip -qr0 stored.zip d", "piped.zip": "zip -qr - d | cat >piped.zip",
		"lzma.zip": "7zz a -mm=lzma -mx1 lzma.zip d", "a.7z": "7zz a -mx1 a.7z d", "a.tar": "tar cSf a.tar ./d",
		"a.tgz": "tar czf a.tgz d", "a.tar.bz2": "tar cjf a.tar.bz2 d", "a.tar.xz": "tar c d | xz -0 >a.tar.xz", "a.tar.zst": "tar c --zstd -f a.tar.zst d",
	} {
		t.Run(name, func(t *testing.T) {
			a := newArchivist(t, "zip", "7zz", "xz", "zstd", "bzip2")
			a.makeTree()
			a.sh(script)
			a.run(0, "cp "+name+" m:/")
			a.run(0, "cp -r m:/"+name+"/. out")
			a.run(0, "cp -r --multipart-threshold 1MiB --piece-size 256KiB "+name+"/d m:/up")
			a.run(0, "cp -r m:/up back")
			a.sh("diff -r d out/d; diff -r d back")
			a.run(0, "ls "+name+"/d/notes", "a.txt\ndeep/\n")
			a.run(0, "cat m:/"+name+"/d/notes/a.txt", "one\n")
			a.run(0, "stat "+name+"/d/zeros", "3000000")
			a.run(1, "cat "+name+"/d/missing", "no such file")
		})
	}
}

func TestOtherToolsReadWhatIsPacked(t *testing.T) {
	for name, script := range map[string]string{
		"a.zip": "7zz t a.zip; LC_ALL=C.UTF-8 unzip -q a.zip -d out", "a.tar": "tar xf a.tar -C out", "a.tar.gz": "tar xzf a.tar.gz -C out", "a.tar.zst": "tar x --zstd -f a.tar.zst -C out",
	} {
		t.Run(name, func(t *testing.T) {
			a := newArchivist(t, "unzip", "7zz", "zstd")
			a.makeTree()
			a.sh("mkdir out; ln -s notes/a.txt d/link; chmod +x d/nothing")
			a.fault = faults.When("PutPiece", func(n int) bool { return n == 2 }, faults.LoseReply)
			a.run(0, "pack --piece-size 64KiB d m:/new/"+name)
			a.run(1, "pack d m:/new/"+name, "already exists")
			a.write(name, storetest.Read(t, a.store, "/new/"+name))
			a.sh(script + "; diff -r d out/d; test -L out/d/link -a -x out/d/nothing")
		})
	}
}

func TestAPackIsWholeOrAbsent(t *testing.T) {
	a := newArchivist(t)
	a.makeTree()
	a.run(2, "pack d a.rar", ".tar.zst")
	a.run(1, "pack d missing a.zip", "nothing is packed")
	a.run(0, "cp -r d m:/")
	a.fault = faults.When("Open", func(n int) bool { return n > 2 }, faults.Fail(client.ErrDenied))
	a.run(1, "pack m:/d a.zip", "nothing is packed")
	a.sh(`test -z "$(ls -A | grep -e part -e zip)"`)
	for range 2 {
		a.run(0, "pack --on-conflict overwrite d/notes/. d/notes/self.tar")
	}
	if got := a.run(0, "ls d/notes/self.tar/."); got != "a.txt\ndeep/\n" {
		t.Errorf("the archive holds %q", got)
	}
}

func TestLittleOfAnArchiveIsRead(t *testing.T) {
	a := newArchivist(t, "zip")
	a.sh(`for i in $(seq 20); do mkdir -p d/$i/sub; for f in a b sub/c; do head -c 5000 /dev/urandom >d/$i/$f; done; done
		for i in 3 9; do head -c 3000000 /dev/urandom >d/$i/clip; done; tar czf a.tgz d; zip -qr1 a.zip d`)
	a.run(0, "cp a.tgz a.zip m:/")
	size := int64(len(storetest.Read(t, a.store, "/a.tgz")))
	for _, line := range []string{"cp -r m:/a.tgz/. out", "sync m:/a.tgz/d synced", "cp -r --multipart-threshold 1MiB --piece-size 256KiB m:/a.tgz/. m:/up"} {
		if a.run(0, line); a.read.Load() > size+64<<10 {
			t.Errorf("%s reads %d bytes of %d", line, a.read.Load(), size)
		}
	}
	a.fault = faults.When("Read", func(n int) bool { return n == 40 }, faults.Fail(faults.ErrDropped))
	a.run(0, "cp -r m:/a.tgz/d dropped")
	a.sh("diff -r d out/d; diff -r d synced; diff -r d dropped")
	if a.run(0, "cp m:/a.zip/d/7/b b"); a.read.Load() > 256<<10 {
		t.Errorf("a small file of a zip takes %d bytes", a.read.Load())
	}
}

// zipOf stores pairs of a name and its content, as change leaves their headers.
func zipOf(change func(*zip.FileHeader), pairs ...string) []byte {
	var all bytes.Buffer
	w := zip.NewWriter(&all)
	for ; len(pairs) > 0; pairs = pairs[2:] {
		size := uint64(len(pairs[1]))
		header := &zip.FileHeader{Name: pairs[0], CRC32: crc32.ChecksumIEEE([]byte(pairs[1])), CompressedSize64: size, UncompressedSize64: size}
		change(header)
		content, _ := w.CreateRaw(header)
		_, _ = io.WriteString(content, pairs[1])
	}
	_ = w.Close()
	return all.Bytes()
}

// tarOf takes a content such as "->x" for a link, and "=>x" for a hard one.
func tarOf(pairs ...string) []byte {
	var all bytes.Buffer
	w := tar.NewWriter(&all)
	for ; len(pairs) > 0; pairs = pairs[2:] {
		header := &tar.Header{Name: pairs[0], Mode: 0o644, Size: int64(len(pairs[1]))}
		if arrow, to, isLink := strings.Cut(pairs[1], ">"); isLink {
			header.Typeflag, header.Linkname, header.Size = map[string]byte{"-": tar.TypeSymlink, "=": tar.TypeLink}[arrow], to, 0
		}
		_ = w.WriteHeader(header)
		_, _ = io.WriteString(w, pairs[1][:header.Size])
	}
	_ = w.Close()
	return all.Bytes()
}

func (a *archivist) holds(want string) {
	a.Helper()
	if got := filesOf(a.T, a.store); got != want {
		a.Errorf("the remote holds %s, want %s", got, want)
	}
}

func TestABadEntryFailsAlone(t *testing.T) {
	a := newArchivist(t)
	a.write("a.zip", zipOf(func(h *zip.FileHeader) {
		switch h.Name {
		case "damaged":
			h.CRC32++
		case "secret":
			h.Flags |= 1
		case "grows":
			h.UncompressedSize64 = 2
		}
	}, "damaged", "1", "secret", "2", "grows", "345", "../up", "6", "/abs", "7", `dos\caf`+"\x82", "8", "twice", "old", "twice", "new", "abs/below", "9"))
	a.run(1, "cp -r a.zip/. m:/", "damaged: the archive is damaged", "secret: it is encrypted", "grows: it unpacks to more", `"../up" leads outside`, `"abs/below"`)
	a.holds("abs=7 dos/café=8 twice=new")
}

func TestNothingInATarLeadsOutside(t *testing.T) {
	a := newArchivist(t)
	a.write("outside", []byte("kept"))
	a.write("a.tar", tarOf("twice", "old", "out", "->..", "out/outside", "x", "abs", "->/outside", "hard", "=>../outside",
		"sub/in", "->../twice", "sub/far", "->../../outside", "first", "=>twice", "twice", "newer"))
	a.sh("gzip -k a.tar")
	for _, name := range []string{"a.tar", "a.tar.gz"} {
		a.store = memstore.New(memstore.Quirks{})
		a.run(1, "cp -r "+name+"/. m:/", "out/outside", "abs: left out", "hard: left out", "far: left out")
		a.holds("first=old sub/in=newer twice=newer")
		a.run(0, "cat "+name+"/twice", "newer")
	}
}

func TestDamagedAndLockedArchives(t *testing.T) {
	a := newArchivist(t, "7zz")
	a.sh(`echo one >a; head -c 900000 /dev/urandom >b; tar czf whole.tgz a b; head -c 500000 whole.tgz >cut.tgz; echo text >text.zip
		cp whole.tgz flipped.tgz; printf wrong | dd of=flipped.tgz bs=1 seek=400000 conv=notrunc
		7zz a -px locked.7z a; 7zz a locked.7z b; 7zz a -px -mhe hidden.7z a`)
	a.run(1, "cp -r cut.tgz/. cut", "ends too early")
	a.run(1, "cp -r flipped.tgz/. flipped", "may be wrong")
	a.run(1, "cat flipped.tgz/b", "damaged")
	a.run(1, "ls text.zip/.", "not a zip")
	a.run(1, "ls hidden.7z/.", "encrypted")
	a.run(1, "cp -r locked.7z/. locked", "/a: ")
	a.sh("cmp a cut/a; test ! -e cut/b; cmp b locked/b; test ! -e locked/a")
}

func TestAnArchiveIsOnlyRead(t *testing.T) {
	a := newArchivist(t)
	a.write("a.tar", tarOf("f", "1"))
	for _, line := range []string{"rm a.tar/f", "mv a.tar/f g", "cp a.tar a.tar/g", "mkdir a.tar/g"} {
		a.run(1, line, "can only be read")
	}
	a.run(1, "sync --delete a.tar/. .", "would delete it")
	a.sh("test ! -e g; mkdir -p real.zip out; echo 2 >real.zip/f; echo 3 >out/extra")
	a.run(0, "cat real.zip/./f real.zip/f a.tar/./f", "2\n2\n1")
	a.run(0, "sync --delete a.tar/. out")
	a.sh("test -e out/f -a ! -e out/extra")
}

func TestArchivesNestToALimit(t *testing.T) {
	a := newArchivist(t)
	content := zipOf(func(*zip.FileHeader) {}, "f", "deep")
	for range 3 {
		content = zipOf(func(*zip.FileHeader) {}, "a.zip", string(content))
	}
	a.write("a.zip", content)
	a.run(0, "cat a.zip/a.zip/a.zip/a.zip/f", "deep")
	a.run(0, "pack a.zip b.tar")
	a.run(1, "cat b.tar/a.zip/a.zip/a.zip/a.zip/f", "only 4 deep")

	at := client.Location{Remote: "m", Path: "/x.zip/a.zip"}.Inside().Join("b.tar").Inside()
	for _, want := range []client.Location{at, at.Join("f"), at.Archive(), client.LocalPath("/a.7z").Inside()} {
		if got, err := client.ParseLocation(want.String()); got != want {
			t.Errorf("%s reads back as %#v, %v", want, got, err)
		}
	}
}

func TestAnInterruptedUnpackingResumes(t *testing.T) {
	a := newArchivist(t)
	a.write("a.tar", tarOf("a", "1", "b", "2", "c", "3"))
	a.fault = faults.When("Put", func(n int) bool { return n == 2 }, faults.Fail(client.ErrNoSpace))
	a.run(1, "cp -r a.tar/. m:/", "ferry resume")
	a.run(0, "resume")
	a.holds("a=1 b=2 c=3")
}

func TestHugeArchives(t *testing.T) {
	if os.Getenv("FERRY_TEST_ALL") != "1" {
		t.Skip("it takes a minute; FERRY_TEST_ALL=1 runs it")
	}
	a := newArchivist(t, "7zz", "zip", "unzip")
	a.sh("truncate -s 4097M huge; echo end >last; tar cSzf theirs.tgz huge last")
	a.run(0, "pack huge last a.zip")
	a.sh("7zz t a.zip")
	a.run(0, "ls -l a.zip/.", "4296015872")
	a.run(0, "ls -l theirs.tgz/.", "4296015872", "last")
	a.run(0, "cat a.zip/last", "end")

	var pairs []string
	for i := range 100_000 {
		pairs = append(pairs, fmt.Sprint(i%100, "/", i), "x")
	}
	a.write("many.zip", zipOf(func(*zip.FileHeader) {}, pairs...))
	a.run(0, "pack many.zip/. again.zip")
	a.sh(`test "$(unzip -Z1 again.zip | wc -l)" = 100100`)
}

func TestARefusedMemberStopsASyncFromDeleting(t *testing.T) {
	a := newArchivist(t, "tar")
	a.sh("mkdir proj in out; echo x >proj/x; echo kept >out/x; cd in; tar -P -cf ../a.tar ../proj/x")
	a.run(1, "sync --delete a.tar/. out", "leads outside", "nothing is deleted")
	a.sh("test -s out/x")
	a.run(2, "cp --dry-run out/x -", "cannot be used")
}

func TestAFaithfulCopyOutOfAnArchiveKeepsFolders(t *testing.T) {
	a := newArchivist(t, "tar")
	a.sh("mkdir d; echo x >d/x; chmod 750 d; touch -t 202001020304 d; tar -cf a.tar d")
	a.run(0, "cp -a a.tar/. out")
	made, err := os.Stat("out/d")
	if err != nil || made.Mode().Perm() != 0o750 || made.ModTime().Year() != 2020 {
		t.Errorf("the folder arrived as %+v (%v)", made, err)
	}
}

func TestALinkInAnArchiveIsNoEmptySource(t *testing.T) {
	a := newArchivist(t, "tar")
	a.sh("mkdir v1 out; echo x >v1/f; echo kept >out/f; ln -s v1 current; tar -cf a.tar v1 current")
	a.run(1, "sync --delete a.tar/current out")
	a.sh("test -s out/f")
}
