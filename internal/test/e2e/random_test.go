package e2e

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

var (
	randomSeed  = flag.Uint64("seed", 1, "the seed of TestRandomWorkLosesNothing; 0 picks one")
	randomKills = flag.Int("random-kills", storetest.Amount(3, 8), "how often TestRandomWorkLosesNothing kills ferry on each server")
)

func TestRandomWorkLosesNothing(t *testing.T) {
	seed := *randomSeed
	if seed == 0 {
		seed = rand.Uint64()
	}
	eachTarget(t, func(t *testing.T, h *home, target cloudtest.Target) {
		w := &randomWork{T: t, home: h, target: target, model: files{}, past: map[[2]string]bool{}}
		// How often a command is killed depends on timing, and must not change which commands follow.
		w.work, w.luck = rand.New(rand.NewPCG(seed, 1)), rand.New(rand.NewPCG(seed, 2))
		h.useTarget(t, target, cloudtest.Proxy(t, target.URL, w.killer.handle))
		defer func() {
			if t.Failed() || testing.Verbose() {
				t.Logf("-seed %d -random-kills %d ran:\n%s", seed, *randomKills, strings.Join(w.story, "\n"))
			}
		}()
		w.run()
		t.Logf("seed %d: %d commands, %d kills", seed, w.commands, w.kills)
	})
}

// files maps paths to SHA-256 sums. Those on the remote begin with "r:".
type files map[string]string

// below returns the paths that are, or are inside, a file or folder.
func (f files) below(top string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(name string) bool { return !strings.HasPrefix(name+"/", top+"/") })
}

// randomWork runs random commands between the disk and a target, and keeps a model of what both should hold.
type randomWork struct {
	*testing.T
	home       *home
	target     cloudtest.Target
	killer     killer
	work, luck *rand.Rand
	model      files
	past       map[[2]string]bool // each path with every sum that it has had
	story      []string

	written, commands, kills int
}

// step is a command and what it should come to.
type step struct {
	args   []string
	source string
	after  files
	moves  map[string]string // where the files of a move go
}

func (w *randomWork) run() {
	bucket := "r:/" + w.target.Bucket
	w.write("disk/a/d/large", largeSize)
	for range 5 {
		w.writeSmall("disk/a")
	}
	verbs := []string{"cp", "mv", "sync", "mv", "rm"}
	w.carryOut(w.plan("sync", "disk/a", bucket+"/a"))
	for w.kills < *randomKills || w.commands <= len(verbs) {
		areas := []string{"disk/a", "disk/b", bucket + "/a", bucket + "/b"}
		w.work.Shuffle(len(areas), func(i, j int) { areas[i], areas[j] = areas[j], areas[i] })
		from, to := areas[0], areas[1]
		switch {
		case isRemote(from) || isRemote(to):
			if verb := verbs[(w.commands-1)%len(verbs)]; len(w.model.below(from)) > 0 && (verb != "rm" || isRemote(from)) {
				w.carryOut(w.plan(verb, from, to))
			}
		case w.work.IntN(4) == 0:
			w.write(from+"/d/large", largeSize)
		default:
			w.writeSmall(from)
			w.writeSmall(from)
		}
	}
	w.removeEverything(bucket)
}

func isRemote(name string) bool { return strings.HasPrefix(name, "r:") }

// writeSmall draws on few names and sizes, so that files often replace others that look the same.
func (w *randomWork) writeSmall(area string) {
	folders, names := []string{"", "d", "d/e", "é +%"}, []string{"f", "g#?", "映画.txt"}
	w.write(path.Join(area, folders[w.work.IntN(len(folders))], names[w.work.IntN(len(names))]), []int{0, 9, 9, 200_000}[w.work.IntN(4)])
}

