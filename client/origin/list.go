package origin

import (
	"context"
	"path"

	"ferry/client"
	"ferry/internal/originwire"
)

// ListOptions shape a page of a listing.
type ListOptions struct {
	PageSize int  // at most 10,000; the default is 100
	Stat     bool // give each entry's details, not only its name
}

func (o ListOptions) request(method, dir string, cookie any) request {
	named := params{"cookie": cookie, "stat": o.Stat}
	if o.PageSize != 0 {
		named["pageSize"] = o.PageSize
	}
	return newRequest(method, "list", dir, named)
}

// ListPath returns one page of a folder, unsorted. The first has the cookie "".
// A page may be empty and still not be the last.
func (c *Client) ListPath(ctx context.Context, dir, cookie string, opts ListOptions) (client.Page, error) {
	var result originwire.PathList
	if err := c.callOn(ctx, opts.request("listPath", dir, cookie), &result); err != nil {
		return client.Page{}, err
	}
	entries := make([]client.Entry, 0, len(result.Dirs)+len(result.Files)+len(result.Others))
	entries = appendItems(appendItems(entries, result.Dirs, true), result.Files, false)
	for _, other := range result.Others {
		entry := client.Entry{Name: string(other.Name), Kind: client.Special, Link: other.Link}
		if other.BadName {
			entry.Kind = client.BadName
		}
		entries = append(entries, entry)
	}
	return client.Page{Entries: entries, Next: value(result.Cookie)}, nil
}

// ListDir returns one page of the folders in a folder, and the next page's
// cookie. The first page has the cookie 0, and a 0 in return ends the listing.
func (c *Client) ListDir(ctx context.Context, dir string, cookie uint64, opts ListOptions) ([]client.Entry, uint64, error) {
	var result originwire.List
	err := c.callOn(ctx, opts.request("listDir", dir, cookie), &result)
	return appendItems(nil, result.List, true), result.Cookie, err
}

// ListFile is [Client.ListDir] for the files in a folder.
func (c *Client) ListFile(ctx context.Context, dir string, cookie uint64, opts ListOptions) ([]client.Entry, uint64, error) {
	var result originwire.List
	err := c.callOn(ctx, opts.request("listFile", dir, cookie), &result)
	return appendItems(nil, result.List, false), result.Cookie, err
}

func appendItems(entries []client.Entry, items []originwire.Item, dirs bool) []client.Entry {
	for _, item := range items {
		if item.Stat != nil {
			item.Attrs = *item.Stat
		}
		entries = append(entries, toEntry(item.Name, dirs, item.Attrs))
	}
	return entries
}

func baseName(p string) string { return path.Base(join("/", p)) }

// join returns the clean path of p below dir, which it cannot leave.
func join(dir, p string) string { return path.Join("/", dir, path.Join("/", p)) }
