package listing

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"ferry/client"
)

func files(names ...string) (entries []client.Entry) {
	for _, name := range names {
		entries = append(entries, client.Entry{Name: name})
	}
	return entries
}

func pagesOf(failure error, pages ...[]client.Entry) iter.Seq2[[]client.Entry, error] {
	return func(yield func([]client.Entry, error) bool) {
		for _, page := range pages {
			if !yield(page, nil) {
				return
			}
		}
		yield(nil, failure)
	}
}

// next returns the next snapshot, and the names in it.
func next(l *Listing) (*Snapshot, []string) {
	l.Recount()
	s, _ := l.Next(context.Background())
	names := make([]string, s.Len())
	for i := range names {
		names[i] = s.At(i).Name
	}
	return s, names
}

func wantNames(t *testing.T, l *Listing, want ...string) *Snapshot {
	t.Helper()
	s, got := next(l)
	if !slices.Equal(got, want) {
		t.Errorf("the rows are %q, want %q", got, want)
	}
	return s
}

func TestNaturalOrder(t *testing.T) {
	want := []string{"1", "02", "2", "10", "99999999999999999999999", "A", "a", "a1b", "a01c", "a2", "a10", "B", "É1", "é2"}
	got := slices.Clone(want)
	slices.Reverse(got)
	if slices.SortFunc(got, Natural); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

var awkwardName = rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]byte("019aAb.\xc3\xa9\x89")), 1, 5), func(b []byte) string { return string(b) })

func TestNaturalIsATotalOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfNDistinct(awkwardName, 2, 30, rapid.ID).Draw(t, "names")
		slices.SortFunc(names, Natural)
		for i, a := range names {
			for _, b := range names[i+1:] {
				if Natural(a, b) >= 0 || Natural(b, a) <= 0 {
					t.Fatalf("%q and %q are out of order", a, b)
				}
			}
		}
	})
}

func TestRowsAreWhatPagesAndChangesAddUpTo(t *testing.T) {
	entry := rapid.Custom(func(t *rapid.T) client.Entry {
		return client.Entry{Name: awkwardName.Draw(t, "name"), Kind: client.Kind(rapid.IntRange(0, 1).Draw(t, "kind")), Size: rapid.Int64Range(0, 3).Draw(t, "size")}
	})
	rapid.Check(t, func(t *rapid.T) {
		view := View{Hidden: true, Column: Column(rapid.IntRange(0, 2).Draw(t, "column")), Reverse: rapid.Bool().Draw(t, "reverse")}
		l, want := New(view), map[key]bool{}
		pages := rapid.SliceOfN(rapid.SliceOfN(entry, 0, 80), 0, 6).Draw(t, "pages")
		for _, e := range slices.Concat(pages...) {
			want[key{e.Name, e.IsDir()}] = true
		}
		l.Read(context.Background(), pagesOf(nil, pages...))
		for _, e := range rapid.SliceOf(entry).Draw(t, "changes") {
			removed := rapid.Bool().Draw(t, "removed")
			want[key{e.Name, e.IsDir()}] = !removed
			l.Apply([]Change{{e, !removed}, {e, removed}})
		}
		maps.DeleteFunc(want, func(_ key, there bool) bool { return !there })
		s, _ := next(l)
		if s.Len() != len(want) || !slices.IsSortedFunc(s.Rows(), byName) {
			t.Fatalf("%d rows, want %d in order", s.Len(), len(want))
		}
		for k := range want {
			if place, found := s.Find(k.name, k.dir); !found || s.At(place).Name != k.name || s.At(place).IsDir() != k.dir {
				t.Fatalf("%v is not where Find says", k)
			}
		}
	})
}

