package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"ferry/internal/test/storetest"
)

// standIn plays a cloud's services, and notes where each listing went and who signed it.
// It is also the proxy for every other host, so that nothing leaves this machine.
type standIn struct {
	*httptest.Server
	mu   sync.Mutex
	seen []string
}

func newStandIn(t *testing.T, serve func(s *standIn, w http.ResponseWriter, r *http.Request)) *standIn {
	s := &standIn{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodConnect {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		serve(s, w, r)
	}))
	t.Cleanup(s.Close)
	return s
}

func (s *standIn) note(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seen = append(s.seen, strings.ReplaceAll(fmt.Sprintf(format, args...), s.Listener.Addr().String(), ""))
}

// take returns the different notes since the last call.
func (s *standIn) take() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	seen := slices.Compact(s.seen)
	s.seen = nil
	return strings.Join(seen, "; ")
}

// settings are one case of another tool's files and variables. In both, URL is the stand-in.
type settings struct {
	name      string
	variables string
	files     map[string]string
	want      string // the stand-in's note
	refusal   string // or else part of ferry's message
	ferryOnly bool   // the judge is known to do otherwise
}

func (s *standIn) home(t *testing.T, c settings) *home {
	h := newHome(t)
	fill := strings.NewReplacer("=URL", "="+s.URL, " URL", " "+s.URL, "$HOME", h.dir).Replace
	h.env = append(h.env, "HTTP_PROXY="+s.URL, "HTTPS_PROXY="+s.URL, "NO_PROXY=127.0.0.1")
	h.env = append(h.env, strings.Fields(fill(c.variables))...)
	for name, text := range c.files {
		h.place(t, name, []byte(fill(text)))
	}
	return h
}

// compare runs the judge, and then ferry's commands, on the same settings.
func (s *standIn) compare(t *testing.T, c settings, judge []string, commands ...[]string) {
	h := s.home(t, c)
	t.Run("judge", func(t *testing.T) {
		if c.ferryOnly || c.refusal != "" {
			return
		} else if !storetest.Thorough {
			t.Skip("a judge takes seconds to start; FERRY_TEST_ALL=1 asks it")
		}
		if _, err := exec.LookPath(judge[0]); err != nil {
			storetest.Lacking(t, "the judge that .ci/servers installs: "+judge[0])
		}
		cmd := exec.Command(judge[0], judge[1:]...)
		cmd.Dir, cmd.Env = h.dir, h.env
		out, _ := cmd.CombinedOutput()
		if strings.Contains(string(out), "ModuleNotFoundError") {
			storetest.Lacking(t, "the judge that .ci/servers installs: "+string(out))
		}
		if got := s.take(); got != c.want {
			t.Errorf("the judge did %q, want %q\n%s", got, c.want, out)
		}
	})
	var last result
	for _, command := range commands {
		if last = h.run(t, command...); last.status != 0 {
			break
		}
	}
	if got := s.take(); got != c.want || (last.status != 0) != (c.refusal != "") || !strings.Contains(last.stderr, c.refusal) {
		t.Errorf("ferry did %q and gave %+v; want %q%s", got, last, c.want, c.refusal)
	}
}

// currentTool is a program of .ci/servers, since Debian's lack the newer settings.
func currentTool(name string) string {
	return filepath.Join(os.Getenv("TEST_TOOLS"), string(filepath.Separator), name)
}
