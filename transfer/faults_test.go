package transfer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/test/faults"
	"ferry/internal/test/storetest"
	"ferry/transfer/internal/calls"
)

// Every call that a job makes meets every fault once, or in a plain run one of them.
func TestEachCallSurvivesEachFault(t *testing.T) {
	files := tree{"small": "small", "sub/big": noise(1, threshold+1), "empty/": ""}
	route := []string{"src", "r:/up", "r:/renamed", "back"}
	for i, fault := range []faults.Fault{{Drop: true}, {LoseReply: true}, {CutReply: true}, {Status: http.StatusServiceUnavailable}} {
		t.Run([]string{"dropped", "reply lost", "reply cut", "503"}[i], func(t *testing.T) {
			t.Parallel()
			for nth, more := int64(storetest.Amount(i+1, 1)), true; more; nth += storetest.Amount[int64](4, 1) {
				t.Run(fmt.Sprint("call ", nth), func(t *testing.T) {
					w := newWorld(t, oneAtATime)
					w.write("src", files)
					var calls atomic.Int64
					w.proxy.Set(func(call faults.Call) faults.Fault {
						if calls.Add(1) != nth {
							return faults.Fault{}
						}
						t.Log("the fault hits", call.Name)
						return fault
					})
					for i := 1; i < len(route); i++ {
						w.succeeds(w.request(Move, Ask, route[i-1], route[i]))
					}
					w.want("back", files)
					w.want("r:/", tree{})
					w.wantNoLeftovers()
					more = calls.Load() > nth
				})
				more = more && !t.Failed()
			}
		})
	}
}

func TestDamagedBytesAreSentAgain(t *testing.T) {
	files := tree{"small": "small", "big": noise(1, threshold)}
	for _, c := range []struct {
		from, to, call string
		fault          faults.Fault
	}{
		{"d", "r:/d", rawRoute, faults.Fault{DamageBody: true}},
		{"d", "r:/d", pieceCall, faults.Fault{DamageBody: true}},
		{"r:/d", "d", faults.Download, faults.Fault{DamageReply: true}},
		{"r:/d", "alias:/e", faults.Download, faults.Fault{DamageReply: true}},
	} {
		w := newWorld(t)
		w.write(c.from, files)
		w.proxy.Set(func(call faults.Call) faults.Fault {
			if call.Name == c.call && call.Count <= 2 {
				return c.fault
			}
			return faults.Fault{}
		})
		w.succeeds(w.request(Move, Ask, c.from, c.to))
		w.want(c.to, files)
		w.wantNoLeftovers()
	}
}

func TestAnOverwriteThatCannotSucceedLeavesBothFiles(t *testing.T) {
	for _, route := range [][2]string{{"d", "r:/"}, {"r:/d", "."}} {
		w := newWorld(t)
		old, fresh := tree{"small": "old", "big": "old"}, tree{"small": "new", "big": noise(1, threshold)}
		w.write(route[0], fresh)
		w.write(route[1]+"/d", old)
		w.proxy.Set(func(call faults.Call) faults.Fault {
			return faults.Fault{DamageBody: call.Name == rawRoute || call.Name == pieceCall, DamageReply: call.Name == faults.Download}
		})
		w.fails(w.request(Move, Overwrite, route[0], route[1]), client.ErrChecksum, client.ErrChecksum)
		w.want(route[0], fresh)
		w.want(route[1]+"/d", old)
		w.wantNoLeftovers()
	}
}

var diskFull = faults.Fault{Status: http.StatusServiceUnavailable, Header: http.Header{"X-Agile-Status": {"-22"}}}

func TestAPermanentFailureIsNotRetriedAndStopsNothingElse(t *testing.T) {
	w := newWorld(t)
	w.write("d", tree{"a": "a", "b": "b", "c": "c"})
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Header.Get("X-Agile-Basename") == "b" {
			return diskFull
		}
		return faults.Fault{}
	})
	job := w.fails(w.request(Move, Ask, "d", "r:/"), client.ErrNoSpace)
	if calls := w.proxy.Calls(rawRoute); calls != 3 || job.Failures[0].Location != w.at("d/b") {
		t.Errorf("%d uploads ended in %v", calls, job.Failures)
	}
	w.want("d", tree{"b": "b"})

	w.proxy.Set(nil)
	w.Resume(job.ID)
	w.endsWell(job.ID)
	w.want("r:/d", tree{"a": "a", "b": "b", "c": "c"})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.write(".", tree{"f": "f"})
	var refusedAt time.Time
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == rawRoute && call.Count == 1 {
			refusedAt = time.Now()
			return faults.Fault{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"1"}}}
		}
		if waited := time.Since(refusedAt); call.Name == rawRoute && waited < time.Second {
			t.Errorf("the retry came after %v", waited)
		}
		return faults.Fault{}
	})
	w.succeeds(w.request(Copy, Ask, "f", "r:/"))
}