func TestRefreshKeepsMarksAndDropsOnlyWhatIsKnownToBeGone(t *testing.T) {
	l := New(View{})
	l.Read(t.Context(), pagesOf(nil, files("a", "b", "c")))
	wantNames(t, l, "a", "b", "c").At(1).SetMarked(true)

	l.Read(t.Context(), pagesOf(errors.New("the second page failed"), files("d")))
	if s := wantNames(t, l, "a", "b", "c", "d"); s.Err == nil {
		t.Error("the listing is not marked incomplete")
	}
	l.Read(t.Context(), pagesOf(nil, files("b"), files("d", "b")))
	if s := wantNames(t, l, "b", "d"); s.Err != nil || len(s.Marked) != 1 || s.Marked[0].Name != "b" {
		t.Errorf("error %v, and %d marks", s.Err, len(s.Marked))
	}
}

func TestALatePageDoesNotUndoAChange(t *testing.T) {
	l := New(View{})
	l.Read(t.Context(), func(yield func([]client.Entry, error) bool) {
		l.Apply([]Change{{Entry: client.Entry{Name: "deleted"}, Removed: true}, {Entry: client.Entry{Name: "made"}}})
		yield(files("deleted", "kept"), nil)
	})
	wantNames(t, l, "kept", "made")
}

func TestExpectedRowsStayOnlyIfTheyArrive(t *testing.T) {
	l := New(View{})
	l.Read(t.Context(), pagesOf(nil, files("replaced")))
	l.Expect([]string{"arrives", "fails", "replaced"})
	if s := wantNames(t, l, "arrives", "fails", "replaced"); s.At(0).Usable() || !s.At(2).Usable() {
		t.Error("only a file that exists may be used")
	}
	l.Apply([]Change{{Entry: client.Entry{Name: "arrives"}}})
	l.Expect(nil)
	wantNames(t, l, "arrives", "replaced")
}

func TestMarksThatAreFilteredOutDoNotCount(t *testing.T) {
	l := New(View{})
	l.Read(t.Context(), pagesOf(nil, files(".hidden", "ab", "b")))
	l.Mark(func(*Row) bool { return true })
	l.Show(View{Filter: "a", Hidden: true})
	if s := wantNames(t, l, "ab"); len(s.Marked) != 1 {
		t.Errorf("%d marks count", len(s.Marked))
	}
	l.Show(View{Hidden: true})
	if s := wantNames(t, l, ".hidden", "ab", "b"); s.At(0).Marked() {
		t.Error("a row was marked while it was hidden")
	}
}

func BenchmarkLoadAMillion(b *testing.B) {
	entries := make([]client.Entry, 0, 1_000_000)
	for _, n := range rand.Perm(1_000_000) {
		entries = append(entries, client.Entry{Name: fmt.Sprintf("clip-%07d.mov", n), Detail: client.NameOnly})
	}
	for b.Loop() {
		l := New(View{})
		go l.Read(b.Context(), pagesOf(nil, slices.Collect(slices.Chunk(entries, 8192))...))
		for loading := true; loading; {
			s, _ := l.Next(b.Context())
			loading = s.Loading
		}
	}
}

func TestMarksAreCountedAsTheyAreToggled(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := New(View{})
		l.Read(context.Background(), pagesOf(nil, []client.Entry{{Name: "a", Size: 1}, {Name: "b", Size: 10}, {Name: "c", Size: 100}}))
		s, _ := next(l)
		toggled := map[*Row]bool{}
		for range 20 {
			row := s.At(rapid.IntRange(0, 2).Draw(t, "row"))
			row.SetMarked(!row.Marked())
			l.Toggled(row)
			if toggled[row] = true; rapid.Bool().Draw(t, "the listing catches up") {
				s, _ = l.Next(context.Background())
				clear(toggled)
			}
			want := Snapshot{named: s.named}
			want.count()
			if count, bytes := s.MarksAfter(maps.Keys(toggled)); count != len(want.Marked) || bytes != want.MarkedBytes {
				t.Fatalf("%d marks of %d bytes, want %d of %d", count, bytes, len(want.Marked), want.MarkedBytes)
			}
		}
	})
}
