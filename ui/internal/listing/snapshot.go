package listing

import (
	"iter"
	"slices"

	"ferry/ui/internal/match"
)

// View says which rows to show, and in what order.
type View struct {
	Filter  string
	Hidden  bool
	Column  Column
	Reverse bool
}

// Hides returns a test for the rows that the view leaves out.
func (v View) Hides() func(*Row) bool {
	matches := match.Name(v.Filter)
	return func(row *Row) bool { return row.hidden && !v.Hidden || v.Filter != "" && !matches(row.Name) }
}

// Snapshot is a listing at one moment. Its methods are cheap.
type Snapshot struct {
	View    View
	Ticket  Ticket // the last request that it reflects
	Total   int    // rows read, whether shown or not
	Loading bool
	Err     error // why the listing is incomplete

	Marked      []*Row // of those shown, by name
	MarkedBytes int64

	// Wanted holds the rows whose details the order or MarkedBytes still lacks,
	// among others. It is nil if there are none.
	Wanted []*Row

	source      *Listing
	named       []*Row
	order, rank []int32 // from places to indexes in named and back; nil if they are the same
}

// Recount has a new snapshot made, after background work has marked rows of this one.
func (s *Snapshot) Recount() { s.source.Recount() }

// MarksAfter returns the count and size of the marks, given that some rows may
// have been toggled since the snapshot. The next one may be waiting for a merge.
func (s *Snapshot) MarksAfter(toggled iter.Seq[*Row]) (count int, bytes int64) {
	count, bytes = len(s.Marked), s.MarkedBytes
	for row := range toggled {
		switch _, counted := search(s.Marked, row.Name, row.dir); {
		case row.Marked() && !counted:
			count, bytes = count+1, bytes+row.size.Load()
		case !row.Marked() && counted:
			count, bytes = count-1, bytes-row.size.Load()
		}
	}
	return count, bytes
}

// Len returns the number of rows shown.
func (s *Snapshot) Len() int { return len(s.named) }

// Rows returns the rows shown, by name. The caller must not change the slice.
func (s *Snapshot) Rows() []*Row { return s.named }

// At returns the row at a place, or nil.
func (s *Snapshot) At(place int) *Row {
	switch {
	case place < 0 || place >= len(s.named):
		return nil
	case s.order != nil:
		return s.named[s.order[place]]
	}
	return s.named[place]
}

// Find returns the place of a folder or of a file.
func (s *Snapshot) Find(name string, dir bool) (place int, found bool) {
	place, found = search(s.named, name, dir)
	if found && s.rank != nil {
		place = int(s.rank[place])
	}
	return place, found
}

// InOrder returns some of the rows in the order that they are shown in. Unlike
// the other methods it takes time, so it belongs in a command.
func (s *Snapshot) InOrder(rows []*Row) []*Row {
	places := make([]int, len(rows))
	for i, row := range rows {
		places[i], _ = s.Find(row.Name, row.dir)
	}
	slices.Sort(places)
	ordered := make([]*Row, len(rows))
	for i, place := range places {
		ordered[i] = s.At(place)
	}
	return ordered
}

// Lookup returns the row of a folder or of a file, or nil.
func (s *Snapshot) Lookup(name string, dir bool) *Row {
	if at, found := search(s.named, name, dir); found {
		return s.named[at]
	}
	return nil
}

func search(rows []*Row, name string, dir bool) (int, bool) {
	return slices.BinarySearchFunc(rows, key{name, dir}, func(row *Row, k key) int { return key{row.Name, row.dir}.compare(k) })
}

// show picks and orders the rows for the view.
func (s *Snapshot) show(rows []*Row) {
	s.named = without(rows, s.View.Hides())
	s.order, s.rank = nil, nil
	if s.View.Column != Name || s.View.Reverse {
		s.order, s.rank = arrange(s.named, s.View.Column, s.View.Reverse), make([]int32, len(s.named))
		for place, index := range s.order {
			s.rank[index] = int32(place)
		}
	}
}

func (s *Snapshot) count() {
	s.Marked = nil
	for _, row := range s.named {
		if row.Marked() {
			s.Marked = append(s.Marked, row)
		}
	}
	s.addUp()
}

// countOne is count for when only one row's mark has changed.
func (s *Snapshot) countOne(row *Row) {
	at, counted := search(s.Marked, row.Name, row.dir)
	if counted {
		s.Marked = slices.Concat(s.Marked[:at], s.Marked[at+1:])
	}
	if shown := s.Lookup(row.Name, row.dir); shown != nil && shown.Marked() {
		s.Marked = slices.Concat(s.Marked[:at], []*Row{shown}, s.Marked[at:])
	}
	s.addUp()
}

func (s *Snapshot) addUp() {
	s.MarkedBytes, s.Wanted = 0, nil
	for _, row := range s.Marked {
		s.MarkedBytes += row.size.Load()
	}
	needed := s.Marked
	if s.View.Column != Name {
		needed = s.named
	}
	if slices.ContainsFunc(needed, (*Row).NeedsDetails) {
		s.Wanted = needed
	}
}

// without is slices.DeleteFunc for a slice that snapshots may share.
func without(rows []*Row, drop func(*Row) bool) []*Row {
	first := slices.IndexFunc(rows, drop)
	if first < 0 {
		return rows
	}
	kept := append(make([]*Row, 0, len(rows)-1), rows[:first]...)
	for _, row := range rows[first+1:] {
		if !drop(row) {
			kept = append(kept, row)
		}
	}
	return kept
}
