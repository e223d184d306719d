// Package recent is a map that forgets its oldest entries, to stay within a budget.
package recent

import "sync"

// Map is safe for concurrent use. It always has the newest half of its budget.
type Map[K comparable, V any] struct {
	Budget int

	mu         sync.Mutex
	young, old map[K]weighed[V]
	weight     int // of the young
}

type weighed[V any] struct {
	value  V
	weight int
}

// Put stores a value that takes that much of the budget.
func (m *Map[K, V]) Put(key K, value V, weight int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.remove(key); m.young == nil || m.weight+weight > m.Budget/2 {
		m.young, m.old, m.weight = map[K]weighed[V]{}, m.young, 0
	}
	m.young[key] = weighed[V]{value, weight}
	m.weight += weight
}

// Get returns a value, unless it has been forgotten.
func (m *Map[K, V]) Get(key K) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	entry, found := m.young[key]
	if !found {
		entry, found = m.old[key]
	}
	return entry.value, found
}

// Delete forgets a value now.
func (m *Map[K, V]) Delete(key K) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remove(key)
}

func (m *Map[K, V]) remove(key K) {
	m.weight -= m.young[key].weight
	delete(m.young, key)
	delete(m.old, key)
}
