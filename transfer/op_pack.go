package transfer

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/limit"
	"ferry/transfer/internal/pack"
	"ferry/transfer/internal/samepath"
	"ferry/transfer/internal/send"
)

// How many small files are fetched before their turn.
const packAhead = 32

// packing is the list of what goes into an archive.
type packing struct {
	run    *run
	filter filter
	self   client.Location // the archive, behind any links
	items  []packItem
	names  map[string]client.Location
	bytes  int64
}

type packItem struct {
	pack.Member
	from client.Location
}

// CheckPackName refuses a name whose ending is not that of an archive which a Pack can write.
func CheckPackName(name string) error {
	_, err := pack.FormatOf(name)
	return err
}

// pack writes no archive that lacks a file, but for those that no archive can hold.
func (r *run) pack(ctx context.Context) error {
	format, err := pack.FormatOf(r.request.Target.Name())
	if err != nil {
		return err
	}
	p := &packing{run: r, filter: r.request.filter(), self: samepath.BehindLinks(r.request.Target), names: map[string]client.Location{}}
	for _, source := range r.request.Sources {
		if err := p.addRoot(ctx, source); err != nil {
			r.fail(ctx, source, fmt.Errorf("nothing is packed: %w", err))
			return nil
		}
	}
	p.followArchives(ctx)
	r.progress.setScanning(false)
	s, err := r.newStream(ctx, r.request.Sources[0])
	if s != nil && err == nil {
		err = s.send(ctx, p.bytes, func(ctx context.Context, w io.Writer) error { return p.write(ctx, format, w, s.meter) })
		s.meter.end(0, false)
	}
	r.fail(ctx, r.request.Target, err)
	return nil
}

// followArchives gives what comes out of an archive the order that it has there.
func (p *packing) followArchives(ctx context.Context) {
	sorted := map[string]bool{}
	for _, source := range p.run.request.Sources {
		if p.run.calls.Packed(source) && !sorted[source.Remote] {
			sorted[source.Remote] = true
			sortAsPacked(ctx, p.run.calls, source, p.items, func(item packItem) client.Location { return item.from })
		}
	}
}

func (p *packing) addRoot(ctx context.Context, root client.Location) error {
	caller := p.run.calls
	entry, err := caller.Stat(ctx, root)
	if err != nil {
		return err
	}
	top := root.Name()
	if entry.Link = false; entry.IsDir() && (root.IsRoot() || slices.Contains(p.run.request.Contents, root)) {
		top = ""
	} else if !entry.IsDir() && samepath.BehindLinks(root) == p.self {
		return samepath.ErrSameFile
	} else if err := p.add(ctx, root, top, entry); err != nil || !entry.IsDir() {
		return err
	}
	return p.addFolder(ctx, root, samepath.BehindLinks(root), top, "")
}

