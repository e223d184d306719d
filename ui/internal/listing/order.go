package listing

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"ferry/client"
)

// key identifies a row. On an object store, a file and a folder may share a name.
type key struct {
	name string
	dir  bool
}

// compare puts folders first, and then names in natural order.
func (a key) compare(b key) int {
	switch {
	case a.dir == b.dir:
		return Natural(a.name, b.name)
	case a.dir:
		return -1
	}
	return 1
}

func byName(a, b *Row) int { return key{a.Name, a.dir}.compare(key{b.Name, b.dir}) }

// Natural compares names without regard to case, and runs of digits by their
// value. Only identical names are equal.
func Natural(a, b string) int {
	// Names in a large folder tend to differ late, so skip what they share,
	// short of a number or a character that the difference may be part of.
	same, limit := 0, min(len(a), len(b))
	for same < limit && a[same] == b[same] {
		same++
	}
	end := same
	for end < limit && isDigit(a[end]) && isDigit(b[end]) {
		end++
	}
	if end > same && (end == len(a) || !isDigit(a[end])) && (end == len(b) || !isDigit(b[end])) {
		return int(a[same]) - int(b[same]) // numbers of one length, as cameras write them
	}
	for same > 0 && (isDigit(a[same-1]) || a[same-1] >= utf8.RuneSelf) {
		same--
	}
	if order := compareFolded(a[same:], b[same:]); order != 0 {
		return order
	}
	return strings.Compare(a, b)
}

func compareFolded(a, b string) int {
	for a != "" && b != "" {
		if isDigit(a[0]) && isDigit(b[0]) {
			var x, y string
			x, a = cutNumber(a)
			y, b = cutNumber(b)
			if len(x) != len(y) {
				return len(x) - len(y)
			} else if order := strings.Compare(x, y); order != 0 {
				return order
			}
			continue
		}
		x, xSize := utf8.DecodeRuneInString(a)
		y, ySize := utf8.DecodeRuneInString(b)
		if x, y = unicode.ToLower(x), unicode.ToLower(y); x != y {
			return int(x - y)
		}
		a, b = a[xSize:], b[ySize:]
	}
	return len(a) - len(b)
}

func isDigit(c byte) bool { return c-'0' < 10 }

// cutNumber returns the digits that s starts with, less leading zeros.
func cutNumber(s string) (digits, rest string) {
	start := 0
	for start < len(s) && s[start] == '0' {
		start++
	}
	end := start
	for end < len(s) && isDigit(s[end]) {
		end++
	}
	return s[start:end], s[end:]
}

// newRun returns rows for entries as a run: sorted by name, and each name once.
// The rows lie in memory in that order, and so do their names, in one string.
// That spares merging most of its cache misses, and the collector most of its work.
func newRun(entries []client.Entry) []*Row {
	type ref struct {
		key
		index int32
	}
	refs, length := make([]ref, len(entries)), 0
	for i, entry := range entries {
		refs[i], length = ref{key{entry.Name, entry.IsDir()}, int32(i)}, length+len(entry.Name)
	}
	slices.SortFunc(refs, func(a, b ref) int { return a.compare(b.key) })
	refs = slices.CompactFunc(refs, func(a, b ref) bool { return a.key == b.key })

	var names strings.Builder
	names.Grow(length)
	slab, run := make([]Row, len(refs)), make([]*Row, len(refs))
	for i, r := range refs {
		names.WriteString(r.name)
		run[i] = &slab[i]
		run[i].fill(names.String()[names.Len()-len(r.name):], &entries[r.index])
	}
	return run
}

// mergeRuns joins runs, of which the earlier keep their Rows. It changes none of the slices.
func mergeRuns(runs [][]*Row) []*Row {
	switch len(runs) {
	case 0:
		return nil
	case 1:
		return runs[0]
	}
	return merge(mergeRuns(runs[:len(runs)/2]), mergeRuns(runs[len(runs)/2:]))
}

func merge(earlier, later []*Row) []*Row {
	if len(later) == 0 {
		return earlier
	}
	merged := make([]*Row, 0, len(earlier)+len(later))
	sparse := len(later) < len(earlier)/32
	for _, row := range later {
		before, found := 0, false
		if sparse {
			before, found = slices.BinarySearchFunc(earlier, row, byName)
		} else {
			before, found = linearSearch(earlier, row)
		}
		merged, earlier = append(merged, earlier[:before]...), earlier[before:]
		if found {
			earlier[0].absorb(row)
		} else {
			merged = append(merged, row)
		}
	}
	return append(merged, earlier...)
}

func linearSearch(rows []*Row, target *Row) (at int, found bool) {
	for at, row := range rows {
		if order := byName(row, target); order >= 0 {
			return at, order == 0
		}
	}
	return len(rows), false
}

// Column is what rows are sorted by.
type Column uint8

// The columns. Sizes start with the largest, and times with the newest.
const (
	Name Column = iota
	Size
	Time
)

// arrange returns, for each place on the screen, the index of the row that goes
// there. Folders stay first, and ties stay in order of name.
func arrange(rows []*Row, column Column, reverse bool) []int32 {
	type keyed struct {
		key   int64
		index int32
	}
	keys, dirs := make([]keyed, len(rows)), 0
	for i, row := range rows {
		keys[i].index = int32(i)
		switch column {
		case Size:
			keys[i].key = row.size.Load()
		case Time:
			keys[i].key = row.modTime.Load()
		}
		if row.dir {
			dirs++
		}
	}
	order := make([]int32, 0, len(rows))
	for _, part := range [][]keyed{keys[:dirs], keys[dirs:]} {
		slices.SortFunc(part, func(a, b keyed) int { return cmp.Or(cmp.Compare(b.key, a.key), int(a.index-b.index)) })
		if reverse {
			slices.Reverse(part)
		}
		for _, k := range part {
			order = append(order, k.index)
		}
	}
	return order
}
