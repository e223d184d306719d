package recent

import "testing"

func TestItKeepsTheNewestWithinItsBudget(t *testing.T) {
	m := Map[int, int]{Budget: 100}
	for i := range 1000 {
		m.Put(i, -i, 10)
	}
	m.Delete(998)
	for key, want := range map[int]bool{0: false, 989: false, 995: true, 998: false, 999: true} {
		if value, found := m.Get(key); found != want || found && value != -key {
			t.Errorf("%d gives %d, %v", key, value, found)
		}
	}
}
