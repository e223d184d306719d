package ui

import (
	"reflect"
	"sync"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

const (
	briskPace = time.Millisecond
	idlePace  = 4 * time.Second
	slowdown  = 4 // both the ticks at one pace, and how much slower the next is
)

// pacer sets how often bubbletea looks for a new frame. Left alone it looks 60
// times a second for ever, which delays each key and keeps an idle browser busy.
// Here it looks at once after a change, and then less and less often.
type pacer struct {
	mu     sync.Mutex
	ticker *time.Ticker // nil leaves bubbletea to itself
	pace   time.Duration
	timer  *time.Timer
}

// attach finds the ticker of a program that has started. bubbletea v1 has no
// call for this; pacer_test.go fails if an upgrade moves it, or draws without it.
func (p *pacer) attach(program *tea.Program) {
	value := reflect.ValueOf(program)
	for _, name := range []string{"renderer", "ticker"} {
		for value.Kind() == reflect.Pointer || value.Kind() == reflect.Interface {
			value = value.Elem()
		}
		if value.Kind() != reflect.Struct {
			return
		}
		value = value.FieldByName(name)
	}
	if value.IsValid() && value.Type() == reflect.TypeFor[*time.Ticker]() {
		p.ticker = (*time.Ticker)(value.UnsafePointer())
	}
}

// hurry says that a frame is about to be handed over.
func (p *pacer) hurry() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ticker == nil {
		return
	}
	if p.pace != briskPace { // resetting at every frame could put the tick off for ever
		p.pace = briskPace
		p.ticker.Reset(p.pace)
	}
	if p.timer == nil {
		p.timer = time.AfterFunc(slowdown*p.pace, p.relax)
	} else {
		p.timer.Reset(slowdown * p.pace)
	}
}

func (p *pacer) relax() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pace *= slowdown
	p.ticker.Reset(p.pace)
	if p.pace < idlePace {
		p.timer.Reset(slowdown * p.pace)
	}
}
