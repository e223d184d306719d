package awsconfig

import (
	"errors"
	"io/fs"
	"os"
	"strings"

	"ferry/internal/base/textfile"
)

const maxFileMiB = 16 // an organisation's generated file has thousands of profiles

// section has its keys in lower case. One that is indented under another is "outer.inner".
type section map[string]string

// readFile follows Python's configparser, as botocore does: quotes and a # after a
// value are part of it, and a line indented further than its key continues it.
// A missing file is empty.
func readFile(path string) (map[string]section, error) {
	if info, err := os.Stat(path); path == "" || errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() {
		return map[string]section{}, nil
	}
	file, err := textfile.ReadUpTo(path, maxFileMiB)
	if err != nil {
		return nil, err
	}
	p, number := parser{sections: map[string]section{}}, 0
	for line := range strings.Lines(file.Text) {
		number++
		if err := p.read(line); err != nil { // it does not quote the line, which may hold a secret
			return nil, &textfile.Error{Path: path, Line: number, Err: err}
		}
	}
	return p.sections, nil
}

type parser struct {
	sections map[string]section
	current  section
	key      string
	indent   int // of key
}

func (p *parser) read(line string) error {
	text := strings.TrimSpace(line)
	if text == "" || text[0] == '#' || text[0] == ';' {
		return nil
	}
	indent, key, value := strings.Index(line, text), "", ""
	if at := strings.IndexAny(text, "=:"); at > 0 {
		key, value = strings.ToLower(strings.TrimSpace(text[:at])), strings.TrimSpace(text[at+1:])
	}
	_, repeated := p.current[key]
	switch end := strings.LastIndexByte(text, ']'); {
	case p.key != "" && indent > p.indent:
		if p.current[p.key] != "" || key == "" {
			return errors.New("this line is indented, which makes it part of the value above; line the keys up")
		}
		p.current[p.key+"."+key] = value
	case text[0] == '[' && end > 1:
		name := text[1:end]
		if p.sections[name] != nil {
			return errors.New("this section is given twice")
		}
		p.current, p.key = section{}, ""
		p.sections[name] = p.current
	case key == "" || p.current == nil:
		return errors.New("expected [name], and then lines of key = value")
	case repeated:
		return errors.New("this key is given twice")
	default:
		p.current[key], p.key, p.indent = value, key, indent
	}
	return nil
}
