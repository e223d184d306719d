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
	"syscall"
	"time"
)

// sample is one measurement of a process.
type sample struct {
	seconds float64
	mib     float64 // its peak resident memory
}

// medians takes turns between the contestants, so that a busy spell hits all alike.
func medians(runs int, contestants ...func() sample) []sample {
	seconds, mib := make([][]float64, len(contestants)), make([][]float64, len(contestants))
	for range runs {
		for i, contestant := range contestants {
			s := contestant()
			seconds[i], mib[i] = append(seconds[i], s.seconds), append(mib[i], s.mib)
		}
	}
	results := make([]sample, len(contestants))
	for i := range results {
		results[i] = sample{percentile(seconds[i], 50), percentile(mib[i], 50)}
	}
	return results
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
func timed(cmd *exec.Cmd) (s sample) {
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	syscall.Sync()
	began := time.Now()
	check(cmd.Start())
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	// The peak that wait4 gives would include this process's own, from before the exec.
	for watch := time.Tick(20 * time.Millisecond); ; {
		select {
		case <-watch:
			s.mib = max(s.mib, peakMiB(cmd.Process.Pid))
		case err := <-ended:
			if err != nil {
				check(fmt.Errorf("%s: %w\n%s", cmd, err, &output))
			}
			s.seconds = time.Since(began).Seconds()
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

// cpuTime adds up the time that a process's threads have run.
func cpuTime(pid int) (total time.Duration) {
	for _, thread := range must(os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))) {
		stat := must(os.ReadFile(fmt.Sprintf("/proc/%d/task/%s/schedstat", pid, thread.Name())))
		total += time.Duration(must(strconv.ParseInt(string(bytes.Fields(stat)[0]), 10, 64)))
	}
	return total
}