func TestAnExpiredTokenCausesOneLogin(t *testing.T) {
	w := newWorld(t)
	files := tree{"big": noise(1, 40*pieceSize)}
	w.write(".", files)
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == pieceCall && call.Count == 3 {
			w.server.ExpireTokens()
		}
		return faults.Fault{}
	})
	w.succeeds(w.request(Copy, Ask, "big", "r:/"))
	w.want("r:/", files)
	if logins := w.proxy.Calls("login", "authenticate"); logins != 2 {
		t.Errorf("there were %d logins, want the first and one more", logins)
	}
}

func TestAWrongPasswordEndsTheJobAtOnce(t *testing.T) {
	w := newWorld(t)
	config := w.server.Config(w.proxy.URL)
	config.Username = "nobody"
	w.stores["r"] = newOriginStore(t, config)
	w.write("d", manyFiles(50))
	if job := w.fails(w.request(Move, Ask, "d", "r:/"), client.ErrLogin); job.Resumable || w.proxy.Calls() != 1 {
		t.Errorf("it took %d calls to end as %+v", w.proxy.Calls(), job)
	}
}

// away makes the remote vanish at the third piece, until the result is set.
func (w *world) away() (back *atomic.Bool) {
	back = new(atomic.Bool)
	w.proxy.Set(func(faults.Call) faults.Fault {
		return faults.Fault{Drop: w.proxy.Calls(pieceCall) >= 3 && !back.Load()}
	})
	return back
}

func TestTheQueueWaitsForARemoteThatIsAway(t *testing.T) {
	t.Parallel()
	w := newWorld(t, oneAtATime)
	files := tree{"big": noise(1, 6*pieceSize)}
	w.write(".", files)
	back := w.away()
	id := w.submit(w.request(Copy, Ask, "big", "r:/"))
	w.until(id, func(job Job) bool {
		return strings.Contains(job.Waiting, "retrying") && w.proxy.Calls(pieceCall) > 3+calls.MaxStrikes
	})
	back.Store(true)
	w.endsWell(id)
	w.want("r:/", files)
}

func TestWithLimitedPatienceTheJobFailsResumably(t *testing.T) {
	w := newWorld(t, oneAtATime, func(opts *Options) { opts.Patience = 200 * time.Millisecond })
	files := tree{"big": noise(1, 6*pieceSize)}
	w.write(".", files)
	w.away()
	req := w.request(Copy, Ask, "big", "r:/")
	if job := w.fails(req, client.ErrTemporary); !job.Resumable {
		t.Error("the job is not resumable")
	}
	w.restart()
	w.proxy.Set(nil)
	w.succeeds(req)
	w.want("r:/", files)
	if pieces := w.proxy.Calls(pieceCall); pieces != 4 {
		t.Errorf("%d pieces were sent after 2 of 6 had arrived", pieces)
	}
}

func TestASourceThatChangesUnderwayIsSentAgain(t *testing.T) {
	before := noise(1, 6*pieceSize)
	for name, after := range map[string]string{"same size and time": noise(2, len(before)), "shrunk": before[:threshold], "grown": before + "more"} {
		for _, moment := range []faults.Call{{Name: pieceCall, Count: 3}, {Name: "/multipart/complete", Count: 1}} {
			t.Run(name+" at "+moment.Name, func(t *testing.T) {
				w := newWorld(t, oneAtATime)
				w.write(".", tree{"f": before})
				w.proxy.Set(func(call faults.Call) faults.Fault {
					if call.Name == moment.Name && call.Count == moment.Count {
						w.write(".", tree{"f": after})
					}
					if published, ok := w.read("r:/")["f"]; ok && published != before && published != after {
						t.Error("a mix of both versions was published")
					}
					return faults.Fault{}
				})
				w.succeeds(w.request(Move, Ask, "f", "r:/"))
				w.want("r:/", tree{"f": after})
				w.wantNoLeftovers()
			})
		}
	}
}

