package preview

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// charset is the way that a file spells text.
type charset struct {
	name    string
	utf16   encoding.Encoding // nil for UTF-8 and Latin-1, which are told apart line by line
	high    int               // which byte of a UTF-16 unit is the upper one
	newline []byte
}

// detect judges a file by its start, and reports whether it is text at all.
func detect(head []byte) (c charset, isText bool) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(i int) bool { return zeros[i] > len(head)/4 && zeros[1-i] <= len(head)/50 }
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")), mostly(1):
		c = charset{name: "UTF-16LE", utf16: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), high: 1}
	case bytes.HasPrefix(head, []byte("\xfe\xff")), mostly(0):
		c = charset{name: "UTF-16BE", utf16: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}
	case isLatin1(head):
		c = charset{name: "Latin-1"}
	default:
		c = charset{name: "UTF-8"}
	}
	text, newline := c.decode(head), "\n"
	if strings.Contains(text, "\r\n") {
		c.name += ", CRLF"
	} else if strings.Contains(text, "\r") && !strings.Contains(text, "\n") {
		newline = "\r"
	}
	c.newline = c.encode(newline)[0]
	controls := 0
	for _, r := range text {
		if r < ' ' && !strings.ContainsRune("\t\n\r\f\b\a\x1b", r) {
			controls++
		}
	}
	return c, !strings.ContainsRune(text, 0) && controls <= 1+len(head)/50
}

// isLatin1 reports whether more of the text is broken UTF-8 than is sound.
func isLatin1(data []byte) bool {
	balance := 0
	for len(data) > 0 && (len(data) >= utf8.UTFMax || balance == 0 || utf8.FullRune(data)) {
		r, size := utf8.DecodeRune(data)
		if data = data[size:]; size > 1 {
			balance--
		} else if r == utf8.RuneError {
			balance++
		}
	}
	return balance > 0
}

func (c charset) unit() int {
	if c.utf16 != nil {
		return 2
	}
	return 1
}

func (c charset) decode(data []byte) string {
	switch {
	case c.utf16 != nil:
		data, _ = c.utf16.NewDecoder().Bytes(data) // it replaces what it cannot read
	case !utf8.Valid(data) && isLatin1(data):
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data)
	}
	return strings.TrimPrefix(string(data), "\ufeff")
}

// encode returns each way that the file may spell text.
func (c charset) encode(text string) [][]byte {
	if c.utf16 != nil {
		data, _ := c.utf16.NewEncoder().Bytes([]byte(text))
		return [][]byte{data}
	}
	spellings := [][]byte{[]byte(text)}
	if latin, err := charmap.Windows1252.NewEncoder().String(text); err == nil && latin != text && strings.HasPrefix(c.name, "Latin-1") {
		spellings = append(spellings, []byte(latin))
	}
	return spellings
}

// index finds the first needle that starts on a character unit, or returns -1.
func (c charset) index(data, needle []byte) int {
	for from := 0; ; {
		i := bytes.Index(data[from:], needle)
		if i < 0 {
			return -1
		}
		if from += i; from%c.unit() == 0 {
			return from
		}
		from++
	}
}

func (c charset) lastIndex(data, needle []byte) int {
	for {
		i := bytes.LastIndex(data, needle)
		if i < 0 || i%c.unit() == 0 {
			return i
		}
		data = data[:i+len(needle)-1]
	}
}

// continues reports whether data starts in the middle of a character.
func (c charset) continues(data []byte) bool {
	if c.utf16 != nil {
		return len(data) >= 2 && data[c.high]&0xfc == 0xdc
	}
	return len(data) > 0 && !utf8.RuneStart(data[0])
}

// fold puts the ASCII letters in lower case, which moves no byte.
func (c charset) fold(data []byte) []byte {
	if c.utf16 == nil {
		for i, b := range data {
			if b-'A' < 26 {
				data[i] = b | 0x20
			}
		}
		return data
	}
	for i := 0; i+1 < len(data); i += 2 {
		if low := &data[i+1-c.high]; data[i+c.high] == 0 && *low-'A' < 26 {
			*low |= 0x20
		}
	}
	return data
}
