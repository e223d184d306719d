package transfer

import (
	"strings"
	"testing"
)

// renames reads "a>b b>a" as pairs in the folder dir.
func (w *world) renames(dir, text string) Request {
	req := Request{Op: Rename}
	for pair := range strings.FieldsSeq(text) {
		from, to, _ := strings.Cut(pair, ">")
		req.Pairs = append(req.Pairs, Pair{w.at(dir).Join(from), w.at(dir).Join(to)})
	}
	return req
}

func TestRenames(t *testing.T) {
	before := tree{"a": "A", "b": "B", "c": "C", "dir/sub/x": "X"}
	for text, want := range map[string]tree{
		"a>A":         {"A": "A", "b": "B", "c": "C", "dir/sub/x": "X"},
		"a>b b>a c>c": {"b": "A", "a": "B", "c": "C", "dir/sub/x": "X"},
		"a>b b>c c>a": {"b": "A", "c": "B", "a": "C", "dir/sub/x": "X"},
		"a>b b>c c>d": {"b": "A", "c": "B", "d": "C", "dir/sub/x": "X"},
		"dir>a a>dir": {"dir": "A", "b": "B", "c": "C", "a/sub/x": "X"},
		// These are refused whole.
		"c>z a>b": nil, "a>z b>z": nil, "a>y a>z": nil, "a>z missing>y": nil, "a>dir": nil, "dir>dir/in": nil, "dir>z a>dir/a": nil,
	} {
		for _, dir := range []string{"d", "r:/d"} {
			t.Run(dir+" "+text, func(t *testing.T) {
				w := newWorld(t)
				w.write(dir, before)
				req := w.renames(dir, text)
				verdict := CheckRenames(t.Context(), w.stores, req.Pairs)
				job := w.wait(w.submit(req))
				if (verdict == nil) != (want != nil) || (job.State == Done) != (want != nil) {
					t.Fatalf("the check gave %v, and the job is %s with %v", verdict, job.State, job.Failures)
				}
				if want != nil {
					w.want(dir, want)
					undo, _ := w.Undo(job.ID)
					w.succeeds(undo)
				}
				w.want(dir, before)
			})
		}
	}
}
