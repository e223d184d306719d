package transfer

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"ferry/transfer/internal/limit"
)

const (
	speedWindow = 3 * time.Second
	// How long a job may get nowhere before it says so.
	silenceShown = 5 * time.Second
	troubleShown = time.Second
)

// progress counts what one run of a job has done.
type progress struct {
	updates  *updates
	failures shared[Failure]
	findings shared[Finding]

	mu                        sync.Mutex
	scanning                  bool
	files, bytes              Tally // bytes.Done leaves out the active files
	skipped, retimed, deleted int
	replaced                  int
	examined                  Examined
	sent                      int64
	active                    []*meter
	samples                   []sample

	started, ended time.Time
	earlier        time.Duration // spent in earlier runs
	lastAlive      time.Time

	// The latest of the failures since a call was last answered.
	trouble                   error
	firstTrouble, lastTrouble time.Time
}

type sample struct {
	at   time.Time
	sent int64
}

func newProgress(n *updates, previous *progress) *progress {
	previous.mu.Lock()
	defer previous.mu.Unlock()
	now := time.Now()
	return &progress{
		updates: n, scanning: true, started: now, lastAlive: now, samples: []sample{{now, previous.sent}},
		sent: previous.sent, earlier: previous.earlier + previous.ended.Sub(previous.started),
	}
}

func (p *progress) change(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	p.updates.signal()
}

func (p *progress) found(size int64) {
	p.change(func() { p.files.Total++; p.bytes.Total += size })
}

// settled counts an entry that needed no meter as dealt with.
func (p *progress) settled()               { p.change(func() { p.files.Done++ }) }
func (p *progress) skip()                  { p.change(func() { p.skipped++ }) }
func (p *progress) replace()               { p.change(func() { p.replaced++ }) }
func (p *progress) retime()                { p.change(func() { p.retimed++ }) }
func (p *progress) delete()                { p.change(func() { p.deleted++ }) }
func (p *progress) setScanning(still bool) { p.change(func() { p.scanning = still }) }
func (p *progress) end()                   { p.change(func() { p.scanning, p.ended = false, time.Now() }) }
func (p *progress) failed() int            { return len(p.failures.all()) }

// Retrying implements [calls.Watcher].
func (p *progress) Retrying(err error) {
	p.change(func() {
		if p.lastTrouble = time.Now(); p.trouble == nil {
			p.firstTrouble = p.lastTrouble
		}
		p.trouble = err
	})
}

// Alive notes that a call was answered.
func (p *progress) Alive() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lastAlive, p.trouble = time.Now(), nil
}

// forget takes back a file that will be found again.
func (p *progress) forget(size int64) {
	p.change(func() { p.files.Total--; p.bytes.Total -= size })
}

func (p *progress) anySkipped() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.skipped > 0
}

// fewLeft reports whether the files that are left would not fill a link side by side.
func (p *progress) fewLeft() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.files.Total-p.files.Done <= 8
}

func (p *progress) fillTallies(job *Job) (scanning bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	job.Files, job.Bytes, job.Skipped, job.Sent = p.files, p.bytes, p.skipped, p.sent
	job.Retimed, job.Deleted = p.retimed, p.deleted
	job.Replaced, job.Examined = p.replaced, p.examined
	for _, m := range p.active {
		job.Bytes.Done += m.file.Bytes.Done
	}
	job.Bytes.Done = min(job.Bytes.Done, job.Bytes.Total) // a file may have grown since the scan
	return p.scanning
}

func (p *progress) fill(job *Job) {
	job.Failures, job.Findings = p.failures.all(), p.findings.all()
	p.fillTallies(job)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.started.IsZero() {
		return
	}
	if !p.ended.IsZero() {
		job.Elapsed = p.earlier + p.ended.Sub(p.started)
		return
	}
	job.Elapsed = p.earlier + time.Since(p.started)
	if job.State != Running {
		return
	}
	for _, m := range p.active {
		file := m.file
		file.Pieces = slices.Clone(file.Pieces)
		job.Active = append(job.Active, file)
	}
	job.Scanning, job.Speed = p.scanning, p.speed()
	if job.Speed >= 1 && !p.scanning {
		job.TimeLeft = time.Duration(min(float64(job.Bytes.Total-job.Bytes.Done)/job.Speed, 1e9) * float64(time.Second))
	}
	if job.Conflict == nil {
		job.Waiting = p.waiting()
	}
}

func (p *progress) speed() float64 {
	now := time.Now()
	for len(p.samples) > 1 && now.Sub(p.samples[1].at) > speedWindow {
		p.samples = p.samples[1:]
	}
	oldest := p.samples[0]
	p.samples = append(p.samples, sample{now, p.sent})
	return float64(p.sent-oldest.sent) / max(now.Sub(oldest.at), updateInterval).Seconds()
}

func (p *progress) waiting() string {
	silence := time.Since(p.lastAlive)
	joining := len(p.active) > 0 && !slices.ContainsFunc(p.active, func(m *meter) bool { return !m.file.Verifying })
	switch {
	case p.trouble != nil && time.Since(p.firstTrouble) > troubleShown && p.lastAlive.Sub(p.lastTrouble) < troubleShown:
		return "retrying: " + p.trouble.Error()
	case silence > silenceShown && !joining:
		return fmt.Sprintf("stalled: nothing has moved for %d s", int(silence.Seconds()))
	}
	return ""
}

// meter is the progress of one file on its way, as a [send.Meter].
type meter struct {
	progress *progress
	file     File
}

// Begin shows the file as active, from its first byte.
func (m *meter) Begin(size int64) {
	p := m.progress
	p.change(func() {
		if m.file = (File{Pair: m.file.Pair, Bytes: Tally{Total: size}}); !slices.Contains(p.active, m) {
			p.active = append(p.active, m)
		}
	})
}

// end counts the file as dealt with, or if it was interrupted, its bytes so far.
func (m *meter) end(size int64, settled bool) {
	p := m.progress
	p.change(func() {
		p.active = slices.DeleteFunc(p.active, func(other *meter) bool { return other == m })
		if settled {
			p.files.Done++
			p.bytes.Done += size
		} else {
			p.bytes.Done += m.file.Bytes.Done
		}
	})
}

// Moved counts bytes that crossed the link.
func (p *progress) Moved(n int64) {
	p.change(func() {
		if p.sent += n; n >= limit.SignOfLife {
			p.lastAlive = time.Now()
		}
	})
}

// Add counts bytes of the file as done, or takes back a failed attempt's.
func (m *meter) Add(n int64) { m.progress.change(func() { m.file.Bytes.Done += n }) }

func (m *meter) name(pair Pair) { m.progress.change(func() { m.file.Pair = pair }) }

func (m *meter) Verifying() { m.progress.change(func() { m.file.Verifying = true }) }

func (m *meter) Split(pieces int) {
	m.progress.change(func() { m.file.Pieces = make([]PieceState, pieces) })
}

func (m *meter) Sending(piece int) { m.setPiece(piece, PieceSending) }
func (m *meter) Sent(piece int)    { m.setPiece(piece, PieceDone) }

func (m *meter) setPiece(number int, state PieceState) {
	m.progress.change(func() { m.file.Pieces[number-1] = state })
}
