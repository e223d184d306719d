package rclone

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/base/pin"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/rclonetest"
	"ferry/internal/test/storetest"
)

var must = cloudtest.Must

// eachVersion runs test with a current rclone, and with the system's.
func eachVersion(t *testing.T, test func(*testing.T)) {
	for name, find := range map[string]func(testing.TB) string{"current": rclonetest.Current, "system": rclonetest.System} {
		t.Run(name, func(t *testing.T) {
			use(t, find(t))
			test(t)
		})
	}
}

func use(t *testing.T, program string) {
	t.Setenv("PATH", rclonetest.Path(program))
	t.Setenv("HOME", t.TempDir())
	t.Setenv("AWS_CA_BUNDLE", "") // with which rclone 1.60 opens no S3 remote
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
}

func open(t *testing.T, config Config) *Store {
	store, err := New(config)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

func openRemote(t *testing.T, remote, sections string) *Store {
	return open(t, Config{Remote: remote, File: rclonetest.Config(t, sections), StateDir: t.TempDir()})
}

// openDisk returns a Store that ferry cannot tell is a disk, so it replaces files as on a drive.
func openDisk(t *testing.T) (*Store, string) {
	dir := t.TempDir()
	return openRemote(t, ":local:"+dir, ""), dir
}

func openBucket(t *testing.T) *Store {
	target := cloudtest.New(t, cloudtest.MinIO)
	return openRemote(t, "s3:"+target.Bucket, fmt.Sprintf("[s3]\ntype = s3\nprovider = Minio\nendpoint = %s\naccess_key_id = %s\nsecret_access_key = %s\n",
		target.URL, target.User, target.Secret))
}

func wantKind(t *testing.T, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Errorf("got %v, want the kind %q", err, kind)
	}
}

// onDisk returns the paths of the files below dir.
func onDisk(t *testing.T, dir string) (files []string) {
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(file string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, file)
		}
		return err
	}))
	return files
}

func wantOnDisk(t *testing.T, dir string, want ...string) {
	t.Helper()
	if got := onDisk(t, dir); !slices.Equal(got, want) {
		t.Errorf("the disk holds %q, want %q", got, want)
	}
}

func wantContent(t *testing.T, store client.Store, file, want string) {
	t.Helper()
	if got := string(storetest.Read(t, store, file)); got != want {
		t.Errorf("%q holds %q, want %q", file, got, want)
	}
}

func TestSuite(t *testing.T) {
	eachVersion(t, func(t *testing.T) {
		for _, remote := range []string{"dav", "vault"} {
			t.Run(remote, func(t *testing.T) {
				t.Parallel()
				store := openRemote(t, remote+":", rclonetest.Sections(rclonetest.ServeWebDAV(t, t.TempDir())))
				steps, err := store.Ping(t.Context())
				must(t, err)
				var lacking []storetest.Lack
				if strings.Contains(steps[0], " v1.60.") {
					lacking = append(lacking, storetest.NewTimes)
				}
				storetest.Run(t, store, "/suite", lacking...)
			})
		}
		t.Run("disk", func(t *testing.T) {
			store, _ := openDisk(t)
			storetest.Run(t, store, "/suite")
		})
		t.Run("bucket", func(t *testing.T) { storetest.Run(t, openBucket(t), "/suite", storetest.Renames) })
	})
}

func TestNamesAreOnlyNames(t *testing.T) {
	names := []string{"dav:x", ":local:", "--dry-run", "[a]", "x]/y", "{a,b}", "a\nb", "a␊b", "a‛b", "‛", "a／b", "a\ufffd", "$(id)", "eof", "timeout 401 Unauthorized", " "}
	eachVersion(t, func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "[top]")
		store := openRemote(t, dir, "")
		for _, name := range names {
			file := "/" + name + "/" + name
			storetest.Write(t, store, file, []byte(name))
			must(t, store.Rename(t.Context(), "/"+name, "/moved"))
			wantContent(t, store, "/moved/"+name, name)
			must(t, store.Rename(t.Context(), "/moved", "/"+name))
			var found []string
			for entry, err := range client.Walk(t.Context(), store, "/") {
				if must(t, err); !entry.IsDir() {
					found = append(found, fmt.Sprint(entry.Kind == client.File, entry.Path()))
				}
			}
			if want := []string{fmt.Sprint(true, file)}; !slices.Equal(found, want) {
				t.Errorf("listed %q, want %q", found, want)
			}
			must(t, store.Remove(t.Context(), file))
			_, err := store.Open(t.Context(), file, 0, client.ToEnd)
			wantKind(t, err, client.ErrNotFound)
			must(t, os.RemoveAll(dir))
		}
	})
}

func TestNamesThatNoPathReachesAreMarked(t *testing.T) {
	use(t, rclonetest.Current(t))
	store, dir := openDisk(t)
	if os.WriteFile(filepath.Join(dir, "bad\xff"), nil, 0o600) != nil {
		t.Skip("this disk takes only UTF-8")
	}
	if page, err := store.List(t.Context(), "/", ""); err != nil || len(page.Entries) != 1 || page.Entries[0].Kind != client.BadName {
		t.Errorf("listed %+v, %v", page, err)
	}
}

