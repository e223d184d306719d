package transfer

import (
	"io/fs"
	"maps"
	"sync"

	"ferry/client"
)

// Undo returns the request that takes back what a finished Move, Rename, Trash
// or Restore moved. It cannot bring back a file that was overwritten.
func (q *Queue) Undo(id JobID) (Request, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	j := q.find(id)
	if j == nil || !j.state.Finished() || j.pending() || j.inherited {
		return Request{}, false
	}
	back := reverse(j.moved.all())
	request := Request{Op: j.request.Op, Pairs: back, Modes: Modes{j.modes.Usual, maps.Clone(j.modes.Others)}}
	switch j.request.Op {
	case Trash:
		request.Op = Restore
	case Restore:
		request = Request{Op: Trash}
		for _, pair := range back {
			request.Sources = append(request.Sources, pair.From)
		}
	}
	return request, len(back) > 0
}

// reverse turns moves round, leaving out those that a folder's move covers.
func reverse(moves []Pair) []Pair {
	unreversed := map[Pair]bool{}
	for _, move := range moves {
		unreversed[move] = true
	}
	covered := func(move Pair) bool {
		for !move.From.IsRoot() {
			move = Pair{move.From.Parent(), move.To.Parent()}
			if _, ok := unreversed[move]; ok {
				return true
			}
		}
		return false
	}
	var back []Pair
	for _, move := range moves {
		if unreversed[move] && !covered(move) {
			back = append(back, Pair{move.To, move.From})
		}
		unreversed[move] = false
	}
	return back
}

// Modes are permissions by [client.Location.String]. Most files of a tree have the same, which is kept once.
type Modes struct {
	Usual  fs.FileMode            // of the files that are not among the others
	Others map[string]fs.FileMode // with every folder
}

func (m Modes) ofFile(at client.Location) fs.FileMode {
	if mode, ok := m.Others[at.String()]; ok {
		return mode
	}
	return m.Usual
}

// lostModes are those of the entries that a move has taken to a Store without any.
type lostModes struct {
	mu sync.Mutex
	Modes
}

func (l *lostModes) note(at client.Location, entry client.Entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case entry.Mode == 0:
	case !entry.IsDir() && (l.Usual == 0 || l.Usual == entry.Mode):
		l.Usual = entry.Mode
	case l.Others == nil:
		l.Others = map[string]fs.FileMode{at.String(): entry.Mode}
	default:
		l.Others[at.String()] = entry.Mode
	}
}
