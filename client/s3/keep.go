package s3

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
	"ferry/internal/httpx"
)

const (
	encryptionHeader = "X-Amz-Server-Side-Encryption"
	kmsKeyHeader     = encryptionHeader + "-Aws-Kms-Key-Id"
	classHeader      = "X-Amz-Storage-Class"
	redirectHeader   = "X-Amz-Website-Redirect-Location"
	tagsHeader       = "X-Amz-Tagging"
	tagCountHeader   = "X-Amz-Tagging-Count"
	lockHeader       = "X-Amz-Object-Lock-Mode"
	lockUntilHeader  = "X-Amz-Object-Lock-Retain-Until-Date"
	holdHeader       = "X-Amz-Object-Lock-Legal-Hold"
)

// defaults are the settings of new objects.
type defaults struct{ class, encryption, kmsKey string }

func newDefaults(config Config) (defaults, error) {
	d := defaults{config.StorageClass, config.Encryption, config.KMSKey}
	if d.kmsKey != "" && d.encryption == "" {
		d.encryption = "aws:kms"
	}
	switch {
	case !slices.Contains([]string{"", "AES256", "aws:kms", "aws:kms:dsse"}, d.encryption):
		return d, fmt.Errorf("the encryption %q is not AES256, aws:kms or aws:kms:dsse", d.encryption)
	case d.kmsKey != "" && d.encryption == "AES256":
		return d, errors.New("a KMS key needs the encryption aws:kms, not AES256")
	case d.kmsKey != "" && !onlyOf(d.kmsKey, "-_:/."):
		return d, fmt.Errorf("%q is not the id, alias or ARN of a KMS key", d.kmsKey)
	case d.class != "" && !onlyOf(d.class, "-_"):
		return d, fmt.Errorf("%q is not a storage class such as STANDARD_IA", d.class)
	}
	return d, nil
}

func (d defaults) encrypt(header http.Header) {
	setGiven(header, encryptionHeader, d.encryption)
	setGiven(header, kmsKeyHeader, d.kmsKey)
}

func setGiven(header http.Header, field, value string) {
	if value != "" {
		header.Set(field, value)
	}
}

func pick(from http.Header, fields ...string) http.Header {
	picked := http.Header{}
	for _, field := range fields {
		setGiven(picked, field, from.Get(field))
	}
	return picked
}

// purpose says how much of an object its copy needs.
type purpose int

const (
	duplicate purpose = iota // content, headers, tags and encryption
	replace                  // everything, or the user is told
	retouch                  // everything, or nothing is done
)

// extra is something of an object that its copy can be made without.
type extra struct {
	what   string
	clue   string // in the words of a server that refuses it
	header http.Header
}

// copying is one copy on the server.
type copying struct {
	source object
	target objstore.Name
	purpose
	header http.Header // what the copy must have
	extras []extra
	acl    acl
	// untagged is set once the tags have been given up.
	untagged bool
	// whole asks for one request where that is possible, though the ETag may change.
	whole bool
}

// plan finds out what the copy is to get.
func (s *Store) plan(ctx context.Context, c *copying) error {
	from := c.source.header
	c.header = meta.Kept(from)
	s.planEncryption(ctx, c)
	if c.purpose == duplicate {
		setGiven(c.header, classHeader, s.api.defaults.class)
	}
	if err := s.planTags(ctx, c); err != nil || c.purpose == duplicate {
		return err
	}
	var err error
	if c.acl, err = s.aclOf(ctx, c.source); errors.Is(err, client.ErrDenied) {
		err = c.lose(ctx, "access list, if it has one", "these keys may not read it")
	}
	if len(c.acl.shared()) > 0 {
		c.add("access list", "acl", c.acl.headers())
	}
	if until, err := time.Parse(time.RFC3339, from.Get(lockUntilHeader)); err == nil && time.Until(until) > 0 {
		c.add("lock", "lock", pick(from, lockHeader, lockUntilHeader))
	}
	if from.Get(holdHeader) == "ON" {
		c.add("legal hold", "lock", pick(from, holdHeader))
	}
	if from.Get(classHeader) != "STANDARD" {
		c.add("storage class", "class", pick(from, classHeader))
	}
	c.add("website redirect", "redirect", pick(from, redirectHeader))
	return err
}

func (c *copying) add(what, clue string, header http.Header) {
	if len(header) > 0 {
		c.extras = append(c.extras, extra{what, clue, header})
	}
}

func (s *Store) planEncryption(ctx context.Context, c *copying) {
	had, site := c.source.header.Get(encryptionHeader), s.api.site
	// Amazon encrypts everything, and the other bucket may ask for more.
	usual := had == "AES256" && site.amazon() && c.source.name.Container != c.target.Container
	if had == "" || usual || c.purpose == duplicate && s.api.defaults.encryption != "" {
		s.api.defaults.encrypt(c.header)
		return
	}
	maps.Copy(c.header, pick(c.source.header, encryptionHeader, kmsKeyHeader, encryptionHeader+"-Context", encryptionHeader+"-Bucket-Key-Enabled"))
	if site.amazon() && c.header.Get(kmsKeyHeader) != "" && site.regionOf(c.source.name.Container) != site.regionOf(c.target.Container) {
		c.header.Del(kmsKeyHeader)
		s.api.defaults.encrypt(c.header)
		_ = c.lose(ctx, "KMS key", "a key serves only one region") // only a retouch refuses, and that stays in its bucket
	}
}

