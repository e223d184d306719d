package transfer

import (
	"context"
	"slices"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/samepath"
)

// extra is an entry of a target folder that its source lacks.
type extra struct {
	client.Entry
	resembles string // a source's entry that was not listed in the target
}

// others are the entries of a target folder that the source has not asked for yet.
type others struct {
	detailed map[entryKey]*client.Entry
	// Plain files of which only the name is kept, in order. A folder may hold millions.
	plain  []string
	wanted []bool

	all      nameSet
	unlisted map[entryKey]string // the source's new entries that resemble one, by their folded names
}

// listOthers lists the target of a folder whose extras are to be deleted, and
// fills its index on the way. For any other it returns nil.
func (s *scan) listOthers(ctx context.Context, f *folder) (*others, error) {
	if !s.run.request.DeleteExtras || f.fresh || f.viaLink {
		return nil, nil
	}
	o := &others{detailed: map[entryKey]*client.Entry{}, all: nameSet{}, unlisted: map[entryKey]string{}}
	f.index.startEmpty()
	for page, err := range client.Pages(ctx, s.calls.Tree(f.To), f.To.Path) {
		if err != nil {
			return nil, err
		}
		for _, entry := range page {
			if o.add(entry); !f.To.IsLocal() {
				f.index.add(entry)
			}
		}
	}
	slices.Sort(o.plain)
	o.plain = slices.DeleteFunc(slices.Compact(o.plain), func(name string) bool { return o.detailed[entryKey{name, false}] != nil })
	o.wanted = make([]bool, len(o.plain))
	return o, nil
}

func (o *others) add(entry client.Entry) {
	if o.all.add(entry.Name); entry.Kind != client.File || entry.Link || entry.Detail != client.NameOnly && len(o.detailed) < mostDetailed {
		o.detailed[entryKey{entry.Name, entry.IsDir()}] = new(entry)
	} else {
		o.plain = append(o.plain, entry.Name)
	}
}

// take reports whether the target has an entry. If that is what fits, it is no extra.
func (o *others) take(key entryKey, fits func(client.Entry) bool) (listed, taken bool) {
	if entry := o.detailed[key]; entry != nil {
		if taken = fits(*entry); taken {
			delete(o.detailed, key)
		}
		return true, taken
	}
	at, found := slices.BinarySearch(o.plain, key.name)
	if listed = found && !key.dir; listed && fits(client.Entry{}) {
		o.wanted[at], taken = true, true
	}
	return listed, taken
}

// want notes that the source has an entry of that name. In a faithful sync, a
// link to a folder is as good as a file, and never stands for a folder.
func (o *others) want(name string, source client.Entry, faithful bool) {
	if o == nil {
		return
	}
	key, found := entryKey{name, source.IsDir()}, false
	if faithful {
		for _, dir := range []bool{false, true} {
			_, taken := o.take(entryKey{name, dir}, func(target client.Entry) bool {
				return (source.IsDir() && !source.Link) == (dir && !target.Link) && (target.Link || target.Kind != client.Special)
			})
			found = found || taken
		}
	} else {
		found, _ = o.take(key, func(target client.Entry) bool { return target.Kind != client.Special })
	}
	if !found && o.all.has(name) {
		o.unlisted[entryKey{samepath.Fold(name), key.dir}] = name
	}
}

func (o *others) unwanted() (extras []extra) {
	if o == nil {
		return nil
	}
	add := func(entry client.Entry) {
		extras = append(extras, extra{entry, o.unlisted[entryKey{samepath.Fold(entry.Name), entry.IsDir()}]})
	}
	for _, entry := range o.detailed {
		add(*entry)
	}
	for at, name := range o.plain {
		if !o.wanted[at] {
			add(client.Entry{Name: name, Detail: client.NameOnly})
		}
	}
	slices.SortFunc(extras, func(a, b extra) int { return strings.Compare(a.Name, b.Name) })
	return extras
}
