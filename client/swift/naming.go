package swift

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"path"
	"strconv"
	"strings"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/lazy"
)

// The segments of /media/a.mp4 are media_segments/a.mp4/RUN/NUMBER, where each
// tool has its own kind of RUN. While ferry or Swift's S3 API is uploading,
// there is also a marker, media_segments/a.mp4/RUN. Where that container will
// not do, ferry's go inline, to media/.ferry1-segments/a.mp4/RUN/NUMBER.
const (
	segmentsSuffix   = "_segments"
	s3SegmentsSuffix = "+segments"
	ownRunPrefix     = "ferry1-"
	inlineFolder     = ".ferry1-segments/"
	inlineID         = "inline:"

	ownRun = ownRunPrefix + `[0-9a-f]{24}`
	// python-swiftclient has [slo/]TIME/SIZE/SEGMENT-SIZE, and rclone TIME/SIZE or, of late, DATE-RANDOM.
	timedRun = `(?:slo/)?(?:-?\d+\.\d+|\d{9,})/-?\d+(?:/\d+)?|\d{4}-\d\d-\d\d-\d{6}-[\w-]{22}`
	s3Run    = `[0-9A-Za-z]{48}`
)

var (
	plainNames = lazy.Regexp(`(?s)^(.+?)/(?:(` + ownRun + `)(?:/(\d{8}))?|(` + timedRun + `)/(\d{8}))$`)
	s3Names    = lazy.Regexp(`(?s)^(.+)/(` + s3Run + `)(?:/(\d{1,5}))?$`)
	// What people and other tools put after a file's name to name its segments.
	partSuffix = lazy.Regexp(`^(?i:[._-]*(?:part|seg|segment|chunk)?[._-]*\d+|[a-z]{2})$`)
	partName   = lazy.Regexp(`(?i)(?:^|[^0-9a-z]|part|seg|segment|chunk)\d{1,10}$`)
	numbered   = lazy.Regexp(`^0\d{2,}$`)
)

// segmentsOwner returns the container whose segments a container is named for.
func segmentsOwner(container string) (string, bool) {
	for _, suffix := range []string{segmentsSuffix, s3SegmentsSuffix} {
		if owner, ok := strings.CutSuffix(container, suffix); ok && owner != "" {
			return owner, true
		}
	}
	return "", false
}

// run is one attempt to upload a file in segments.
type run struct {
	file   objstore.Name
	tag    string // "" for segments that are merely numbered
	s3     bool
	inline bool
}

func (r run) own() bool { return strings.HasPrefix(r.tag, ownRunPrefix) }

// home returns the name of a key in the place where the run's segments are.
func (r run) home(key string) objstore.Name {
	switch {
	case r.inline:
		return r.file.With(inlineFolder + key)
	case r.s3:
		return objstore.Name{Container: r.file.Container + s3SegmentsSuffix, Key: key}
	}
	return objstore.Name{Container: r.file.Container + segmentsSuffix, Key: key}
}

func (r run) marker() objstore.Name {
	name := r.home(r.file.Key)
	if r.tag != "" {
		name.Key += "/" + r.tag
	}
	return name
}

func (r run) prefix() objstore.Name { return r.marker().Inside() }

func (r run) segment(number int) objstore.Name {
	return r.prefix().With(fmt.Sprintf("%s%08d", r.prefix().Key, number))
}

// id is unique in the account, although other tools give many files one tag.
func (r run) id() client.UploadID {
	id := r.tag
	switch {
	case r.s3:
		id = "s3:" + id
	case r.inline:
		id = inlineID + id
	case !r.own():
		id = strings.TrimSuffix(digest(r.file.Path())[:8]+":"+id, ":")
	}
	return client.UploadID{Path: r.file.Path(), ID: id}
}

