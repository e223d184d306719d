package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"reflect"
	"sync/atomic"
	"testing"

	"ferry/internal/test/cloudtest"
)

func TestATreeCostsFewRequests(t *testing.T) {
	const files, overhead = 300, 15
	h, target := newHome(t), cloudtest.New(t, cloudtest.MinIO)
	var requests atomic.Int64
	h.useTarget(t, target, cloudtest.Proxy(t, target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		requests.Add(1)
		pass.ServeHTTP(w, r)
	}))
	for i := range files {
		h.place(t, fmt.Sprintf("tree/%d/%d/%d", i%6, i%60, i), fmt.Append(nil, i))
	}
	remote := "r:/" + target.Bucket + "/tree"
	for _, c := range []struct {
		args []string
		most int64
	}{
		{[]string{"sync", "tree", remote}, files + overhead},
		{[]string{"sync", "--delete", "tree", remote}, overhead},
		{[]string{"sync", remote, "back"}, files + overhead},
		{[]string{"sync", remote, "back"}, overhead},
		{[]string{"ls", "-R", remote}, overhead},
		{[]string{"rm", "-r", remote}, overhead},
	} {
		requests.Store(0)
		if h.must(t, c.args...); requests.Load() > c.most {
			t.Errorf("ferry %q made %d requests", c.args, requests.Load())
		}
	}
	if !reflect.DeepEqual(checksums(t, filepath.Join(h.dir, "tree")), checksums(t, filepath.Join(h.dir, "back"))) || h.must(t, "ls", "r:/"+target.Bucket) != "" {
		t.Error("the tree came back changed, or is still on the server")
	}
}
