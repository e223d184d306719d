package origin

import "time"

// SetSettle shortens the wait for a file that will never appear.
func (s *Store) SetSettle(d time.Duration) { s.settle = d }
