package ui

import (
	"bytes"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

// heldBack is a program that draws one frame, with the pacer's ticker stopped.
type heldBack struct {
	program *tea.Program
	pacer   pacer
	held    chan bool
	drawn   chan struct{}
}

func (h *heldBack) Init() tea.Cmd {
	if h.pacer.attach(h.program); h.pacer.ticker != nil {
		h.pacer.ticker.Stop()
	}
	h.held <- h.pacer.ticker != nil
	return nil
}

func (h *heldBack) Update(tea.Msg) (tea.Model, tea.Cmd) { return h, nil }
func (h *heldBack) View() string                        { return "¶" }

func (h *heldBack) Write(p []byte) (int, error) {
	if bytes.ContainsRune(p, '¶') {
		close(h.drawn)
	}
	return len(p), nil
}

// The pacer reaches into bubbletea. An upgrade could keep the field and draw by another clock.
func TestThePacersTickerIsTheOneThatDraws(t *testing.T) {
	h := &heldBack{held: make(chan bool, 1), drawn: make(chan struct{})}
	h.program = tea.NewProgram(h, tea.WithInput(nil), tea.WithOutput(h), tea.WithContext(t.Context()))
	go func() { _, _ = h.program.Run() }()
	if !<-h.held {
		t.Fatal("bubbletea's ticker is no longer where the pacer looks")
	}
	select {
	case <-h.drawn:
		t.Fatal("bubbletea draws without the ticker that the pacer sets")
	case <-time.After(200 * time.Millisecond): // a dozen of its usual frames
	}
	h.pacer.hurry()
	select {
	case <-h.drawn:
	case <-time.After(10 * time.Second):
		t.Fatal("hurrying draws no frame")
	}
}
