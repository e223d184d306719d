package s3

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// standIns starts a range of private characters. They take the place of the
// control characters that servers put in keys, and that XML forbids.
const standIns = 0x10fe00

var controls = regexp.MustCompile(`[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(x[01]?[[:xdigit:]]|[0-2]?\d|3[01]);`)

// decode reads a reply whatever its root is called, unless that shows it to be
// a web page or an error.
func decode[T any](body []byte) (value T, ok bool) {
	var tokens xml.TokenReader = newDecoder(body)
	if hasControls(body) {
		tokens = restorer{newDecoder(controls.ReplaceAllFunc(body, standIn))}
	}
	decoder := xml.NewTokenDecoder(tokens)
	for {
		token, err := decoder.Token()
		if err != nil {
			return value, false
		}
		if root, found := token.(xml.StartElement); found {
			name := strings.ToLower(root.Name.Local)
			ok = name != "html" && name != "error" && decoder.DecodeElement(&value, &root) == nil
			return value, ok
		}
	}
}

func newDecoder(body []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(body))
	decoder.CharsetReader = func(charset string, input io.Reader) (io.Reader, error) {
		if strings.EqualFold(charset, "ISO-8859-1") {
			return charmap.ISO8859_1.NewDecoder().Reader(input), nil
		}
		return input, nil
	}
	return decoder
}

// hasControls spares ordinary replies the slow search.
func hasControls(body []byte) bool {
	return bytes.Count(body, []byte("&#")) > bytes.Count(body, []byte("&#34;")) ||
		bytes.ContainsFunc(body, func(r rune) bool { return r < ' ' && r != '\n' && r != '\r' && r != '\t' })
}

func standIn(control []byte) []byte {
	code := uint64(control[0])
	if number, isReference := strings.CutPrefix(strings.TrimSuffix(string(control), ";"), "&#"); isReference {
		digits, isHex := strings.CutPrefix(number, "x")
		if code, _ = strconv.ParseUint(digits, 10, 8); isHex {
			code, _ = strconv.ParseUint(digits, 16, 8)
		}
	}
	return fmt.Appendf(nil, "&#%d;", standIns+code)
}

// restorer turns stand-ins back into control characters.
type restorer struct{ *xml.Decoder }

func (r restorer) Token() (xml.Token, error) {
	token, err := r.Decoder.Token()
	if text, ok := token.(xml.CharData); ok {
		token = xml.CharData(bytes.Map(func(r rune) rune {
			if r >= standIns && r < standIns+' ' {
				return r - standIns
			}
			return r
		}, text))
	}
	return token, err
}
