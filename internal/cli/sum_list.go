package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"ferry/client"
	"ferry/internal/base/textfile"
	"ferry/transfer"
)

// The limits of a list of checksums.
const (
	mostListMiB  = 256
	longestEntry = 16 << 10
)

var (
	escapeName   = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`)
	unescapeName = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\r`, "\r")
)

// sumLine writes an entry as sha256sum does, without the line's end.
func sumLine(sum, name string) string {
	if name == "-" { // which it would take for standard input
		name = "./-"
	}
	if escaped := escapeName.Replace(name); escaped != name {
		return `\` + sum + "  " + escaped
	}
	return sum + "  " + name
}

// listBuffer collects a list, and refuses one that is too long.
type listBuffer struct{ data []byte }

func (l *listBuffer) Write(p []byte) (int, error) {
	if len(l.data)+len(p) > mostListMiB<<20 {
		return 0, errListTooLong
	}
	l.data = append(l.data, p...)
	return len(p), nil
}

var errListTooLong = fmt.Errorf("a list of checksums may have %d MiB at most", mostListMiB)

// wideEncoding returns nil for a list whose names are to be taken byte for byte.
func wideEncoding(data []byte) encoding.Encoding {
	switch startsWith := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }; {
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case startsWith("\xff\xfe"), startsWith("\xfe\xff"), len(data) > 1 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(data) > 1 && data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// parseSums reads a list of the files in root. One bad line refuses it all, as
// a check that passed over a line would prove less than it seems to.
func parseSums(listName string, data []byte, root client.Location) (digests []transfer.Digest, err error) {
	if wide := wideEncoding(data); wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, &textfile.Error{Path: listName, Err: err}
		}
	}
	text, lineEnd := string(data), "\n"
	if strings.HasSuffix(text, "\x00") {
		lineEnd = "\x00"
	} else if !strings.Contains(text, "\n") {
		lineEnd = "\r"
	}
	number := 0
	for line := range strings.SplitSeq(strings.TrimSuffix(text, "\x1a"), lineEnd) {
		if number++; lineEnd != "\x00" {
			line = strings.TrimRight(line, "\r")
		}
		if line = strings.TrimLeft(line, " \t\ufeff"); line == "" || line[0] == '#' || line[0] == ';' {
			continue
		}
		digest, err := parseSumLine(line)
		if err == nil {
			digest.Path, err = pathInside(root, digest.Path)
		}
		if err != nil {
			return nil, &textfile.Error{Path: listName, Line: number, Err: err}
		}
		digests = append(digests, digest)
	}
	if len(digests) == 0 {
		return nil, &textfile.Error{Path: listName, Err: errors.New("it lists no files, so it can prove nothing")}
	}
	return digests, nil
}

// parseSumLine reads "SUM  NAME", "SUM *NAME", "SUM NAME" or "SHA256 (NAME) = SUM".
func parseSumLine(line string) (digest transfer.Digest, err error) {
	if len(line) > longestEntry {
		return digest, fmt.Errorf("a line may have %d KiB at most; is this a list of checksums?", longestEntry>>10)
	}
	entry, escaped := strings.CutPrefix(line, `\`)
	var tag string
	rest := strings.TrimLeft(entry, "0123456789abcdefABCDEF")
	if len(rest) > 1 && (rest[0] == ' ' || rest[0] == '\t') {
		if digest.Sum, digest.Path = entry[:len(entry)-len(rest)], rest[1:]; len(rest) > 2 && (rest[1] == ' ' || rest[1] == '*') {
			digest.Path = rest[2:]
		}
	} else if parts := taggedLine().FindStringSubmatch(entry); parts != nil {
		tag, digest.Path, digest.Sum = parts[1], parts[2], parts[3]
	}
	kinds := map[int][]string{32: {"", "MD5"}, 64: {"", "SHA256", "SHA2-256"}}
	switch {
	case len(digest.Sum) < 8:
		return digest, fmt.Errorf("%.60q is not a checksum and a name, as sha256sum and md5sum write them", line)
	case kinds[len(digest.Sum)] == nil:
		return digest, fmt.Errorf("this checksum has %d digits, where a SHA-256 has 64 and an MD5 has 32", len(digest.Sum))
	case !slices.Contains(kinds[len(digest.Sum)], strings.ToUpper(tag)):
		return digest, fmt.Errorf("this checksum is marked %s, and only SHA256 and MD5 can be checked", tag)
	case escaped && strings.Contains(strings.NewReplacer(`\\`, "", `\n`, "", `\r`, "").Replace(digest.Path), `\`):
		return digest, errors.New(`in a line that starts with a backslash, only \\, \n and \r may follow`)
	case escaped:
		digest.Path = unescapeName.Replace(digest.Path)
	}
	digest.Sum = strings.ToLower(digest.Sum)
	return digest, nil
}

var taggedLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?s)^([\w-]+) ?\((.+)\) ?= ?([0-9a-fA-F]+)[ \t]*$`)
})

func pathInside(root client.Location, name string) (string, error) {
	inside := path.Clean(filepath.ToSlash(name))
	if path.IsAbs(inside) && root.Contains(client.Location{Remote: root.Remote, Path: inside}) {
		inside = cmp.Or(strings.TrimPrefix(inside[len(root.Path):], "/"), root.Name())
	}
	if path.IsAbs(inside) || inside == "." || strings.HasPrefix(inside+"/", "../") || strings.Contains(inside, "\x00") {
		return "", fmt.Errorf("%q is not a file inside %s; the names must start from there", name, root)
	}
	return inside, nil
}
