package listing

import (
	"errors"
	"slices"
	"time"

	"ferry/client"
)

// table holds the rows behind a [Listing].
type table struct {
	rows     []*Row   // a run
	runs     [][]*Row // not yet merged into rows
	unmerged int
	mergeDue time.Time

	reading  *reading
	round    uint8
	expected []*Row

	shown             Snapshot
	stale, miscounted bool
}

// reading is one pass over the folder.
type reading struct {
	count   int
	changed map[key]bool // since it began, so that its pages may be out of date
}

func (t *table) begin(r *reading) {
	t.reading, r.changed = r, map[key]bool{}
	t.round++
	t.shown.Loading, t.shown.Err = true, nil
}

func (t *table) add(r *reading, run []*Row) {
	if r != t.reading {
		return
	}
	r.count += len(run)
	if len(r.changed) > 0 {
		run = without(run, func(row *Row) bool { return r.changed[key{row.Name, row.dir}] })
	}
	t.push(run)
}

func (t *table) push(run []*Row) {
	for _, row := range run {
		row.round = t.round
	}
	t.runs, t.unmerged = append(t.runs, run), t.unmerged+len(run)
}

func (t *table) end(r *reading, err error) {
	if r != t.reading {
		return
	}
	t.reading, t.shown.Loading, t.shown.Err = nil, false, err
	t.merge()
	if (t.round != 1 || len(t.rows) > r.count) && (err == nil || errors.Is(err, client.ErrNotFound)) {
		t.drop(func(row *Row) bool { return row.round != t.round && !row.Expected() })
	}
}

func (t *table) drop(gone func(*Row) bool) { t.rows, t.stale = without(t.rows, gone), true }

// smallFolder is the size up to which merging costs too little to put off.
const smallFolder = 20_000

// merge sorts the waiting runs in.
func (t *table) merge() {
	if len(t.runs) == 0 {
		return
	}
	start := time.Now()
	t.rows = merge(t.rows, mergeRuns(t.runs))
	t.runs, t.unmerged, t.stale = nil, 0, true
	t.mergeDue = time.Now().Add(10 * time.Since(start))
}

func (t *table) apply(changes []Change) {
	t.merge()
	var made []client.Entry
	seen, removed := map[key]bool{}, false
	for _, change := range slices.Backward(changes) {
		k := key{change.Entry.Name, change.Entry.IsDir()}
		if seen[k] {
			continue
		}
		seen[k] = true
		if t.reading != nil {
			t.reading.changed[k] = true
		}
		if !change.Removed {
			made = append(made, change.Entry)
		} else if at, found := search(t.rows, k.name, k.dir); found {
			t.rows[at].set(isGone, true)
			removed = true
		}
	}
	if removed {
		t.drop(func(row *Row) bool { return row.has(isGone) })
	}
	if len(made) > 0 {
		t.push(newRun(made))
		t.merge()
	}
}

func (t *table) expect(names []string) {
	t.merge()
	var kept []*Row
	for _, row := range t.expected {
		if slices.Contains(names, row.Name) {
			kept = append(kept, row)
		} else if row.Expected() {
			t.drop(func(other *Row) bool { return other == row })
		}
	}
	var entries []client.Entry
	for _, name := range names {
		if _, found := search(t.rows, name, false); !found {
			entries = append(entries, client.Entry{Name: name, Detail: client.NameOnly})
		}
	}
	run := newRun(entries)
	for _, row := range run {
		row.set(isExpected|isCurrent, true)
	}
	t.expected = slices.Concat(kept, run)
	t.push(run)
	t.merge()
}

func (t *table) arrange() {
	if t.stale {
		t.shown.show(t.rows)
		t.stale, t.miscounted = false, true
	}
}

// snapshot merges only as the folder doubles, or as time allows, which keeps
// the cost of loading proportional to that of one sort.
func (t *table) snapshot(ticket Ticket) *Snapshot {
	if len(t.rows) < smallFolder || t.unmerged >= len(t.rows) || time.Now().After(t.mergeDue) {
		t.merge()
	}
	t.arrange()
	if t.miscounted {
		t.shown.count()
		t.miscounted = false
	}
	snapshot := t.shown
	snapshot.Ticket, snapshot.Total = ticket, len(t.rows)
	if t.reading != nil {
		snapshot.Total = t.reading.count
	}
	return &snapshot
}