func (s *Store) planTags(ctx context.Context, c *copying) error {
	type tagging struct {
		Tags []struct{ Key, Value string } `xml:"TagSet>Tag"`
	}
	from := c.source.header
	if isSwift(from) || from.Get(tagCountHeader) == "" && (isMinIO(from) || isSeaweed(from)) {
		return nil // the first has no tags, and the others always count them
	}
	set, _, err := property[tagging](ctx, s.api, c.source, "tagging")
	if errors.Is(err, client.ErrDenied) {
		if isMinIO(from) && !c.inParts() {
			return nil // it copies them itself
		}
		c.untagged = true
		return c.lose(ctx, "tags, if it has any", "these keys may not read them")
	}
	tags := url.Values{}
	for _, tag := range set.Tags {
		tags.Add(tag.Key, tag.Value)
	}
	if len(tags) > 0 {
		c.add("tags", "tag", http.Header{tagsHeader: {strings.ReplaceAll(tags.Encode(), "+", "%20")}})
	}
	return err
}

// property reads a document about an object. It is empty if the server has no such thing.
func property[T any](ctx context.Context, a *api, o object, name string) (value T, document []byte, err error) {
	if a.ignoresQuery.Load() {
		return value, nil, nil
	}
	r := objstore.Request{Op: "read the " + name + " of", Method: http.MethodGet, Name: o.name, Query: url.Values{name: {""}}}
	reply, err := persist(ctx, func() (httpx.Reply, error) {
		resp, err := a.Send(ctx, r)
		if err != nil {
			return httpx.Reply{}, err
		}
		if resp.ContentLength == o.Size && etagOf(resp.Header) == o.etag() {
			a.ignoresQuery.Store(true)
			return httpx.Reply{}, resp.Body.Close()
		}
		return r.Read(resp, nil)
	})
	if err != nil && !unanswered(ctx, err) && objstore.Ignore(err, client.ErrDenied, client.ErrLogin, client.ErrTemporary) != nil {
		err = nil
	}
	value, _ = decode[T](reply.Body)
	return value, reply.Body, err
}

// lose tells what the copy is about to go without, or refuses a retouch.
func (c *copying) lose(ctx context.Context, what, why string) error {
	if c.purpose == retouch {
		return objstore.Fail("set the time of", c.target, client.ErrUnsupported, "the file would lose its %s: %s", what, why)
	}
	notice.Tell(ctx, "a file that is copied, moved or changed in %s does not keep its %s: %s", c.target.With("").Path(), what, why)
	return nil
}

// headers returns all that the copy is to get.
func (c *copying) headers() http.Header {
	header := c.header.Clone()
	for _, e := range c.extras {
		maps.Copy(header, e.header)
	}
	return header
}

// giveUp drops the extra that a refusal may be about. It returns the refusal
// if there is none, and nil if the copy is worth another try.
func (c *copying) giveUp(ctx context.Context, refusal error) error {
	failure, ok := errors.AsType[*client.Error](refusal)
	if !ok || len(c.extras) == 0 || !slices.Contains([]error{nil, client.ErrDenied, client.ErrUnsupported}, failure.Kind) || failure.Code == "" {
		return refusal
	}
	words := strings.ToLower(failure.Code + " " + failure.Reason)
	i := slices.IndexFunc(c.extras, func(e extra) bool { return strings.Contains(words, e.clue) })
	if i < 0 && failure.Kind == nil {
		return refusal
	}
	i = max(i, 0)
	dropped := c.extras[i]
	c.extras, c.untagged = slices.Delete(c.extras, i, i+1), c.untagged || dropped.what == "tags"
	if dropped.clue == "acl" && errors.Is(refusal, client.ErrUnsupported) && isSwift(c.source.header) && c.source.name.Container == c.target.Container {
		return nil // it shows the bucket's list as the object's
	}
	return c.lose(ctx, dropped.what, "the server refuses that ("+failure.Code+")")
}

// audit looks for what a server has dropped without a word.
func (s *Store) audit(ctx context.Context, c *copying, copied object) error {
	if c.source.header.Get(encryptionHeader) != "" && copied.header.Get(encryptionHeader) == "" {
		return objstore.Fail("copy to", c.target, nil, "the original is encrypted, and the server has stored the copy without encryption")
	}
	for _, e := range c.extras {
		kept, err := true, error(nil)
		switch e.clue {
		case "acl":
			if kept, err = s.restoreACL(ctx, copied, c.acl); unanswered(ctx, err) {
				return err
			}
		case "tag":
			kept = copied.header.Get(tagCountHeader) == c.source.header.Get(tagCountHeader)
		default:
			for field := range e.header {
				kept = kept && copied.header.Get(field) != ""
			}
		}
		if !kept {
			notice.Tell(ctx, "the server has dropped the %s of a file that was copied, moved or changed in %s", e.what, c.target.With("").Path())
		}
	}
	return nil
}

// tellIfPlain warns when a server has ignored the encryption that is set.
func (d defaults) tellIfPlain(ctx context.Context, name objstore.Name, reply http.Header) {
	if d.encryption != "" && reply.Get(encryptionHeader) == "" {
		notice.Tell(ctx, "the server does not confirm that files in %s are encrypted", name.With("").Path())
	}
}
