//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// sample is one measurement of a process.
type sample struct {
	seconds float64
	mib     float64 // its peak resident memory
	extra   float64 // the percentage of the content that crossed the link again
	stopped bool    // before its end
	output  string
}

// medians takes turns between the contestants, so that a busy spell hits all alike.
func medians(runs int, contestants ...func() sample) (results []sample) {
	samples := make([][]sample, len(contestants))
	for range runs {
		for i, contestant := range contestants {
			samples[i] = append(samples[i], contestant())
		}
	}
	for _, own := range samples {
		results = append(results, median(own))
	}
	return results
}

func median(samples []sample) sample {
	var seconds, peaks, extras []float64
	stopped := false
	for _, s := range samples {
		seconds, peaks, extras = append(seconds, s.seconds), append(peaks, s.mib), append(extras, s.extra)
		stopped = stopped || s.stopped
	}
	return sample{seconds: percentile(seconds, 50), mib: percentile(peaks, 50), extra: percentile(extras, 50), stopped: stopped}
}

func percentile(values []float64, p int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*p/100]
}

func row(work, unit string, ferry float64, peer string, theirs float64) {
	fmt.Printf("| %s | %s %s | %s: %s %s | %.3g |\n", work, figure(ferry), unit, peer, figure(theirs), unit, ferry/theirs)
}

func figure(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}

func timeAndMemory(work string, ferry sample, peer string, theirs sample) {
	row(work, "s", ferry.seconds, peer, theirs.seconds)
	row("The same: peak memory", "MiB", ferry.mib, peer, theirs.mib)
}

// timed runs a command to its end, with nothing of earlier work left to flush.
func timed(cmd *exec.Cmd) sample { return timedUntil(cmd, func(time.Duration) bool { return false }) }

// timedUntil is [timed], but sends kill -9 once enough says so.
func timedUntil(cmd *exec.Cmd, enough func(took time.Duration) bool) (s sample) {
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	syscall.Sync()
	began := time.Now()
	check(cmd.Start())
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	// The peak that wait4 gives would include this process's own, from before the exec.
	for watch := time.Tick(10 * time.Millisecond); ; {
		select {
		case <-watch:
			s.mib = max(s.mib, familyMiB(cmd.Process.Pid))
			if enough(time.Since(began)) && cmd.Process.Kill() == nil {
				s.stopped = true
			}
		case err := <-ended:
			if s.stopped = s.stopped && err != nil; err != nil && !s.stopped {
				check(fmt.Errorf("%s: %w\n%.2000s", cmd, err, &output))
			}
			s.seconds, s.output = time.Since(began).Seconds(), output.String()
			return s
		}
	}
}

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMiB is 0 for a process that has ended.
func peakMiB(pid int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if match := highWater.FindSubmatch(status); match != nil {
		return must(strconv.ParseFloat(string(match[1]), 64)) / 1024
	}
	return 0
}

// familyMiB adds the peaks of a process's children, since rsync is three processes.
func familyMiB(pid int) float64 {
	total := peakMiB(pid)
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid))
	for child := range strings.FieldsSeq(string(children)) {
		total += familyMiB(must(strconv.Atoi(child)))
	}
	return total
}

// cpuTime adds up the time that a process's threads have run.
func cpuTime(pid int) (total time.Duration) {
	for _, thread := range must(os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))) {
		stat := must(os.ReadFile(fmt.Sprintf("/proc/%d/task/%s/schedstat", pid, thread.Name())))
		total += time.Duration(must(strconv.ParseInt(string(bytes.Fields(stat)[0]), 10, 64)))
	}
	return total
}