// offsetPaged lists three entries a page by offset, so a removal shifts later pages.
type offsetPaged struct {
	client.Store
	failAt string // the cookie whose page cannot be had
	extra  []client.Entry
}

func (o offsetPaged) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	if cookie != "" && cookie == o.failAt {
		return client.Page{}, client.ErrDenied
	}
	page, err := o.Store.List(ctx, dir, "")
	all := slices.Concat(page.Entries, o.extra)
	slices.SortFunc(all, func(a, b client.Entry) int { return strings.Compare(a.Name, b.Name) })
	from, _ := strconv.Atoi(cookie)
	if from >= len(all) {
		return client.Page{}, err
	}
	return client.Page{Entries: all[from:min(from+3, len(all))], Next: strconv.Itoa(from + 3)}, err
}

func TestNothingIsRemovedWhilePaging(t *testing.T) {
	w := newWorld(t)
	w.stores["paged"] = offsetPaged{Store: w.stores["r"]}
	w.write("r:/move", manyFiles(60))
	w.write("r:/delete", manyFiles(60))
	w.succeeds(w.request(Move, Ask, "paged:/move", "moved"))
	w.succeeds(w.request(Delete, Ask, "paged:/delete"))
	w.want("moved", manyFiles(60))
	w.want("r:/", tree{})
}

func TestNothingIsDeletedOnTheWordOfAnIncompleteListing(t *testing.T) {
	w := newWorld(t)
	w.stores["paged"] = offsetPaged{Store: w.stores["r"], failAt: "6"}
	w.write("r:/d", manyFiles(10))
	w.write("mirror", manyFiles(10))
	w.fails(w.request(Delete, Ask, "paged:/d"), client.ErrDenied)
	sync := w.request(Sync, Ask, "paged:/d", "mirror")
	sync.DeleteExtras = true
	if job := w.wait(w.submit(sync)); job.State != Failed {
		t.Errorf("the sync is %s", job.State)
	}
	w.want("r:/d", manyFiles(10))
	w.want("mirror", manyFiles(10))
}

func TestListedNamesThatArePathsGoNowhere(t *testing.T) {
	w := newWorld(t)
	w.stores["sly"] = offsetPaged{Store: w.stores["r"], extra: []client.Entry{{Name: "../escape"}, {Name: "..", Kind: client.Dir}}}
	w.write("r:/", tree{"d/honest": "honest", "escape": "not yours"})
	if job := w.wait(w.submit(w.request(Move, Ask, "sly:/d", "inside/d"))); len(job.Failures) != 2 {
		t.Errorf("the failures are %v", job.Failures)
	}
	w.want(".", tree{"inside/d/honest": "honest"})
	if _, err := os.Stat(w.osPath("r:/escape")); err != nil {
		t.Error(err)
	}
}

type panicking struct{ client.Store }

func (panicking) Put(context.Context, string, client.Source) (client.Entry, error) {
	panic(errors.New("a bug"))
}

func TestAPanicFailsOnlyItsJob(t *testing.T) {
	w := newWorld(t)
	w.stores["buggy"] = panicking{w.stores["r"]}
	w.write(".", tree{"f": "f"})
	job := w.wait(w.submit(w.request(Move, Ask, "f", "buggy:/")))
	if job.State != Failed || !strings.Contains(fmt.Sprint(job.Failures), "a bug") {
		t.Errorf("the job is %s, with %v", job.State, job.Failures)
	}
	w.succeeds(w.request(Move, Ask, "f", "r:/"))
}

func TestFilesThatAlwaysFailDoNotHoldUpTheRest(t *testing.T) {
	w := newWorld(t, oneAtATime)
	w.write(".", tree{"bad": "bad", "good": "good"})
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Header.Get("X-Agile-Basename") == "bad" {
			return faults.Fault{Status: http.StatusInternalServerError}
		}
		return faults.Fault{}
	})
	w.fails(w.request(Copy, Ask, "bad", "good", "r:/"), client.ErrTemporary)
	w.want("r:/", tree{"good": "good"})
}
