package transfer

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"io"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/send"
)

// An examination finds out about one subject. Only a checksum that a server has
// made spares a reading, and unless it is a SHA-256, it can only confirm a match.
type examination struct {
	*survey
	subject
	meter     *meter
	wary      bool            // a file has changed underway, so what was known of it is stale
	lastAsked client.Location // which a failure is about
}

func (e *examination) find(ctx context.Context) (Finding, error) {
	switch verifying := e.run.request.Op == Verify; {
	case e.source == nil || verifying && e.target == nil:
		return Finding{Outcome: absence(e.subject), Evidence: ByListing}, nil
	case verifying:
		return e.compare(ctx)
	case e.source.Kind == client.File:
		return e.sum(ctx)
	case e.expected != "":
		return Finding{Outcome: Differs, Evidence: ByListing}, nil
	}
	return Finding{}, leftOut(*e.source)
}

func judged(same bool, evidence Evidence, sum string) Finding {
	if same {
		return Finding{Outcome: Same, Evidence: evidence, Sum: sum}
	}
	return Finding{Outcome: Differs, Evidence: evidence, Sum: sum}
}

// open describes a file exactly, by the request that reads a small one if it is sure to be read.
func (e *examination) open(ctx context.Context, at client.Location, entry *client.Entry, toBeRead bool) (*send.Source, error) {
	file := e.run.sourceAt(at, *entry)
	if e.lastAsked = at; e.wary {
		file.Detail = client.NameOnly
	}
	err := file.Describe(ctx, toBeRead && !e.wary && !at.IsLocal())
	if *entry = file.Entry; !e.hashesItself(at) {
		file.Doubt()
	}
	return file, err
}

// A server that verifies by MD5 makes no SHA-256, and only keeps what a client has told it.
func (e *examination) hashesItself(at client.Location) bool { return !e.calls.Facts(at).VerifiesByMD5 }

// held returns the SHA-256 that the file's server has made, if that will do.
func (e *examination) held(file *send.Source) string {
	if e.options.Read || !e.hashesItself(file.At) {
		return ""
	}
	return file.SHA256
}

// read returns the file's SHA-256, and writes its content to w too.
func (e *examination) read(ctx context.Context, file *send.Source, w io.Writer) (string, error) {
	if e.lastAsked = file.At; e.targetSum != "" && file.At == e.To && file.Version == e.targetVersion {
		return e.targetSum, nil
	} else if e.early != nil && e.early.At == file.At && e.early.Version == file.Version {
		file = e.early
	}
	leave, err := e.run.link.Streams.Enter(ctx, file.Size)
	if err != nil {
		return "", err
	}
	defer leave()
	e.meter.name(e.Pair)
	e.meter.Begin(file.Size)
	return file.Examine(ctx, io.MultiWriter(w, metered{e.meter}))
}

func (e *examination) readMD5(ctx context.Context, file *send.Source) (sha256Sum, md5Sum string, err error) {
	hash := md5.New()
	sha256Sum, err = e.read(ctx, file, hash)
	return sha256Sum, hex.EncodeToString(hash.Sum(nil)), err
}

type metered struct{ *meter }

// Write counts as a sign of life, which reading the disk is not otherwise.
func (m metered) Write(p []byte) (int, error) {
	m.Add(int64(len(p)))
	m.progress.Alive()
	return len(p), nil
}

func (e *examination) sum(ctx context.Context) (Finding, error) {
	wantsMD5 := len(e.expected) == 2*md5.Size || e.expected == "" && e.options.MD5
	file, err := e.open(ctx, e.From, e.source, e.options.Read || !e.hashesItself(e.From))
	if err != nil {
		return Finding{}, err
	}
	sum, evidence := "", ByReading
	switch {
	case wantsMD5 && !e.options.Read && e.expected != "" && e.expected == file.MD5:
		sum, evidence = file.MD5, ByServer
	case wantsMD5:
		_, sum, err = e.readMD5(ctx, file)
	case e.held(file) != "":
		sum, evidence = file.SHA256, ByServer
	default:
		sum, err = e.read(ctx, file, io.Discard)
	}
	if e.expected == "" {
		return Finding{Outcome: Summed, Evidence: evidence, Sum: sum}, err
	}
	return judged(sum == e.expected, evidence, sum), err
}

