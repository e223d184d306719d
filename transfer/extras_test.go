package transfer

import (
	"os"
	"testing"
)

func TestASyncKeepsTheFileThatTookADanglingLinksName(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"src/f": "content", "dst/": ""})
	for _, name := range []string{"dst/f", "dst/extra"} {
		w.must(os.Symlink("nowhere", w.osPath(name)))
	}
	w.succeeds(w.deletingSync("dst"))
	w.want("dst", tree{"f": "content"})
}

func TestOnlyASyncDeletesExtras(t *testing.T) {
	for _, op := range []Op{Copy, Move} {
		w := newWorld(t)
		source, target := tree{"clash": "a file"}, tree{"clash/f": "a folder's", "extra": "extra"}
		w.write("d", source)
		w.write("to/d", target)
		req := w.request(op, Overwrite, "d", "to")
		req.DeleteExtras = true
		w.fails(req, errClash)
		w.want("d", source)
		w.want("to/d", target)
	}
}
