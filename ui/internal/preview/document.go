package preview

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"slices"
	"strings"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/ui/internal/syntax"
)

const (
	headSize = 8 << 10
	// From this size a remote's Stat may take long, as the server works out a
	// checksum. The listing's word is taken instead, so that the file opens at once.
	largeFile = 32 << 20
)

// limits bound what has to be read whole.
type limits struct {
	entries    int
	imageBytes int64
}

// document is an opened file or folder.
type document struct {
	file    *file
	about   string // its size and format
	charset charset
	scanner syntax.Scanner
	binary  bool
	folder  bool
	picture *image.RGBA // small and upright
	full    fullPicture
	notice  string // shown in place of the content
}

func openDocument(ctx context.Context, store client.Store, loc client.Location, entry client.Entry, most limits) (_ *document, err error) {
	if loc.IsLocal() || entry.Kind != client.File || entry.Size < largeFile {
		entry, err = store.Stat(ctx, loc.Path)
	}
	switch {
	case err != nil:
		return nil, err
	case entry.IsDir():
		return openFolder(ctx, store, loc.Path, most.entries)
	case entry.Kind != client.File:
		return nil, errors.New("it is not a plain file")
	}
	doc := &document{file: storedFile(store, loc.Path, entry.Size), about: wording.Size(entry.Size)}
	r := reader{file: doc.file, ctx: ctx}
	head := r.read(0, headSize)
	if r.err != nil {
		return nil, r.err
	}
	var isText bool
	doc.charset, isText = detect(head)
	switch {
	case entry.Size == 0:
		doc.notice = "This file is empty."
	case isText:
		firstLine, _, _ := strings.Cut(doc.charset.decode(head), "\n")
		doc.scanner = syntax.For(loc.Name(), firstLine)
		doc.about += " · " + doc.charset.name
	default:
		doc.charset = charset{newline: []byte("\n")}
		doc.binary = !doc.openPicture(ctx, most.imageBytes)
	}
	return doc, ctx.Err()
}

// openFolder makes a text of the listing, which can then be scrolled and searched.
func openFolder(ctx context.Context, store client.Store, dir string, most int) (*document, error) {
	var entries []client.Entry
	about := ""
	for entry, err := range client.Entries(ctx, store, dir) {
		if err != nil && len(entries) == 0 {
			return nil, err
		} else if err != nil {
			about = "the listing broke off after "
			break
		}
		if len(entries) == most {
			about = "only the first "
			break
		}
		entries = append(entries, entry)
	}
	rank := map[bool]int{false: 1}
	slices.SortFunc(entries, func(a, b client.Entry) int {
		return cmp.Or(rank[a.IsDir()]-rank[b.IsDir()], strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)))
	})
	sized := slices.ContainsFunc(entries, hasSize)
	var listing strings.Builder
	for _, entry := range entries {
		name, size := safetext.Line(entry.Name), ""
		if entry.IsDir() {
			name += "/"
		} else if hasSize(entry) {
			size = wording.Size(entry.Size)
		}
		if sized {
			name = fmt.Sprintf("%8s  %s", size, name)
		}
		listing.WriteString(name + "\n")
	}
	doc := &document{
		file: textFile(listing.String()), folder: true,
		about: about + wording.Count(len(entries), "item"), charset: charset{newline: []byte("\n")},
	}
	if len(entries) == 0 {
		doc.notice = "This folder is empty."
	}
	return doc, nil
}

func hasSize(e client.Entry) bool { return e.Kind == client.File && e.Detail != client.NameOnly }