func (w *randomWork) write(name string, size int) {
	w.written++
	content, when := make([]byte, size), storetest.ModTime.Add(time.Duration(w.written)*time.Minute)
	_, _ = rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, w.written))).Read(content) // it never fails
	w.home.place(w.T, name, content)
	cloudtest.Must(w, os.Chtimes(filepath.Join(w.home.dir, name), when, when))
	w.model[name] = fmt.Sprintf("%x", sha256.Sum256(content))
	w.story = append(w.story, fmt.Sprintf("write %s: %d bytes, %.6s", name, size, w.model[name]))
}

// plan makes a command that means the same when it is repeated half done.
func (w *randomWork) plan(verb, from, to string) step {
	s := step{source: from, after: maps.Clone(w.model), moves: map[string]string{}}
	if verb == "sync" {
		s.args = []string{"sync", "--delete", from, to}
		for _, name := range w.model.below(to) {
			delete(s.after, name)
		}
	} else {
		names := w.model.below(from)
		top, _, _ := strings.Cut(names[w.work.IntN(len(names))][len(from)+1:], "/")
		s.source = from + "/" + top
		s.args = map[string][]string{
			"cp": {"cp", "-r", "--on-conflict=overwrite", s.source, to + "/"},
			"mv": {"mv", "--on-conflict=overwrite", s.source, to + "/"},
			"rm": {"rm", "-r", s.source},
		}[verb]
	}
	for _, name := range w.model.below(s.source) {
		target := to + name[len(from):]
		if verb != "rm" {
			s.after[target] = w.model[name]
		}
		if verb == "mv" {
			s.moves[name] = target
		}
		if verb == "mv" || verb == "rm" {
			delete(s.after, name)
		}
	}
	return s
}

// carryOut runs a step to its end, killing ferry up to twice and going on as a user would.
func (w *randomWork) carryOut(s step) {
	w.commands++
	for _, state := range []files{w.model, s.after} {
		for name, sum := range state {
			w.past[[2]string{name, sum}] = true
		}
	}
	args := s.args
	for try := 0; args != nil && w.runFerry(args, try < 2, w.requests(s)); try++ {
		w.checkNothingLost(s)
		switch {
		case w.home.must(w.T, "resume", "--list") != "":
			args = [][]string{s.args, {"resume"}}[w.luck.IntN(2)]
			if w.home.run(w.T, "stat", s.source).status != 0 {
				args = []string{"resume"}
			}
		case w.home.run(w.T, "stat", s.source).status != 0:
			args = nil
		}
	}
	found := w.look()
	for name := range joined(found, s.after) {
		if found[name] != s.after[name] && !w.cameBack(s, name, found[name]) {
			w.Errorf("%s is %.6q, want %.6q", name, found[name], s.after[name])
		}
	}
	if jobs := w.home.must(w.T, "resume", "--list"); jobs != "" {
		w.Errorf("jobs are left:\n%s", jobs)
	}
	if entries := w.home.must(w.T, "ls", "-R", "disk") + w.home.must(w.T, "ls", "-R", "r:/"+w.target.Bucket); strings.Contains(entries, "ferry-") {
		w.Errorf("ferry's own entries are left:\n%s", entries)
	}
	if w.model = found; w.Failed() {
		w.FailNow()
	}
}

// requests guesses how many requests of a step change something or carry content.
func (w *randomWork) requests(s step) int {
	count := 1
	for _, name := range w.model.below(s.source) {
		if count += 2; path.Base(name) == "large" {
			count += 4
		}
	}
	return count
}

// cameBack reports whether a name that the step removes shows an earlier version, as X-Versions-Location has it.
func (w *randomWork) cameBack(s step, name, sum string) bool {
	return w.target.Kind == cloudtest.SwiftArchived && isRemote(name) && s.after[name] == "" && w.past[[2]string{name, sum}]
}

// saysCameBack reports whether a command failed because such a name keeps its folder from going,
// or because a resumed move has met one.
func (w *randomWork) saysCameBack(stderr string) bool {
	return w.target.Kind == cloudtest.SwiftArchived &&
		(strings.Contains(stderr, "has come back") && strings.Contains(stderr, "not empty") || strings.Contains(stderr, "may be an older version"))
}

