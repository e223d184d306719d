package s3

import (
	"context"
	"encoding/base64"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/singleflight"
	"golang.org/x/text/unicode/norm"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
)

// The makes of server whose habits matter.
func isSwift(reply http.Header) bool   { return reply.Get("X-Trans-Id") != "" }
func isMinIO(reply http.Header) bool   { return strings.HasPrefix(reply.Get("Server"), "MinIO") }
func isSeaweed(reply http.Header) bool { return strings.HasPrefix(reply.Get("Server"), "SeaweedFS") }

// isRclone knows "rclone serve s3", which calls itself Amazon's, by how it makes up its ids.
func isRclone(reply http.Header) bool {
	id := reply.Get("X-Amz-Request-Id")
	return id != "" && reply.Get("X-Amz-Id-2") == base64.StdEncoding.EncodeToString([]byte(strings.Repeat(id, 4)))
}

// habits is what has been learned about the server.
type habits struct {
	ghosts           sync.Map // bucket to whether it may list folders that are gone
	rclone           atomic.Bool
	ignoresQuery     atomic.Bool // it answers ?acl and ?tagging with the object itself
	takesCondition   atomic.Bool // If-None-Match on a PUT
	refusesCondition atomic.Bool
	asking           singleflight.Group

	markerTest   sync.Mutex
	keepsMarkers atomic.Bool
	manglesThem  bool // it turns the marker "d/" into the file "d"
}

// put has the server refuse a name that is taken, unless src may replace it or the
// server has shown that it takes no such condition.
func (a *api) put(ctx context.Context, r objstore.Request, src client.Source) (http.Header, error) {
	if src.Replace || a.refusesCondition.Load() {
		return a.putVerified(ctx, r, src)
	}
	r.Header.Set("If-None-Match", "*")
	reply, err := a.putVerified(ctx, r, src)
	if err == nil {
		a.takesCondition.Store(true)
	}
	if a.site.amazon() || !aboutCondition(err) {
		return reply, err
	}
	r.Header.Del("If-None-Match")
	if reply, err = a.putVerified(ctx, r, src); err == nil { // so it was that header
		a.refusesCondition.Store(true)
	}
	return reply, err
}

func aboutCondition(err error) bool {
	failure, ok := errors.AsType[*client.Error](err)
	if !ok || failure.Code == "" {
		return false
	}
	words := strings.ToLower(failure.Code + " " + failure.Reason)
	return errors.Is(err, client.ErrUnsupported) || failure.Kind == nil && slices.ContainsFunc(
		[]string{"notimplemented", "if-none-match", "conditional", "unsupported"}, func(clue string) bool { return strings.Contains(words, clue) })
}

// mark makes a folder's marker, unless the server would make a file of it.
// The first one shows which it does.
func (a *api) mark(ctx context.Context, marker objstore.Name) error {
	put := func() error {
		header := http.Header{"Content-Type": {objstore.FolderType}}
		a.defaults.encrypt(header)
		_, err := a.call(ctx, objstore.Request{Op: "mkdir", Method: http.MethodPut, Name: marker, Header: header})
		return err
	}
	if err := a.wantOwnName(ctx, "mkdir", marker); err != nil {
		return err
	}
	if a.site.amazon() || a.keepsMarkers.Load() {
		return put()
	}
	a.markerTest.Lock()
	defer a.markerTest.Unlock()
	if !a.manglesThem {
		if err := put(); err != nil {
			return err
		}
		file := marker.With(strings.TrimSuffix(marker.Key, "/"))
		o, err := a.head(ctx, file)
		mangled := err == nil && o.IsDir()
		if mangled {
			mangled, _, err = a.listed(ctx, file)
		}
		if err := objstore.Ignore(err, client.ErrNotFound, client.ErrDenied); err != nil || !mangled {
			a.keepsMarkers.Store(err == nil)
			return err
		}
		if err := a.Delete(ctx, file); err != nil {
			return err
		}
		a.manglesThem = true
	}
	notice.Tell(ctx, "the server of %s cannot hold empty folders: a folder there exists only while it has a file", marker.With("").Path())
	return nil
}

// listed reports whether the bucket lists exactly that key.
func (a *api) listed(ctx context.Context, name objstore.Name) (bool, http.Header, error) {
	list, err := a.listKeys(ctx, name, objstore.Listing{Folded: true, Limit: 10})
	_, found := list.etagOf(name.Key)
	return found, list.header, err
}

// mayBeRenamed reports whether the server may read a name as another one.
func (a *api) mayBeRenamed(name objstore.Name) bool {
	return strings.Contains(name.Key, `\`) && !a.site.amazon() ||
		a.rclone.Load() && norm.NFC.String(name.Key) != norm.NFD.String(name.Key)
}

// target returns the name of a file that is about to be written.
func (a *api) target(ctx context.Context, op, path string) (objstore.Name, error) {
	name, err := objstore.ParseFile(op, path)
	if err != nil {
		return name, err
	}
	return name, a.wantOwnName(ctx, op, name)
}

// wantOwnName refuses, before a write, a name that would lead to another object.
func (a *api) wantOwnName(ctx context.Context, op string, name objstore.Name) error {
	if !a.mayBeRenamed(name) {
		return nil
	}
	listed, reply, err := a.listed(ctx, name)
	if err != nil || isSwift(reply) { // whose listings lag
		return objstore.Ignore(err, client.ErrDenied, client.ErrNotFound)
	}
	if !isSeaweed(reply) {
		if _, err := a.head(ctx, name); listed || err != nil {
			return objstore.Ignore(err, client.ErrDenied, client.ErrNotFound)
		}
	}
	return objstore.Fail(op, name, client.ErrInvalidName, `this server takes the name for another one, as it does with \ for / or with two spellings of an accent; rename the file`)
}

// wantListed is wantOwnName after the write, for a server that hides its make.
func (a *api) wantListed(ctx context.Context, op string, name objstore.Name) error {
	err := a.wantOwnName(ctx, op, name)
	if errors.Is(err, client.ErrInvalidName) {
		return objstore.Fail(op, name, client.ErrInvalidName, `this server has stored the file under another name, such as one with / for \`)
	}
	return err
}
