package pane

import (
	"fmt"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
	"ferry/ui/internal/listing"
)

// Selection is what an action applies to.
type Selection struct {
	Dir   client.Location
	Rows  []*listing.Row
	among *listing.Snapshot
}

// Selection returns the marked rows, or else the one at the cursor.
func (p *Pane) Selection() Selection {
	if len(p.rows.Marked) > 0 {
		return Selection{p.dir, p.rows.Marked, p.rows}
	}
	return p.Only(p.Current())
}

// Only returns a selection of one row, or of none if it is nil.
func (p *Pane) Only(row *listing.Row) Selection {
	if row == nil {
		return Selection{Dir: p.dir, among: p.rows}
	}
	return Selection{p.dir, []*listing.Row{row}, p.rows}
}

// String names the selection in a way that is safe to draw.
func (s Selection) String() string {
	if len(s.Rows) == 1 {
		return safetext.Line(s.Rows[0].Name)
	}
	return wording.Count(len(s.Rows), "item")
}

// Locate returns where a row is, unless it has no path.
func (s Selection) Locate(row *listing.Row) (client.Location, error) {
	switch {
	case row.Usable():
		return s.Dir.Join(row.Name), nil
	case row.Expected():
		return client.Location{}, fmt.Errorf("%s has not arrived yet", row.Name)
	}
	return client.Location{}, fmt.Errorf("%q cannot be a file name, so it can only be deleted; unmark it, or rename it with the server's own tools", row.Name)
}

// Source is Locate for a row that a job is to act on. On an object store a
// folder can have a file's path, and the job would then take the file.
func (s Selection) Source(row *listing.Row) (client.Location, error) {
	if row.IsDir() && s.among.Lookup(row.Name, false) != nil {
		return client.Location{}, fmt.Errorf("the folder %q has the same path as a file; rename the file first, or open the folder and take its contents", row.Name)
	}
	return s.Locate(row)
}

// WithoutBadNames sets apart the rows that no path can name.
func (s Selection) WithoutBadNames() (rest Selection, bad []transfer.BadName) {
	rest = Selection{Dir: s.Dir, among: s.among}
	for _, row := range s.Rows {
		if row.Entry().Kind == client.BadName {
			bad = append(bad, transfer.BadName{Dir: s.Dir, Name: row.Name})
		} else {
			rest.Rows = append(rest.Rows, row)
		}
	}
	return rest, bad
}

// Locations returns where the rows are. It takes time, so it belongs in a command.
// Search results that lie inside a selected folder are left to that folder.
func (s Selection) Locations() ([]client.Location, error) {
	locations, folders := make([]client.Location, 0, len(s.Rows)), map[client.Location]bool{}
	for _, row := range s.Rows {
		loc, err := s.Source(row)
		if err != nil {
			return nil, err
		}
		above := loc.Parent()
		for above != s.Dir && !folders[above] {
			above = above.Parent()
		}
		if above == s.Dir {
			locations = append(locations, loc)
		}
		if row.IsDir() {
			folders[loc] = true
		}
	}
	return locations, nil
}