func (e *examination) compare(ctx context.Context) (Finding, error) {
	files := e.source.Kind == client.File && e.target.Kind == client.File
	if !files {
		return e.compareOthers(ctx)
	}
	// Two readings that agree prove each other, so a file without a checksum needs no warning.
	ctx = notice.To(ctx, func(string) {})
	if finding, settled := e.compareWithListing(ctx); settled {
		return finding, nil
	}
	source, err := e.open(ctx, e.From, e.source, e.options.Read)
	if err != nil {
		return Finding{}, err
	}
	target, err := e.open(ctx, e.To, e.target, e.options.Read)
	switch {
	case err != nil:
		return Finding{}, err
	case source.Size != target.Size:
		return judged(false, BySize, ""), nil
	case e.held(source) != "" && e.held(target) != "":
		return judged(source.SHA256 == target.SHA256, ByServer, source.SHA256), nil
	case !e.options.Read && source.MD5 != "" && source.MD5 == target.MD5:
		return judged(true, ByServer, ""), nil
	}
	near, far := source, target
	if e.To.IsLocal() && !e.From.IsLocal() || e.held(source) != "" {
		near, far = target, source
	}
	finding, farSum, err := e.compareContent(ctx, near, far)
	if far == source && farSum != "" {
		finding.Sum = farSum
	}
	return finding, err
}

// compareOthers is for entries of which at least one has no content.
func (e *examination) compareOthers(ctx context.Context) (Finding, error) {
	source, target := *e.source, *e.target
	if !source.Link && !target.Link && source.Kind == target.Kind {
		return Finding{}, leftOut(source)
	}
	if !source.Link || !target.Link || !calls.Has[client.Linker](e.calls, e.From) || !calls.Has[client.Linker](e.calls, e.To) {
		return judged(false, ByListing, ""), nil
	}
	same, err := sameLink(ctx, e.calls, e.Pair)
	return judged(same, ByLink, ""), err
}

// compareWithListing settles a match between a file on the disk and an MD5 in a
// listing, at no request. An empty object may be a manifest that stands for more.
func (e *examination) compareWithListing(ctx context.Context) (_ Finding, settled bool) {
	at, onDisk, listed := e.From, e.source, e.target
	if e.To.IsLocal() {
		at, onDisk, listed = e.To, e.target, e.source
	}
	if e.options.Read || e.wary || !at.IsLocal() || listed.MD5 == "" || listed.Size == 0 || listed.Link {
		return Finding{}, false
	}
	file, err := e.open(ctx, at, onDisk, false)
	if err != nil || file.Size != listed.Size {
		return Finding{}, false
	}
	sum, md5Sum, err := e.readMD5(ctx, file)
	return judged(true, ByServer, sum), err == nil && md5Sum == listed.MD5
}

// compareContent reads near, and far too unless its server can speak for it.
func (e *examination) compareContent(ctx context.Context, near, far *send.Source) (_ Finding, farSum string, err error) {
	witness, err := e.witness(ctx, far)
	if err != nil {
		return Finding{}, "", err
	}
	nearSum, err := e.read(ctx, near, cmp.Or[io.Writer](witness, io.Discard))
	switch {
	case err != nil:
		return Finding{}, "", err
	case e.held(far) != "":
		return judged(nearSum == far.SHA256, ByServer, nearSum), far.SHA256, nil
	case witness != nil && witness.Verify() == nil:
		return judged(true, ByServer, nearSum), "", nil
	}
	farSum, err = e.read(ctx, far, io.Discard)
	return judged(nearSum == farSum, ByReading, nearSum), farSum, err
}

// witness returns nil unless the file's server has a checksum of its own making.
func (e *examination) witness(ctx context.Context, file *send.Source) (client.Witness, error) {
	if e.options.Read || e.held(file) != "" {
		return nil, nil
	}
	e.lastAsked = file.At
	check, err := e.calls.On(file.At).Check(ctx, file.At.Path, file.Entry)
	witness, firstHand := check.(client.Witness)
	if err == nil && firstHand {
		err = e.calls.Try(ctx, func() (err error) { firstHand, err = witness.FirstHand(ctx); return err }, file.At)
	}
	if err != nil || !firstHand {
		return nil, calls.Ignore(err, client.ErrUnsupported)
	}
	return witness, nil
}
