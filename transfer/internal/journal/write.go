package journal

import (
	"errors"
	"slices"
)

// Durability says what a write must survive. Flushing for each small file
// would cost more than sending the last few again after a power cut.
type Durability bool

// The durabilities.
const (
	Crash    Durability = false
	PowerCut Durability = true
)

type write struct {
	survives Durability
	query    string
	args     []any
}

// exec returns once the write is made. Those that wait together share a transaction.
func (j *Journal) exec(survives Durability, query string, args ...any) error {
	if j == nil {
		return nil
	}
	return j.report(j.writes.Do(write{survives, query, args}, j.commit))
}

func (j *Journal) commit(writes []write) (err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if slices.ContainsFunc(writes, func(w write) bool { return w.survives == PowerCut }) {
		if _, err := j.db.Exec("PRAGMA synchronous = full"); err != nil {
			return err
		}
		defer func() { _, _ = j.db.Exec("PRAGMA synchronous = normal") }() // staying at full is only slower
	}
	if len(writes) > 1 {
		if err := j.run(write{query: "BEGIN IMMEDIATE"}); err != nil {
			return err
		}
		defer func() {
			if failed := j.run(write{query: "COMMIT"}); failed != nil {
				err = errors.Join(failed, j.run(write{query: "ROLLBACK"}))
			}
		}()
	}
	for _, w := range writes {
		err = errors.Join(err, j.run(w))
	}
	return err
}

func (j *Journal) run(w write) error {
	statement, err := j.prepare(w.query)
	if err == nil {
		_, err = statement.Exec(w.args...)
	}
	return err
}
