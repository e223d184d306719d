package release

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"ferry/internal/test/cloudtest"
)

// objects dumps or loads a container, without ferry.
func (h *home) objects(backEnd, verb, folder string, input []byte) []byte {
	cmd := exec.Command("/usr/bin/python3", "testdata/objects.py", backEnd, verb, strings.TrimPrefix(folder, "r:/"))
	cmd.Env, cmd.Stdin, cmd.Stderr = slices.Clone(h.env), bytes.NewReader(input), os.Stderr
	for _, name := range []string{"V1_URL", "V1_USER", "V1_KEY", "S3_URL", "S3_KEY_ID", "S3_SECRET"} {
		cmd.Env = append(cmd.Env, "TEST_"+name+"="+cloudtest.Env(h, "TEST_"+name))
	}
	out, err := cmd.Output()
	must(h, err)
	return out
}

func TestObjects(t *testing.T) {
	t.Parallel()
	for _, backEnd := range []string{"swift", "s3"} {
		t.Run(backEnd, func(t *testing.T) {
			t.Parallel()
			eachSample(t, backEnd+".jsonl", func(t *testing.T, sample string) {
				h := newHome(t)
				half := h.killHalfWay(job{backEnd: backEnd, command: "cp -r"})
				folder := strings.TrimSuffix(half.to, "/to")
				// From builtin: the SHA-256 is known in advance, and so is stored on S3 too.
				for _, leg := range [][2]string{{half.from, folder + "/plain"}, {half.from, "builtin:/from"}, {"builtin:/from", folder + "/before"}} {
					h.ferry(append([]string{"cp", "-r", leg[0], leg[1]}, tuning...)...)
				}
				h.ferry("mv", folder+"/before", folder+"/renamed")
				h.ferry("mkdir", folder+"/empty")
				writeFile(t, sample, h.objects(backEnd, "dump", folder, nil))
			}, func(t *testing.T, sample string) { newHome(t).checkObjects(backEnd, sample) })
		})
	}
}

func (h *home) checkObjects(backEnd, sample string) {
	folder, _ := h.useRemote(backEnd, newLink(h.T, false))
	h.objects(backEnd, "load", folder, readFile(h, sample))
	var facts []string
	observe := func(label string, args ...string) {
		out := strings.ReplaceAll(h.ferry(args...), strings.TrimPrefix(folder, "r:/"), "CONTAINER")
		for line := range strings.Lines(out) {
			facts = append(facts, leaves(h, label, []byte(line), func(path string, value any) string {
				if path == ".created" {
					return byType(path, value)
				}
				return byValue(path, value)
			})...)
		}
	}
	observe("folder", "ls", "--json", folder)
	observe("upload", "uploads", "--json", folder)
	for _, dir := range []string{"/plain/", "/renamed/"} {
		for name, content := range tree {
			observe(dir+name, "stat", "--json", folder+dir+name)
			if h.ferry("cat", folder+dir+name) != string(content) {
				h.Errorf("%s has other content", dir+name)
			}
		}
	}
	checkFacts(h.T, strings.TrimSuffix(sample, ".jsonl")+".txt", facts)

	// Only segments that ferry knows for its own are removed with their file.
	h.ferry("rm", "-r", folder+"/plain", folder+"/renamed")
	for line := range bytes.Lines(h.objects(backEnd, "dump", folder, nil)) {
		if bytes.Contains(line, []byte("/large")) && !bytes.Contains(line, []byte(`"to/large`)) {
			h.Errorf("left behind: %s", line)
		}
	}
}
