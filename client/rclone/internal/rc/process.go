package rc

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/base/lazy"
)

const (
	user = "ferry"

	// Minor versions of rclone 1.
	oldestVersion = 60
	socketVersion = 63 // from here on it can listen on a Unix socket

	longestSocketPath = 100
	startTimeout      = time.Minute
)

var (
	versionLine   = lazy.Regexp(`rclone v?(\d+)\.(\d+)`)
	listeningLine = lazy.Regexp(`Serving remote control on \[?http://(127\.0\.0\.1:\d+)`)
	logPrefix     = lazy.Regexp(`^[0-9/]+ [0-9:.]+ (?:[A-Z]+ *: )?`)

	// The user's variables choose the config and tune back ends. These would open
	// another listener, silence the log, hide files, or skip or redirect a step.
	unwanted = lazy.Regexp(`(?i)^RCLONE_(RC(_.*)?|METRICS_.*|LOG_.*|SYSLOG.*|USE_JSON_LOG|VERBOSE|QUIET|PROGRESS.*|STATS.*|DUMP.*|` +
		`(EXCLUDE|INCLUDE|FILTER|FILES_FROM|MIN_|MAX_(AGE|SIZE|DEPTH|DELETE|TRANSFER|DURATION)|METADATA|HASH_FILTER|IGNORE_|SUFFIX|NO_CHECK_DEST).*|` +
		`DRY_RUN|INTERACTIVE|UPDATE|SIZE_ONLY|CHECKSUM|IMMUTABLE|BACKUP_DIR|COMPARE_DEST|COPY_DEST|NAME_TRANSFORM|USE_SERVER_MODTIME)=`)
)

// process is one run of `rclone rcd`.
type process struct {
	secret    string
	transport *http.Transport
	tether    *tether

	ended     chan struct{}
	lastWords string // set when ended is closed
}

func cannotRun(format string, args ...any) error {
	return &client.Error{Kind: client.ErrLogin, Reason: fmt.Sprintf(format, args...)}
}

// environment is the user's, for rclone. Secrets go there, where other users cannot see them.
func environment(config Config, password string) []string {
	// The queue repeats calls. A few tries are left to rclone, which alone can repeat one chunk of an upload.
	env := []string{"RCLONE_LOW_LEVEL_RETRIES=3", "RCLONE_CONTIMEOUT=15s"}
	env = append(env, "RCLONE_SFTP_SKIP_LINKS=true") // as on a disk, or a delete would go through a link to a folder
	env = append(env, slices.DeleteFunc(os.Environ(), unwanted().MatchString)...)
	if config.File != "" {
		env = append(env, "RCLONE_CONFIG="+config.File)
	}
	if password != "" {
		env = append(env, "RCLONE_CONFIG_PASS="+password)
	}
	return append(env, "RCLONE_ASK_PASSWORD=false")
}

// find returns the program, and whether it can listen on a Unix socket.
func find(ctx context.Context, env []string) (program string, hasSockets bool, err error) {
	if program, err = exec.LookPath("rclone"); err != nil {
		return "", false, cannotRun("this remote needs the program rclone, which is not on the PATH; install the package rclone, or see https://rclone.org/install/")
	}
	cmd := exec.CommandContext(ctx, program, "version")
	cmd.Env, cmd.WaitDelay = env, time.Second
	output, err := cmd.CombinedOutput()
	match := versionLine().FindStringSubmatch(string(output))
	if err != nil || match == nil {
		line, _, _ := strings.Cut(string(output), "\n")
		return "", false, cannotRun("`%s version` does not work: %.200s", program, cmp.Or(line, fmt.Sprint(err)))
	}
	minor, _ := strconv.Atoi(match[2])
	if match[1] == "1" && minor < oldestVersion {
		return "", false, cannotRun("%s is version 1.%d, and ferry needs 1.%d or later; see https://rclone.org/install/", program, minor, oldestVersion)
	}
	return program, (match[1] != "1" || minor >= socketVersion) && runtime.GOOS != "windows", nil
}

// start returns an rclone that has read its config.
func start(caller context.Context, config Config, password string) (*process, error) {
	ctx, cancel := context.WithTimeout(caller, startTimeout)
	defer cancel()
	p, err := launch(ctx, config, password)
	if err == nil {
		if err = p.call(ctx, "config/listremotes", Params{}, nil); err == nil {
			return p, nil
		}
		if p.stop(); strings.Contains(p.lastWords, "Failed to load config") { // older ones die of it
			err = classify(p.lastWords, nil)
		}
	}
	if caller.Err() == nil && ctx.Err() != nil {
		return nil, cannotRun("rclone did not start within %v", startTimeout)
	}
	return nil, cmp.Or(caller.Err(), err)
}

