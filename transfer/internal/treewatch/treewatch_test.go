package treewatch

import (
	"testing"

	"github.com/fsnotify/fsnotify"
)

func TestWhatCountsAsAChange(t *testing.T) {
	for name, want := range map[string]int{"wanted": 1, "excluded": 0, "lost": 1} {
		w := &Watch{changed: make(chan struct{}, 1)}
		events, losses := make(chan fsnotify.Event), make(chan error)
		w.reader.Go(func() { w.read(events, losses, func(name string) bool { return name == "wanted" }) })
		if name == "lost" {
			losses <- fsnotify.ErrEventOverflow
		} else {
			events <- fsnotify.Event{Name: name}
		}
		close(events)
		if w.Close(); len(w.changed) != want {
			t.Errorf("a %s event made %d changes, want %d", name, len(w.changed), want)
		}
	}
}