func (p *packing) addFolder(ctx context.Context, dir, behindLinks client.Location, top, relative string) error {
	var entries []client.Entry
	for entry, err := range client.Entries(ctx, p.run.calls.Tree(dir), dir.Path) {
		if err != nil {
			return err
		}
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, func(a, b client.Entry) int { return strings.Compare(a.Name, b.Name) })
	for _, entry := range entries {
		from, inner := dir.Join(entry.Name), path.Join(relative, entry.Name)
		var err error
		switch {
		case entry.Kind == client.BadName:
			p.run.fail(ctx, dir, send.LeftOut(fmt.Sprintf("%q cannot be the name of a file", entry.Name)))
		case behindLinks.Join(entry.Name) == p.self, isPartial(entry.Name), samepath.IsProbe(entry.Name), !p.filter.allows(inner, entry.IsDir()):
		default:
			if err = p.add(ctx, from, path.Join(top, inner), entry); err == nil && entry.IsDir() && !entry.Link {
				err = p.addFolder(ctx, from, behindLinks.Join(entry.Name), top, inner)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *packing) add(ctx context.Context, from client.Location, name string, entry client.Entry) (err error) {
	caller := p.run.calls
	if entry.Detail == client.NameOnly && !entry.Link && (entry.Kind == client.File || from.IsLocal()) {
		if entry, err = caller.Stat(ctx, from); err != nil {
			return err
		}
	}
	item := packItem{pack.Member{Entry: entry}, from}
	if item.Name = name; entry.Link {
		if item.LeadsTo, err = caller.On(from).ReadLink(ctx, from.Path); calls.Ignore(err, client.ErrUnsupported) != nil {
			return err
		}
	}
	if other, taken := p.names[name]; taken {
		return fmt.Errorf("%s and %s would both be %s in the archive", other, from, name)
	}
	switch {
	case item.hasContent():
		p.bytes += entry.Size
		p.run.progress.found(entry.Size)
	case item.LeadsTo == "" && (!entry.IsDir() || entry.Link):
		p.run.fail(ctx, from, leftOut(entry))
		return nil
	}
	p.items, p.names[name] = append(p.items, item), from
	return nil
}

func (i packItem) hasContent() bool { return i.Kind == client.File && i.LeadsTo == "" }

// fetched is a file as it is at its turn.
type fetched struct {
	source *send.Source
	err    error
	ready  chan struct{}
}

func (p *packing) fetch(ctx context.Context, item packItem) *fetched {
	f, caller := &fetched{source: p.run.sourceAt(item.from, item.Entry), ready: make(chan struct{})}, p.run.calls
	if !item.hasContent() || caller.Packed(item.from) || item.from.IsLocal() {
		close(f.ready)
		return f
	}
	go caller.Guard(func() {
		defer close(f.ready)
		if f.err = f.source.Describe(ctx, true); f.err == nil && f.source.Size <= mostReadAhead {
			_, f.err = f.source.ReadAll(ctx)
		}
	})
	return f
}

func (p *packing) write(ctx context.Context, format pack.Format, w io.Writer, m *meter) error {
	ctx, cancel := context.WithCancel(limit.Exempt(ctx)) // the archive is the traffic
	var ahead []*fetched
	defer func() {
		cancel()
		for _, f := range ahead {
			<-f.ready
		}
	}()
	buffered := bufio.NewWriterSize(w, 256<<10)
	archive, err := format(buffered)
	if err != nil {
		return err
	}
	for i, item := range p.items {
		for len(ahead) < packAhead && i+len(ahead) < len(p.items) {
			ahead = append(ahead, p.fetch(ctx, p.items[i+len(ahead)]))
		}
		<-ahead[0].ready
		if err := cmp.Or(ahead[0].err, ctx.Err()); err != nil {
			return fmt.Errorf("nothing is packed: %s: %w", item.from, err)
		} else if err := p.writeItem(ctx, archive, item, ahead[0].source, m); err != nil {
			return fmt.Errorf("nothing is packed: %s: %w", item.from, err)
		}
		ahead[0], ahead = nil, ahead[1:]
	}
	return cmp.Or(archive.Close(), buffered.Flush())
}

func (p *packing) writeItem(ctx context.Context, archive pack.Writer, item packItem, source *send.Source, m *meter) (err error) {
	if !item.hasContent() {
		_, err := archive.Add(item.Member)
		return err
	}
	if item.from.IsLocal() || source.Detail != client.Exact {
		if source.Entry, err = p.run.calls.Stat(ctx, item.from); err != nil {
			return err
		} else if source.Kind != client.File {
			return send.ErrSourceChanged
		}
	}
	item.Size, item.ModTime, item.Mode = source.Size, source.ModTime, source.Mode
	content, err := archive.Add(item.Member)
	if err != nil {
		return err
	}
	if _, err = source.Fetch(ctx, io.MultiWriter(content, send.Counter(m.Add))); err == nil {
		p.run.progress.settled()
	}
	return err
}
