package remote

import (
	"ferry/client"
	"ferry/client/archive"
)

func (s *Set) openArchive(inside client.Location) (client.Store, error) {
	if _, err := s.Store(inside.Outermost().Remote); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if store, ok := s.open[inside.Remote]; ok {
		return store, nil
	}
	store, err := archive.New(s, inside.Archive())
	if err == nil {
		s.open[inside.Remote] = store
	}
	return store, err
}
