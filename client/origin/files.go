package origin

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/originwire"
)

// MakeDir makes a folder inside one that exists.
func (c *Client) MakeDir(ctx context.Context, path string) error {
	return c.callOn(ctx, newRequest("makeDir", "make folder", path, nil), nil)
}

// MakeDir2 makes a folder and its missing parents.
func (c *Client) MakeDir2(ctx context.Context, path string) error {
	return c.callOn(ctx, newRequest("makeDir2", "make folder", path, nil), nil)
}

// DeleteDir deletes an empty folder.
func (c *Client) DeleteDir(ctx context.Context, path string) error {
	return c.callOn(ctx, newRequest("deleteDir", "delete", path, nil), nil)
}

// DeleteFile deletes a file.
func (c *Client) DeleteFile(ctx context.Context, path string) error {
	return c.callOn(ctx, newRequest("deleteFile", "delete", path, nil), nil)
}

// Rename moves a file or an empty folder. It never overwrites.
func (c *Client) Rename(ctx context.Context, oldPath, newPath string) error {
	from, fromErr := c.wirePath("rename", oldPath)
	to, toErr := c.wirePath("rename to", newPath)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	}
	return c.call(ctx, newRequest("rename", "rename", oldPath+" to "+newPath, params{"oldpath": from, "newpath": to}), nil)
}

// SetMTime changes the modification time of a file or folder, in whole seconds.
func (c *Client) SetMTime(ctx context.Context, path string, mtime time.Time) error {
	return c.callOn(ctx, newRequest("setMTime", "set the time of", path, params{"mtime": mtime.Unix()}), nil)
}

// SetContentType changes a file's content type to one from the API's list.
func (c *Client) SetContentType(ctx context.Context, path, contentType string) error {
	return c.callOn(ctx, newRequest("setContentType", "set the type of", path, params{"content_type": contentType}), nil)
}

// FetchFileHTTP has the server copy uri to path, and with createDir, make the
// folder for it. The copy is only queued: see [Store.Copy] for one that is
// verified, and [Client.FileURI] for a uri within the account.
func (c *Client) FetchFileHTTP(ctx context.Context, path, uri string, createDir bool) error {
	return c.fetch(ctx, path, uri, createDir, nil)
}

func (c *Client) fetch(ctx context.Context, path, uri string, createDir bool, header http.Header) error {
	named := params{"uri": uri}
	if createDir {
		named["flags"] = 1
	}
	return c.callOn(ctx, newRequest("fetchFileHTTP", "copy to", path, named).withHeader(header), nil)
}

// FileURI returns the uri by which [Client.FetchFileHTTP] knows a file of the account.
func (c *Client) FileURI(ctx context.Context, file string) (string, error) {
	if _, err := c.wirePath("copy", file); err != nil {
		return "", err
	}
	root, err := c.root(ctx)
	account, subdir, _ := strings.Cut(root[1:], "/")
	return "http://" + account + originwire.EscapePath(join(subdir, file)), err
}

// Links are addresses of a file that need no login.
type Links struct{ Download, Preview string }

// MediaVaultURL returns links that work for a time, or for 0, an hour.
// The file need not exist yet.
func (c *Client) MediaVaultURL(ctx context.Context, path string, expiry time.Duration) (Links, error) {
	var links originwire.Links
	err := c.callOn(ctx, newRequest("mediaVaultUrl", "get a link to", path, params{"expiry": seconds(expiry)}), &links)
	return Links{links.Download, links.Preview}, err
}

// Stat describes a file or folder. Detail adds the checksum, type and owner.
func (c *Client) Stat(ctx context.Context, path string, detail bool) (client.Entry, error) {
	return c.stat(ctx, path, detail, nil)
}

func (c *Client) stat(ctx context.Context, path string, detail bool, header http.Header) (client.Entry, error) {
	var result originwire.Stat
	err := c.callOn(ctx, newRequest("stat", "stat", path, params{"detail": detail}).withHeader(header), &result)
	if result.Other != nil {
		return client.Entry{Name: baseName(path), Kind: client.Special, Link: result.Other.Link}, nil
	} else if err != nil {
		return client.Entry{}, err
	}
	return toEntry(baseName(path), result.Type == originwire.TypeDir, result.Attrs), nil
}

func toEntry(name string, dir bool, attrs originwire.Attrs) client.Entry {
	entry := client.Entry{Name: name, Kind: client.Dir, Link: attrs.Link}
	if attrs.MTime == nil || !dir && attrs.Size == nil {
		entry.Detail = client.NameOnly
	} else {
		entry.ModTime = time.Unix(*attrs.MTime, 0)
	}
	if attrs.CTime != nil {
		entry.Created = time.Unix(*attrs.CTime, 0)
	}
	if attrs.UID != nil {
		entry.Owner = fmt.Sprint(*attrs.UID)
	}
	if dir {
		return entry
	}
	entry.Kind, entry.Size, entry.ContentType = client.File, value(attrs.Size), attrs.MimeType
	entry.SHA256 = strings.ToLower(cmp.Or(value(attrs.Checksum), attrs.Hash))
	// Without a checksum or a stamp, nothing would show a change of content.
	if mark := cmp.Or(attrs.Stamp, entry.SHA256); mark != "" {
		entry.Version = fmt.Sprintf("%s-%x-%x-%x", mark, entry.Size, value(attrs.MTime), value(attrs.CTime))
	}
	return entry
}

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