func TestChecksumsAgreeWithRclone(t *testing.T) {
	dir := t.TempDir()
	contents := map[string][]byte{}
	for _, size := range []int{0, 1, 161, 4 << 20, 8<<20 + 3} {
		name := fmt.Sprint(size)
		contents[name] = storetest.Random(size)
		must(t, os.WriteFile(filepath.Join(dir, name), contents[name], 0o600))
	}
	for _, h := range hashes {
		listed := rclonetest.Run(t, os.DevNull, "hashsum", h.name, dir)
		for name, content := range contents {
			d := h.new()
			for part := range slices.Chunk(content, 100_003) {
				_, _ = d.Write(part)
			}
			if !strings.Contains(listed, hexSum(d)+"  "+name+"\n") {
				t.Errorf("the %s of %s bytes is %s, and rclone has\n%s", h.name, name, hexSum(d), listed)
			}
		}
	}
}

func TestCheckTellsADamagedReading(t *testing.T) {
	use(t, rclonetest.Current(t))
	store, _ := openDisk(t)
	storetest.Write(t, store, "/file", []byte("right"))
	for content, want := range map[string]error{"right": nil, "wrong": client.ErrChecksum} {
		check, err := store.Check(t.Context(), "/file", client.Entry{})
		must(t, err)
		_, _ = check.Write([]byte(content))
		wantKind(t, check.Verify(), want)
	}
}

func TestARangeOfAnotherVersionIsRefused(t *testing.T) {
	use(t, rclonetest.Current(t))
	store, _ := openDisk(t)
	storetest.Write(t, store, "/file", []byte("first"))
	first, err := store.Stat(t.Context(), "/file")
	must(t, err)
	storetest.Write(t, store, "/file", []byte("other"))
	_, err = store.Open(pin.To(t.Context(), first.Version), "/file", 2, 2)
	wantKind(t, err, client.ErrChanged)
}

func TestTimesAreKeptAsFinelyAsTheRemoteCan(t *testing.T) {
	eachVersion(t, func(t *testing.T) {
		then := storetest.ModTime.Add(123456789)
		disk, _ := openDisk(t)
		if entry, err := disk.Put(t.Context(), "/file", client.Bytes(nil, then)); err != nil || !entry.ModTime.Equal(then) {
			t.Errorf("got %+v, %v", entry, err)
		}
		// A sync must not take every time for equal where none is kept.
		plain := openRemote(t, "plain:", rclonetest.Sections(rclonetest.ServeWebDAV(t, t.TempDir())))
		entry, err := plain.Put(t.Context(), "/file", client.Bytes([]byte("content"), then))
		if err != nil || entry.Precision != time.Second || entry.CompareTime(client.Entry{ModTime: then}) <= 0 {
			t.Errorf("got %+v, %v", entry, err)
		}
	})
}

func TestRcloneReadsWhatIsEncrypted(t *testing.T) {
	use(t, rclonetest.Current(t))
	dir := t.TempDir()
	config := rclonetest.Config(t, rclonetest.Sections(rclonetest.ServeWebDAV(t, dir)))
	storetest.Write(t, open(t, Config{Remote: "vault:", File: config}), "/diary/today", []byte("a secret"))
	if got := rclonetest.Run(t, config, "cat", "vault:diary/today"); got != "a secret" {
		t.Errorf("rclone reads %q", got)
	}
	files := onDisk(t, dir)
	stored, err := os.ReadFile(filepath.Join(dir, files[0]))
	if err != nil || len(files) != 1 || strings.Contains(files[0], "today") || bytes.Contains(stored, []byte("secret")) {
		t.Errorf("the server holds %q with %q, %v", files, stored, err)
	}
}

func TestRemoteThatIsBlindToCase(t *testing.T) {
	eachVersion(t, func(t *testing.T) {
		dir := t.TempDir()
		store := openRemote(t, "dav:", rclonetest.Sections(rclonetest.ServeWebDAV(t, dir, "--vfs-case-insensitive")))
		storetest.Write(t, store, "/readme", []byte("first"))
		storetest.Write(t, store, "/other", []byte("second"))
		_, err := store.Put(t.Context(), "/README", client.Bytes([]byte("third"), storetest.ModTime))
		wantKind(t, err, client.ErrExists)
		wantKind(t, store.Rename(t.Context(), "/other", "/README"), client.ErrExists)
		must(t, store.Rename(t.Context(), "/readme", "/README"))
		wantOnDisk(t, dir, "README", "other")
		wantContent(t, store, "/README", "first")
	})
}

func TestEmptyFolderInABucket(t *testing.T) {
	use(t, rclonetest.Current(t))
	store := openBucket(t)
	must(t, store.Mkdir(t.Context(), "/empty"))
	storetest.Write(t, store, "/full/file", nil)
	must(t, store.Remove(t.Context(), "/full/file"))
	if page, err := store.List(t.Context(), "/", ""); err != nil || len(page.Entries) != 1 || page.Entries[0].Name != "empty" {
		t.Errorf("listed %+v, %v; want only the folder that never had a file", page, err)
	}
}

func TestVariablesCannotHideFilesOrSkipSteps(t *testing.T) {
	eachVersion(t, func(t *testing.T) {
		for _, variable := range []string{"DRY_RUN=true", "EXCLUDE=*", "MIN_SIZE=1G", "IGNORE_EXISTING=true", "QUIET=true", "LOG_LEVEL=ERROR", "RC_ADDR=127.0.0.1:nowhere"} {
			name, value, _ := strings.Cut(variable, "=")
			t.Setenv("RCLONE_"+name, value)
		}
		store, dir := openDisk(t)
		storetest.Write(t, store, "/file", []byte("old"))
		storetest.Write(t, store, "/file", []byte("new"))
		wantContent(t, store, "/file", "new")
		wantOnDisk(t, dir, "file")
		if page, err := store.List(t.Context(), "/", ""); err != nil || len(page.Entries) != 1 {
			t.Errorf("listed %+v, %v", page, err)
		}
	})
}
