//go:build linux

// Bench runs ferry beside its peers, and prints medians and ratios as Markdown
// tables. Run it from the root of the repository, with the variables that
// `.ci/servers up` writes:
//
//	go run ./internal/tools/bench -only race/ -runs 1    # beside rclone, s5cmd and rsync
//	go run ./internal/tools/bench -only race/tree -peers=false
//	go run ./internal/tools/bench -help
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
)

// A scenario prints rows of its own making. The races, in races.go, all have one form.
type scenario struct {
	name string
	run  func(*bench)
}

var scenarios = []scenario{
	{"start", (*bench).start},
	{"huge", (*bench).hugeFolder},
	{"keys", (*bench).keyToFrame},
	{"remote-listing", (*bench).remoteListing},
	{"idle", (*bench).idle},
	{"origin-small", (*bench).originSmallFiles},
	{"origin-large", (*bench).originLargeFile},
	{"gateway-large", (*bench).gatewayLargeFile},
	{"gateway-faults", (*bench).gatewayFaults},
	{"swift-loopback", (*bench).swiftLoopback},
	{"swift-shaped", (*bench).swiftShaped},
	{"swift-small", (*bench).swiftSmallFiles},
	{"sftp-large", (*bench).sftpLargeFile},
	{"sftp-small", (*bench).sftpSmallFiles},
	{"sftp-kill", (*bench).sftpKilled},
	{"scale", (*bench).scaling},
}

func main() {
	b := &bench{stores: &stores{open: map[*backEnd]*store{}}}
	only := flag.String("only", "", "run those whose names match this `regexp`:\n"+names())
	flag.IntVar(&b.runs, "runs", 5, "runs for each median; outside the races, the slowest peers get fewer")
	flag.StringVar(&b.dir, "dir", "", "work in this `folder`, and keep the test files there for the next run")
	flag.StringVar(&b.ferry, "ferry", "", "measure the binary at this `path`, and build none")
	flag.BoolVar(&b.peers, "peers", true, "run the peers in the races")
	flag.BoolVar(&b.cutoff, "cutoff", true, "in a race over a shaped link, stop a peer that has clearly lost to another")
	flag.Float64Var(&b.scale, "scale", 1, "multiply the races' sizes and counts by this `factor`")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	b.ctx, b.runs = ctx, max(b.runs, 1)
	err := b.runAll(*only)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// allRaces puts each race's group before its name.
func allRaces() []race {
	all := slices.Concat(races, longRaces)
	for i := range all {
		group := "race/"
		if i >= len(races) {
			group = "long/"
		}
		all[i].name = group + all[i].name
	}
	return all
}

func names() string {
	var all []string
	for _, s := range scenarios {
		all = append(all, s.name)
	}
	for _, r := range allRaces() {
		all = append(all, r.name)
	}
	return strings.Join(all, " ")
}

func (b *bench) runAll(only string) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	scenarios := slices.DeleteFunc(slices.Clone(scenarios), func(s scenario) bool { return !wanted.MatchString(s.name) })
	races := slices.DeleteFunc(allRaces(), func(r race) bool { return !wanted.MatchString(r.name) })
	if len(scenarios)+len(races) == 0 {
		return fmt.Errorf("no name matches %q; -help lists them", only)
	}
	if b.dir == "" {
		if b.dir, err = os.MkdirTemp("", "ferry-bench-"); err != nil {
			return err
		}
		defer os.RemoveAll(b.dir)
	}
	if err := b.attempt((*bench).prepare); err != nil {
		return err
	}
	return errors.Join(b.runScenarios(scenarios), b.runRaces(races), b.ctx.Err())
}

func (b *bench) runScenarios(scenarios []scenario) (failures error) {
	for i, s := range scenarios {
		if i == 0 {
			fmt.Println("\n| Work | ferry | Peer | ferry / peer |\n|---|---|---|---|")
		}
		failures = errors.Join(failures, b.named(s.name, s.run))
	}
	return failures
}

// runRaces lets those that measure no time, which come last, share the machine.
func (b *bench) runRaces(races []race) error {
	defer b.stores.close()
	var running sync.WaitGroup
	failures := make([]error, len(races))
	for i, r := range races {
		if i == 0 {
			fmt.Println(raceHeader)
		}
		running.Go(func() { failures[i] = b.fork().named(r.name, r.run) })
		if r.timed() {
			running.Wait()
		}
	}
	running.Wait()
	return errors.Join(failures...)
}

// named tells of a failure at once, since the run may go on for minutes.
func (b *bench) named(name string, run func(*bench)) error {
	if b.ctx.Err() != nil {
		return nil
	}
	if err := b.attempt(run); err != nil {
		fmt.Fprintf(os.Stderr, "bench: %s: %v\n", name, err)
		return errors.New(name + " failed")
	}
	return nil
}

// bench is the run's settings, and one user with a home of their own.
type bench struct {
	ctx           context.Context
	dir, ferry    string
	runs          int
	scale         float64
	peers, cutoff bool
	stores        *stores

	home     string
	env      []string
	cleanups []func()
}

// fork returns another user, whose home goes when they clean up.
func (b *bench) fork() *bench {
	user := *b
	user.home, user.env, user.cleanups = b.path("home-"+rand.Text()), nil, nil
	user.later(func() { _ = os.RemoveAll(user.home) })
	return &user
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

func (b *bench) cleanUp() {
	for _, cleanup := range slices.Backward(b.cleanups) {
		cleanup()
	}
	b.cleanups = nil
}

func (b *bench) attempt(scenario func(*bench)) (err error) {
	defer func() {
		b.cleanUp()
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
