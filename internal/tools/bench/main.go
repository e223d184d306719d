//go:build linux

// Bench runs ferry beside mc, lf, rclone and curl, and prints medians and
// ratios as a Markdown table. Run it from the root of the repository:
//
//	go run ./internal/tools/bench [-only REGEXP] [-runs N] [-dir FOLDER]
//
// The Swift rows need the variables that `.ci/openstack up` writes.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
)

var scenarios = []struct {
	name string
	run  func(*bench)
}{
	{"start", (*bench).start},
	{"huge", (*bench).hugeFolder},
	{"keys", (*bench).keyToFrame},
	{"remote-listing", (*bench).remoteListing},
	{"idle", (*bench).idle},
	{"origin-small", (*bench).originSmallFiles},
	{"origin-large", (*bench).originLargeFile},
	{"swift-loopback", (*bench).swiftLoopback},
	{"swift-shaped", (*bench).swiftShaped},
	{"swift-small", (*bench).swiftSmallFiles},
	{"scale", (*bench).scale},
}

func main() {
	only := flag.String("only", "", "run the scenarios whose names match this `regexp`")
	runs := flag.Int("runs", 5, "runs for each median; the slowest peers get fewer")
	dir := flag.String("dir", "", "keep the test files in this `folder`, for the next run")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *only, *runs, *dir)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, only string, runs int, dir string) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	if dir == "" {
		if dir, err = os.MkdirTemp("", "ferry-bench-"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
	}
	b := &bench{ctx: ctx, dir: dir, runs: max(runs, 1)}
	if err := b.attempt((*bench).prepare); err != nil {
		return err
	}
	fmt.Println("\n| Work | ferry | Peer | ferry / peer |\n|---|---|---|---|")
	var failures []error
	for _, scenario := range scenarios {
		if !wanted.MatchString(scenario.name) || ctx.Err() != nil {
			continue
		}
		if err := b.attempt(scenario.run); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", scenario.name, err))
		}
	}
	return errors.Join(failures...)
}

// bench is what the scenarios share.
type bench struct {
	ctx      context.Context
	dir      string
	runs     int
	cleanups []func()
}

// abort carries an error out of a scenario, which then reads as its steps alone.
type abort struct{ err error }

func check(err error) {
	if err != nil {
		panic(abort{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (b *bench) later(cleanup func()) { b.cleanups = append(b.cleanups, cleanup) }

func (b *bench) attempt(scenario func(*bench)) (err error) {
	defer func() {
		for _, cleanup := range slices.Backward(b.cleanups) {
			cleanup()
		}
		b.cleanups = nil
		switch cause := recover().(type) {
		case nil:
		case abort:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	scenario(b)
	return nil
}