func launch(ctx context.Context, config Config, password string) (*process, error) {
	env := environment(config, password)
	program, hasSockets, err := find(ctx, env)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(config.File); config.File != "" && err != nil { // rclone would go on without it
		return nil, cannotRun("rclone's config file cannot be read: %v", err)
	}
	address, private, socket := "127.0.0.1:0", "", ""
	if hasSockets {
		if private, err = privateFolder(); err != nil {
			return nil, cannotRun("no folder for rclone's socket: %v", err)
		}
		socket = filepath.Join(private, "rc")
		address = "unix://" + socket
	}
	p := &process{secret: rand.Text(), ended: make(chan struct{})}
	alias := "RCLONE_CONFIG_" + strings.ToUpper(strings.TrimSuffix(Root, ":"))
	cmd := exec.Command(program, "rcd", "--rc-addr", address, "--rc-serve",
		"--rc-server-read-timeout", "10000h", "--rc-server-write-timeout", "10000h", // an hour by default, which would end long transfers
		"--fs-cache-expire-duration", "10000h", // or it would shut the remote down under a long upload
		"--rc-job-expire-duration", "5s", "--rc-job-expire-interval", "5s") // each answer is kept for that long
	cmd.Env = slices.Concat(env, []string{"RCLONE_RC_USER=" + user, "RCLONE_RC_PASS=" + p.secret, alias + "_TYPE=alias", alias + "_REMOTE=" + config.Remote})
	log, logWriter := io.Pipe()
	cmd.Stderr, cmd.WaitDelay = logWriter, time.Second // a program that it has started may outlive it
	if p.tether, err = startTethered(cmd, private); err != nil {
		return nil, errors.Join(cannotRun("rclone cannot be started: %v", err), os.RemoveAll(private))
	}
	listening, lastLine := make(chan string, 1), make(chan string)
	go func() { lastLine <- readLog(log, listening) }()
	go func() {
		err := errors.Join(cmd.Wait(), logWriter.Close())
		p.lastWords = cmp.Or(<-lastLine, fmt.Sprint(err))
		p.tether.release()
		close(p.ended)
	}()
	return p, p.await(ctx, listening, socket)
}

// await returns when rclone listens. It logs a port, but not a socket.
func (p *process) await(ctx context.Context, listening <-chan string, socket string) error {
	for {
		select {
		case host := <-listening:
			p.connect("tcp", host)
			return nil
		case <-time.After(5 * time.Millisecond):
			if socket == "" {
				continue
			}
			if conn, err := net.Dial("unix", socket); err == nil {
				_ = conn.Close()
				p.connect("unix", socket)
				return nil
			}
		case <-p.ended:
			return cannotRun("rclone ended as it started: %s", p.lastWords)
		case <-ctx.Done():
			p.stop()
			return ctx.Err()
		}
	}
}

// privateFolder makes a folder that only this user can enter.
func privateFolder() (string, error) {
	parent := os.TempDir()
	if len(parent)+len("/ferry-4294967295/rc") > longestSocketPath {
		parent = "/tmp"
	}
	return os.MkdirTemp(parent, "ferry-")
}

// readLog tells where rclone listens, and returns its last complaint once it has ended.
func readLog(log io.Reader, listening chan<- string) (last string) {
	lines := bufio.NewReader(log)
	for {
		line, err := lines.ReadString('\n')
		if match := listeningLine().FindStringSubmatch(line); match != nil && listening != nil {
			listening <- match[1]
			listening = nil
		} else if prefix := logPrefix().FindString(line); prefix != "" {
			last = strings.TrimSpace(line[len(prefix):])
		}
		if err != nil {
			return last
		}
	}
}

func (p *process) connect(network, address string) {
	p.transport = &http.Transport{
		DisableCompression:  true,
		MaxIdleConnsPerHost: 32,
		IdleConnTimeout:     30 * time.Second,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			if errors.Is(err, os.ErrNotExist) { // something has cleaned the folder away, so only a new rclone can be reached
				p.tether.kill()
			}
			return conn, err
		},
	}
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

func (p *process) stop() {
	if p.transport != nil {
		p.transport.CloseIdleConnections()
	}
	p.tether.kill()
	<-p.ended
}

// lost explains a broken connection to rclone. It gives a dying one the time to
// be seen dead, so that the next call starts another.
func (p *process) lost(ctx context.Context) error {
	reason := "the connection to rclone broke"
	select {
	case <-ctx.Done():
	case <-p.ended:
		reason = "rclone ended unexpectedly"
	case <-time.After(time.Second):
	}
	return cmp.Or(ctx.Err(), error(&client.Error{Kind: client.ErrTemporary, Reason: reason}))
}
