package archive

import (
	"path"
	"slices"
	"strings"

	"ferry/client"
)

const (
	maxMembers   = 2_000_000
	maxDepth     = 256
	maxPathBytes = 4096
	maxLinkHops  = 40
)

// member is an entry of an archive. It does not change once it is in a tree, but for a folder's Entry and children.
type member struct {
	client.Entry
	path     string // "" for a name that leads nowhere
	number   int    // its place among the archive's own entries
	children []string

	leadsTo  string  // of a link
	hardLink bool    // leadsTo is an earlier member's name
	sameAs   *member // that member

	crc      uint32
	hasCRC   bool
	seekable bool  // reading can start anywhere
	start    int64 // of a seekable member of a tar
	problem  error // why it cannot be read
}

func (m *member) dir() string { return path.Dir("/" + strings.TrimPrefix(m.path, "/")) }

// tree gives members their places, as unpacking them in order would.
type tree struct {
	byPath map[string]*member
	order  []*member // with the folders that are only implied, and the members that later ones replace
	strays []*member // which are shown in the top folder
}

func newTree(top client.Entry) tree {
	return tree{byPath: map[string]*member{"/": {Entry: client.Entry{Name: "/", Kind: client.Dir, ModTime: top.ModTime}, path: "/"}}}
}

// placeOf returns the path for a name in an archive, or "" if it may have none.
func placeOf(name string) string {
	names := strings.Split(name, "/")
	if slices.Contains(names, "..") || strings.Contains(name, "\x00") || len(names) > maxDepth || len(name) > maxPathBytes {
		return ""
	}
	return path.Join("/", name)
}

// add takes a member whose Name is still the archive's.
func (t *tree) add(m *member) {
	at := placeOf(m.Name)
	old := t.byPath[at]
	if m.hardLink {
		if m.sameAs = t.byPath[placeOf(m.leadsTo)]; m.sameAs != nil && m.sameAs.hardLink {
			m.sameAs = m.sameAs.sameAs
		}
	}
	switch {
	case old != nil && old.IsDir() && m.IsDir():
		old.ModTime, old.Precision, old.Mode = m.ModTime, m.Precision, m.Mode
		return
	case at == "" || old != nil && old.IsDir() != m.IsDir() || t.folder(path.Dir(at), m) == nil:
		// The slash keeps it apart from every name that does lead somewhere.
		if m.Kind, m.Link, m.hardLink = client.BadName, false, false; client.ValidName(m.Name) {
			m.Name = "./" + m.Name
		}
		m.Name = m.Name[:min(len(m.Name), maxPathBytes)]
		t.strays = append(t.strays, m)
		t.order = append(t.order, m)
		return
	}
	m.Name, m.path = path.Base(at), at
	t.put(m)
}

func (t *tree) put(m *member) {
	parent := t.byPath[m.dir()]
	if t.byPath[m.path] == nil {
		parent.children = append(parent.children, m.path)
	}
	t.byPath[m.path] = m
	t.order = append(t.order, m)
}

// folder makes what is missing of a folder. It returns nil if a file or link is in the way.
func (t *tree) folder(at string, forWhom *member) *member {
	m := t.byPath[at]
	if m == nil && t.folder(path.Dir(at), forWhom) != nil {
		m = &member{Entry: client.Entry{Name: path.Base(at), Kind: client.Dir, ModTime: forWhom.ModTime}, path: at}
		t.put(m)
	}
	if m == nil || !m.IsDir() {
		return nil
	}
	return m
}

// follow returns the member that a link leads to, or nil if that is not in the archive.
func (t *tree) follow(m *member) *member {
	for range maxLinkHops {
		switch {
		case m == nil || !m.Link && !m.hardLink:
			return m
		case m.hardLink:
			m = m.sameAs
		case path.IsAbs(m.leadsTo):
			return nil
		default:
			m = t.byPath[placeOf(path.Join("."+m.dir(), m.leadsTo))]
		}
	}
	return nil
}

// entry describes a link by what it leads to, as every Store does.
func (t *tree) entry(m *member) client.Entry {
	entry := client.Entry{Kind: client.Special, ModTime: m.ModTime}
	if content := t.follow(m); content != nil {
		entry = content.Entry
	}
	entry.Name, entry.Link = m.Name, m.Link
	return entry
}