func joined(a, b files) files {
	both := maps.Clone(a)
	maps.Copy(both, b)
	return both
}

// runFerry runs a command that must succeed, unless it is killed at one of its first requests.
func (w *randomWork) runFerry(args []string, mayKill bool, requests int) (killed bool) {
	at, when := 0, moment(w.luck.IntN(int(moments)))
	if mayKill {
		at = 1 + w.luck.IntN(requests)
	}
	var stderr strings.Builder
	cmd := w.home.command(args...)
	cmd.Stderr = &stderr
	began := time.Now()
	where, err := w.killer.run(cmd, at, when)
	w.story = append(w.story, fmt.Sprintf("ferry %q (%.1f s) %s", args, time.Since(began).Seconds(), where))
	if killed = where != "" && !cmd.ProcessState.Exited(); killed {
		w.kills++
	} else if err != nil && !w.saysCameBack(stderr.String()) {
		w.Fatalf("ferry %q: %v\n%s", args, err, &stderr)
	}
	return killed
}

// checkNothingLost checks that every file is as it was before the step or as it will be after.
func (w *randomWork) checkNothingLost(s step) {
	found := w.look()
	for name := range joined(found, w.model) {
		if partial, _ := path.Match(".ferry-*.part", path.Base(name)); partial && !isRemote(name) {
			continue
		}
		if strings.HasPrefix(path.Base(name), "ferry-probe-") { // it must be gone once the job is resumed
			continue
		}
		if sum := found[name]; sum != w.model[name] && sum != s.after[name] && !w.cameBack(s, name, sum) {
			w.Fatalf("after the kill %s is %.6q, want %.6q or %.6q", name, sum, w.model[name], s.after[name])
		}
	}
	for from, to := range s.moves {
		if found[from] != w.model[from] && found[to] != w.model[from] {
			w.Fatalf("after the kill %s is neither there nor at %s", from, to)
		}
	}
}

// look reads every file on both sides, without ferry.
func (w *randomWork) look() files {
	found := files{}
	for name, sum := range checksums(w.T, filepath.Join(w.home.dir, "disk")) {
		found["disk"+name] = fmt.Sprintf("%x", sum)
	}
	for line := range strings.Lines(w.target.Shell(w, nil, `rclone hashsum sha256 --download r:$B`)) {
		sum, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "  ")
		found["r:/"+w.target.Bucket+"/"+name] = sum
	}
	return found
}

func (w *randomWork) removeEverything(bucket string) {
	// With X-Versions-Location each round takes one version, and no command has added more than three.
	for range 3 * w.commands {
		tops := strings.Fields(w.home.must(w.T, "ls", bucket))
		for _, top := range tops {
			if got := w.home.run(w.T, "rm", "-r", bucket+"/"+top); got.status != 0 && !w.saysCameBack(got.stderr) {
				w.Fatalf("rm -r %s: %+v", top, got)
			}
		}
		if len(tops) == 0 || w.target.Kind != cloudtest.SwiftArchived {
			break
		}
	}
	left := leftovers(w.T, w.target)
	// The manual's two limits: after a kill, these keys cannot find an upload whose id they never
	// learnt, and the upload by which a small file is replaced on that server is in no journal.
	if kind := w.target.Kind; kind == cloudtest.MinIOFewRights || kind == cloudtest.RcloneS3 {
		left = regexp.MustCompile(`(?m)^upload .* with [01] parts\n?`).ReplaceAllString(left, "")
	}
	// Nor may those keys abort the upload of a killed copy on the server.
	if w.target.Kind == cloudtest.MinIOFewRights && slices.ContainsFunc(w.story, regexp.MustCompile(`"r:/.*" "r:/.* killed`).MatchString) {
		left = regexp.MustCompile(`(?m)^upload .*\n?`).ReplaceAllString(left, "")
	}
	if left != "" {
		w.Errorf("with everything removed, the server still has:\n%s", left)
	}
}
