//go:build linux

package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync"
)

// backEnd is a kind of place that races copy to.
type backEnd struct {
	peers []string // the one that is likely to win comes first
	open  func(*store)
}

var (
	minio  = &backEnd{[]string{"s5cmd", "rclone"}, (*store).openMinIO}
	swift  = &backEnd{[]string{"rclone"}, (*store).openSwift}
	origin = &backEnd{nil, (*store).openOrigin}
	disk   = &backEnd{[]string{"rsync", "rclone"}, (*store).openDisk}
	mirror = &backEnd{[]string{"rclone"}, (*store).openDisk}
	tmpfs  = &backEnd{[]string{"rclone"}, (*store).openTmpfs}
)

// store is a back end that has been set up for the whole run.
type store struct {
	direct  *bench // reaches it with no link between, to seed it and to check
	address string
	root    string // a location that only this run uses
	served  string // the folder behind root, if the server is ferry's
	use     func(user *bench, address string)
	wipe    func(location string)

	seeding sync.Mutex
	seeds   map[dataset]string
}

// stores opens each back end when the first race needs it.
type stores struct {
	sync.Mutex
	open map[*backEnd]*store
	all  []*store // also those that failed half-way
}

func (b *bench) store(kind *backEnd) *store {
	b.stores.Lock()
	defer b.stores.Unlock()
	if b.stores.open[kind] == nil {
		s := &store{direct: b.fork(), use: func(*bench, string) {}, seeds: map[dataset]string{}}
		s.direct.ctx = context.WithoutCancel(b.ctx) // it must still tidy up after Ctrl-C
		s.wipe = func(location string) { _ = os.RemoveAll(s.forRclone(location)) }
		b.stores.all = append(b.stores.all, s)
		kind.open(s)
		b.stores.open[kind] = s
	}
	return b.stores.open[kind]
}

func (all *stores) close() {
	for _, s := range all.all {
		s.direct.cleanUp()
	}
}

// serverURL reads a variable of the test servers. Without it, an S3 client would turn to Amazon.
func serverURL(variable string) *url.URL {
	address := must(url.Parse(os.Getenv(variable)))
	if address.Host == "" {
		check(fmt.Errorf("%s is not set; start the servers: .ci/servers install && .ci/servers up DIR && . DIR/env", variable))
	}
	return address
}

func bucketName() string { return "bench-" + strings.ToLower(rand.Text()[:10]) }

func (s *store) openMinIO() {
	s.address, s.root = serverURL("TEST_MINIO_URL").Host, "s3:/"+bucketName()
	s.use = func(user *bench, address string) {
		endpoint := "http://" + address
		user.env = []string{
			"AWS_ACCESS_KEY_ID=" + os.Getenv("TEST_SERVERS_KEY_ID"), "AWS_SECRET_ACCESS_KEY=" + os.Getenv("TEST_SERVERS_SECRET"),
			"AWS_REGION=us-east-1", "S3_ENDPOINT_URL=" + endpoint,
		}
		user.configure("ferry/config.toml", "[remotes.s3]\ntype = 's3'\nurl = %q\n", endpoint)
		user.configure("rclone/rclone.conf", "[s3]\ntype = s3\nprovider = Minio\nenv_auth = true\nendpoint = %s\n", endpoint)
	}
	s.use(s.direct, s.address)
	s.wipe = func(location string) { _ = s.direct.command("s5cmd", "rm", s3URL(location)+"/*").Run() } // it fails if nothing is there
	s.direct.run("s5cmd", "mb", s3URL(s.root))
	s.direct.later(func() {
		s.wipe(s.root)
		_ = s.direct.command("s5cmd", "rb", s3URL(s.root)).Run()
	})
}

func (s *store) openSwift() {
	s.address, s.root, s.use = serverURL("TEST_V1_URL").Host, "swift:/"+bucketName(), (*bench).useSwiftAt
	s.use(s.direct, s.address)
	s.wipe = func(string) {} // freeing segments would read the whole account
	s.direct.run("rclone", "mkdir", s.root)
	s.direct.later(func() {
		for _, container := range []string{s.root + "_segments", s.root} {
			_ = s.direct.command("rclone", "purge", container).Run()
		}
	})
}

func (s *store) openOrigin() {
	s.root, s.served, s.use = "origin:", s.direct.home+"/served", (*bench).useOrigin
	check(os.MkdirAll(s.served, 0o700))
	s.address = s.direct.serve(s.served).address
	s.use(s.direct, s.address)
}

func (s *store) openDisk() {
	s.root = s.direct.home
	check(os.MkdirAll(s.root, 0o700))
}

// openTmpfs is for a race that would otherwise spend its time flushing.
func (s *store) openTmpfs() {
	s.root = must(os.MkdirTemp("/dev/shm", "ferry-bench-"))
	s.direct.later(func() { s.wipe(s.root) })
}

// forRclone spells a location so that rclone, which does not speak to Origin, can read it.
func (s *store) forRclone(location string) string {
	if inside, ok := strings.CutPrefix(location, "origin:"); ok {
		return s.served + inside
	}
	return location
}

// seeded returns a folder in the store that holds the data. All contestants read the same one.
func (s *store) seeded(data dataset) string {
	s.seeding.Lock()
	defer s.seeding.Unlock()
	if s.seeds[data] == "" {
		folder := s.root + "/" + rand.Text()
		s.direct.run("ferry", "sync", s.direct.folderOf(data), folder)
		s.seeds[data] = folder
	}
	return s.seeds[data]
}

// list returns a line for each object below a folder, with its size and the time of its upload.
func (s *store) list(folder string) string {
	return s.direct.run("rclone", "lsf", "-R", "--files-only", "--fast-list", "--use-server-modtime", "--format=pst", "--time-format=max", folder)
}
