package prefetch

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"ferry/client"
)

// flat is a tree, listed a thousand entries a page.
type flat struct {
	client.Store
	all      []client.Found
	requests int
}

func (f *flat) add(dir string, folders, files int) {
	for i := range files {
		f.all = append(f.all, client.Found{Dir: dir, Entry: client.Entry{Name: fmt.Sprint("f", i)}})
	}
	for i := range folders {
		folder := client.Found{Dir: dir, Entry: client.Entry{Name: fmt.Sprint("d", i), Kind: client.Dir}}
		f.all = append(f.all, folder)
		f.add(folder.Path(), folders/10, 700*(i%3))
	}
}

func (f *flat) ListTree(_ context.Context, dir, cookie string) (page client.TreePage, _ error) {
	f.requests++
	below := slices.DeleteFunc(slices.Clone(f.all), func(found client.Found) bool {
		return !client.Location{Path: dir}.Contains(client.Location{Path: found.Dir})
	})
	from, _ := strconv.Atoi(cookie)
	if page.Found = below[from:]; len(page.Found) > 1000 {
		page.Found, page.Next = page.Found[:1000], fmt.Sprint(from+1000)
	}
	return page, nil
}

func (f *flat) List(_ context.Context, dir, _ string) (page client.Page, _ error) {
	f.requests++
	for _, found := range f.all {
		if found.Dir == dir {
			page.Entries = append(page.Entries, found.Entry)
		}
	}
	return page, nil
}

func TestAWalkFindsEverythingInFewRequests(t *testing.T) {
	for _, c := range []struct{ folders, files, requests int }{{10, 5, 7}, {0, 2500, 2}, {20, 5, 80}} {
		store := &flat{}
		store.add("/top", c.folders, c.files)
		var got, want []string
		for found, err := range client.Walk(t.Context(), New(store), "/top") {
			if got = append(got, found.Path()); err != nil {
				t.Fatal(err)
			}
		}
		for _, found := range store.all {
			want = append(want, found.Path())
		}
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) || store.requests > c.requests {
			t.Errorf("%+v: found %d of %d entries in %d requests", c, len(got), len(want), store.requests)
		}
	}
}