func parseRun(op string, id client.UploadID) (run, error) {
	r := run{file: objstore.Split(id.Path)}
	if r.tag, r.inline = strings.CutPrefix(id.ID, inlineID); !r.own() {
		var origin string
		origin, r.tag, _ = strings.Cut(id.ID, ":")
		r.s3 = origin == "s3"
	}
	if parsed, _, ok := parseSegment(r.segment(1)); !r.s3 && (!ok || parsed != r) || r.file.Key == "" || r.id() != id {
		return r, noUpload(op, r)
	}
	return r, nil
}

func noUpload(op string, r run) error {
	return objstore.Fail(op, r.file, client.ErrNotFound, "the upload is not on the server")
}

// markerNumber is the number that parseSegment gives to a run's marker.
const markerNumber = 0

// parseSegment reads an object's name as a segment, counted from 1, or a marker.
func parseSegment(name objstore.Name) (r run, number int, ok bool) {
	if key, inline := strings.CutPrefix(name.Key, inlineFolder); inline {
		r, number, ok = parseSegment(objstore.Name{Container: name.Container + segmentsSuffix, Key: key})
		if r.inline = true; !ok || !r.own() {
			return run{}, 0, false
		}
		return r, number, true
	}
	owner, ok := segmentsOwner(name.Container)
	if !ok {
		return run{}, 0, false
	}
	file := objstore.Name{Container: owner}
	if strings.HasSuffix(name.Container, s3SegmentsSuffix) {
		m := s3Names().FindStringSubmatch(name.Key)
		if m == nil {
			return run{}, 0, false
		}
		return run{file: file.With(m[1]), tag: m[2], s3: true}, atoi(m[3]), true
	}
	dir, base := path.Split(name.Key)
	switch m := plainNames().FindStringSubmatch(name.Key); {
	case m != nil && m[2] != "":
		return run{file: file.With(m[1]), tag: m[2]}, atoi(m[3]), true
	case m != nil:
		return run{file: file.With(m[1]), tag: m[4]}, atoi(m[5]) + 1, true
	case len(dir) > 1 && len(base) >= 6 && numbered().MatchString(base):
		return run{file: file.With(strings.TrimSuffix(dir, "/"))}, atoi(base) + 1, true
	}
	return run{}, 0, false
}

func atoi(digits string) int {
	n, _ := strconv.Atoi(digits) // none are zero
	return n
}

// madeByTool reports whether a name is certainly not that of somebody's file.
func madeByTool(name objstore.Name) bool {
	r, _, ok := parseSegment(name)
	return ok && r.tag != "" || isNote(name)
}

// toolNamed reports whether a key is a tool's name for a segment, in whichever container.
func toolNamed(key string) bool { return plainNames().MatchString(key) }

// runsOf returns the tools' runs that the objects belong to.
func runsOf(objects []objstore.Name) map[run]bool {
	runs := map[run]bool{}
	for _, name := range objects {
		if r, _, _ := parseSegment(name); r.tag != "" {
			runs[r] = true
		}
	}
	return runs
}

// mayBeSegment reports whether it is worth a survey to learn if a manifest uses o.
func (o object) mayBeSegment() bool {
	_, inSegments := segmentsOwner(o.name.Container)
	base := o.name.Base()
	return inSegments || numbered().MatchString(base) || !meta.HasModTime(o.header) && partName().MatchString(base)
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:12])
}

// stamp reads the time and size (or -1) that other tools put in a tag. Only
// python-swiftclient's, which has three numbers, surely holds the file's own.
func (r run) stamp() objstore.Stamp {
	fields := strings.Split(strings.TrimPrefix(r.tag, "slo/"), "/")
	switch {
	case len(fields) == 3:
		modTime, _ := objstore.ParseTime(fields[0])
		return objstore.Stamp{ModTime: modTime, Size: parseSize(fields[1])}
	case len(fields) == 2 && !strings.HasPrefix(r.tag, "slo/"):
		return objstore.Stamp{Size: parseSize(fields[1])}
	}
	return objstore.Stamp{Size: -1}
}
