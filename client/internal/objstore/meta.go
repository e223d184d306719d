package objstore

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"time"

	"ferry/client"
)

// Meta is the prefix that a protocol gives to the headers of user metadata.
type Meta string

// The metadata that ferry writes.
const (
	// Seconds since 1970, as rclone and python-swiftclient keep them.
	modTimeField = "Mtime"
	// "v1 SHA256 SIZE ETAG". Tools that rewrite an object often keep its
	// metadata, so the checksum counts only with the size and ETag beside it.
	contentField = "Ferry-Content"
	// Different for each write, since an ETag repeats when the content does.
	writeField = "Ferry-Write"
)

// AnyETag stands for an ETag that is not known before the upload.
const AnyETag = "*"

// Stamp is what ferry records with an object.
type Stamp struct {
	ModTime time.Time
	Size    int64
	SHA256  string // or ""
	ETag    string // the one that the object is expected to get

	ContentType string // "" leaves it as it is
}

// Headers returns the metadata of a new object.
func (m Meta) Headers(stamp Stamp) http.Header {
	header := http.Header{}
	m.Apply(header, stamp)
	return header
}

// Apply replaces ferry's metadata in header.
func (m Meta) Apply(header http.Header, stamp Stamp) {
	m.SetWrite(header, rand.Text())
	if !stamp.ModTime.IsZero() {
		header.Set(string(m)+modTimeField, formatTime(stamp.ModTime))
	}
	if stamp.ContentType != "" {
		header.Set("Content-Type", stamp.ContentType)
	}
	header.Del(string(m) + contentField)
	if stamp.SHA256 != "" {
		header.Set(string(m)+contentField, fmt.Sprintf("v1 %s %d %s", stamp.SHA256, stamp.Size, stamp.ETag))
	}
}

// Write returns the mark of the write that made the object.
func (m Meta) Write(header http.Header) string { return header.Get(string(m) + writeField) }

// SetWrite sets that mark.
func (m Meta) SetWrite(header http.Header, mark string) { header.Set(string(m)+writeField, mark) }

// Kept returns the headers of an object that a copy or an update must repeat.
func (m Meta) Kept(header http.Header, also ...string) http.Header {
	kept := http.Header{}
	for field, values := range header {
		if strings.HasPrefix(field, string(m)) {
			kept[field] = values
		}
	}
	for _, field := range append(also,
		"Cache-Control", "Content-Disposition", "Content-Encoding", "Content-Language", "Content-Type", "Expires") {
		if value := header.Get(field); value != "" {
			kept.Set(field, value)
		}
	}
	return kept
}

// Entry describes an object by its headers. An ETag that is opaque does not
// follow from the content, and so says nothing about the recorded checksum.
func (m Meta) Entry(name Name, size int64, header http.Header, opaque bool) client.Entry {
	if name.Key == "" || size == 0 && strings.HasSuffix(name.Key, "/") {
		return Folder(name.Base())
	}
	etag := ETag(header)
	entry := client.Entry{Name: name.Base(), Size: size, ContentType: header.Get("Content-Type")}
	entry.Version = etag + " " + m.mark(header)
	entry.Changed, _ = http.ParseTime(header.Get("Last-Modified")) // zero if the server gives none
	var known bool
	if entry.ModTime, known = ParseTime(header.Get(string(m) + modTimeField)); !known {
		entry.ModTime = entry.Changed
	} else if m.Write(header) != "" {
		entry.Precision = time.Nanosecond
	}
	content := strings.Fields(header.Get(string(m) + contentField))
	if len(content) == 4 && content[0] == "v1" && isHex(content[1], sha256.Size) && content[2] == strconv.FormatInt(size, 10) &&
		(opaque || content[3] == AnyETag || content[3] == etag) {
		entry.SHA256 = content[1]
	}
	return entry
}

// mark tells two writes of the same content apart.
func (m Meta) mark(header http.Header) string {
	return cmp.Or(m.Write(header), header.Get("X-Timestamp"), header.Get("Last-Modified"))
}

// ETag returns the ETag of a reply without its quotes.
func ETag(header http.Header) string { return Unquote(header.Get("Etag")) }

// Unquote returns an ETag without its quotes.
func Unquote(etag string) string { return strings.Trim(etag, `"`) }

// ValidType refuses text that is not a content type.
func ValidType(name Name, contentType string) error {
	mediaType, _, err := mime.ParseMediaType(contentType)
	if err != nil || !strings.Contains(mediaType, "/") || strings.ContainsAny(contentType, "\r\n\x00") {
		return Fail("set the type of", name, nil, "%q is not a content type such as video/mp4", contentType)
	}
	return nil
}

func isHex(text string, bytes int) bool {
	return len(text) == 2*bytes && strings.Trim(text, "0123456789abcdef") == ""
}

// formatTime writes six decimals where they suffice, because python-swiftclient
// compares times as text.
func formatTime(t time.Time) string {
	sign, seconds, nanos := "", t.Unix(), t.Nanosecond()
	if seconds < 0 {
		sign, seconds = "-", -seconds
		if nanos > 0 {
			seconds, nanos = seconds-1, 1e9-nanos
		}
	}
	return strings.TrimSuffix(fmt.Sprintf("%s%d.%09d", sign, seconds, nanos), "000")
}

// ParseTime reads decimal seconds since 1970 exactly, or else RFC 3339.
func ParseTime(text string) (time.Time, bool) {
	whole, fraction, _ := strings.Cut(text, ".")
	seconds, wholeErr := strconv.ParseInt(whole, 10, 38) // up to the year 6325
	nanos, fractionErr := strconv.ParseUint((fraction + "000000000")[:9], 10, 32)
	switch {
	case wholeErr != nil || fractionErr != nil:
		t, err := time.Parse(time.RFC3339Nano, text)
		return t, err == nil
	case strings.HasPrefix(whole, "-"):
		return time.Unix(seconds, -int64(nanos)), true
	}
	return time.Unix(seconds, int64(nanos)), true
}

// HasModTime reports whether a tool has recorded a file's time with the object.
func (m Meta) HasModTime(header http.Header) bool { return header.Get(string(m)+modTimeField) != "" }
