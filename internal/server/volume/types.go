package volume

import (
	"cmp"
	"io"
	"net/http"
	"path"
	"strings"
	"sync"
)

// AnyType is the content type of a file about which nothing is known.
const AnyType = "application/octet-stream"

// Detect says how a file's content type is found.
type Detect uint8

// The ways to find a content type.
const (
	DetectAuto Detect = iota // by name, and failing that by content
	DetectName
	DetectContent
)

// TypeOf returns the content type of a file with that name and content.
func (d Detect) TypeOf(name string, content io.ReaderAt) string {
	if d == DetectName || d == DetectAuto && TypeByName(name) != "" {
		return TypeOrAny(name)
	}
	head := make([]byte, 512)
	n, _ := content.ReadAt(head, 0)
	if sniffed, _, _ := strings.Cut(http.DetectContentType(head[:n]), ";"); KnownType(sniffed) {
		return sniffed
	}
	return AnyType
}

// KnownType reports whether the API has the content type.
func KnownType(contentType string) bool { return extensions[contentType] != "" }

// TypeByName returns the content type of a name's extension, or "".
func TypeByName(name string) string { return typeByExtension()[strings.ToLower(path.Ext(name))] }

// Chosen reports whether a content type says more than the name does.
func Chosen(contentType, name string) bool { return contentType != TypeOrAny(name) }

// TypeOrAny is [TypeByName] with [AnyType] for an unknown extension.
func TypeOrAny(name string) string { return cmp.Or(TypeByName(name), AnyType) }

var typeByExtension = sync.OnceValue(func() map[string]string {
	types := map[string]string{}
	for contentType, list := range extensions {
		for extension := range strings.FieldsSeq(list) {
			types["."+extension] = contentType
		}
	}
	return types
})

// extensions is the API's closed list of content types.
var extensions = map[string]string{
	"application/atom+xml":                 "atom",
	"application/java-archive":             "jar war ear",
	"application/json":                     "json",
	"application/mac-binhex40":             "hqx",
	"application/msword":                   "doc",
	"application/octet-stream":             "bin exe dll deb dmg eot iso img msi msp msm",
	"application/ogg":                      "ogx",
	"application/pdf":                      "pdf",
	"application/postscript":               "ps eps ai",
	"application/rtf":                      "rtf",
	"application/vnd.google-earth.kml+xml": "kml",
	"application/vnd.google-earth.kmz":     "kmz",
	"application/vnd.ms-excel":             "xls",
	"application/vnd.ms-powerpoint":        "ppt",
	"application/vnd.wap.wmlc":             "wmlc",
	"application/x-7z-compressed":          "7z",
	"application/x-cocoa":                  "cco",
	"application/xhtml+xml":                "xhtml",
	"application/x-java-archive-diff":      "jardiff",
	"application/x-java-jnlp-file":         "jnlp",
	"application/x-javascript":             "js",
	"application/x-makeself":               "run",
	"application/x-perl":                   "pl pm",
	"application/x-pilot":                  "prc pdb",
	"application/x-rar-compressed":         "rar",
	"application/x-redhat-package-manager": "rpm",
	"application/x-sea":                    "sea",
	"application/x-stuffit":                "sit",
	"application/x-tcl":                    "tcl tk",
	"application/x-x509-ca-cert":           "der pem crt",
	"application/x-xpinstall":              "xpi",
	"application/zip":                      "zip",
	"audio/midi":                           "mid midi kar",
	"audio/mpeg":                           "mpga mpega mp2 mp3 m4a",
	"audio/ogg":                            "oga ogg spx",
	"audio/webm":                           "weba",
	"audio/x-realaudio":                    "ra",
	"image/gif":                            "gif",
	"image/jpeg":                           "jpeg jpg",
	"image/png":                            "png",
	"image/svg+xml":                        "svg svgz",
	"image/tiff":                           "tif tiff",
	"image/vnd.wap.wbmp":                   "wbmp",
	"image/x-icon":                         "ico",
	"image/x-jng":                          "jng",
	"image/x-ms-bmp":                       "bmp",
	"text/css":                             "css",
	"text/html":                            "html htm shtml",
	"text/mathml":                          "mml",
	"text/plain":                           "txt",
	"text/vnd.sun.j2me.app-descriptor":     "jad",
	"text/vnd.wap.wml":                     "wml",
	"text/x-component":                     "htc",
	"text/xml":                             "xml rss",
	"video/3gpp":                           "3gpp 3gp",
	"video/mp4":                            "mp4",
	"video/mpeg":                           "mpeg mpg mpe",
	"video/ogg":                            "ogv",
	"video/quicktime":                      "mov",
	"video/webm":                           "webm",
	"video/x-flv":                          "flv",
	"video/x-mng":                          "mng",
	"video/x-ms-asf":                       "asx asf",
	"video/x-msvideo":                      "avi",
	"video/x-ms-wmv":                       "wmv",
}
