package origin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"ferry/client"
	"ferry/internal/originwire"
)

// UploadState is where a multipart upload is in its life.
type UploadState int

// The states of an upload. One that succeeds goes through the first six.
const (
	UploadNew      UploadState = originwire.UploadNew
	UploadReady    UploadState = originwire.UploadReady
	UploadComplete UploadState = originwire.UploadComplete
	UploadJoin     UploadState = originwire.UploadJoin
	UploadSuccess  UploadState = originwire.UploadSuccess
	UploadDeleted  UploadState = originwire.UploadDeleted // follows an abort or a failure too
	UploadError    UploadState = originwire.UploadError
	UploadAbort    UploadState = originwire.UploadAbort
	UploadExpired  UploadState = originwire.UploadExpired
	UploadFailed   UploadState = originwire.UploadFailed
)

// String returns the state's name in the API, such as "READY".
func (s UploadState) String() string {
	names := originwire.UploadStates()
	names[originwire.UploadMerge], names[originwire.UploadCleanup] = "MERGE", "CLEANUP"
	return cmp.Or(names[int(s)], fmt.Sprint("STATE ", int(s)))
}

// Upload describes a multipart upload.
type Upload struct {
	ID          string
	Path        string // with the account in front
	State       UploadState
	Error       int // the server's reason for a failure
	ContentType string
	ModTime     time.Time
	UID, GID    int       // only in a list
	Created     time.Time // in a list, only from ferry's server
	Pieces      int       // likewise

	bytes *int64
}

func toUpload(u originwire.Upload) Upload {
	upload := Upload{
		ID: u.ID, Path: u.Path, State: UploadState(u.State), Error: u.Error, ContentType: u.ContentType,
		ModTime: time.Unix(u.MTime, 0), UID: u.UID, GID: u.GID, Pieces: u.Pieces, bytes: u.Bytes,
	}
	if u.Created != 0 {
		upload.Created = time.Unix(u.Created, 0)
	}
	return upload
}

// Piece is one arrival of a piece. If a number is listed twice, the last counts.
type Piece struct {
	Number int
	Size   int64
	State  int // named by [Client.GetMultipartStatusMap]
	Error  int
	SHA256 string // only from ferry's server
}

// MultipartOptions are the optional settings of a multipart upload.
type MultipartOptions struct {
	ContentType string
	ModTime     time.Time
	// PieceSize is the size of all pieces but the last. It spares ferry's server
	// a copy when it joins them. Only [Client.PostCreate] sends it.
	PieceSize int64
}

// CreateMultipart starts an upload into an existing folder, and returns its id.
func (c *Client) CreateMultipart(ctx context.Context, path string, opts MultipartOptions) (string, error) {
	mtime, _ := strconv.ParseInt(mtimeText(opts.ModTime), 10, 64)
	var created originwire.Created
	err := c.callOn(ctx, newRequest("createMultipart", "upload", path, params{"content_type": opts.ContentType, "mtime": mtime}), &created)
	return created.ID, err
}

// PostCreate is [Client.CreateMultipart] by /multipart/create, which can be signed.
func (c *Client) PostCreate(ctx context.Context, path string, opts MultipartOptions) (string, error) {
	about := subject{"upload", path, createCodes}
	path, err := c.filePath(about)
	if err != nil {
		return "", err
	}
	header := setIf(targetHeader(path), map[string]string{
		originwire.ContentType: opts.ContentType, originwire.MTime: mtimeText(opts.ModTime), originwire.PieceSize: strconv.FormatInt(opts.PieceSize, 10),
	})
	replied, err := c.post(ctx, post{subject: about, route: originwire.RouteCreate, header: header})
	if err == nil && replied.Get(originwire.Multipart) == "" {
		err = about.garbled(errors.New("it has no upload id"))
	}
	return replied.Get(originwire.Multipart), err
}

// PostPiece sends the piece with that number, counted from 1. Not every server
// checks src.SHA256, so compare it with the result.
func (c *Client) PostPiece(ctx context.Context, id string, number int, src client.Source) (Stored, error) {
	header := setIf(http.Header{}, map[string]string{originwire.Multipart: id, originwire.Part: strconv.Itoa(number), originwire.Checksum: src.SHA256})
	replied, err := c.post(ctx, post{subject{fmt.Sprintf("send piece %d of upload", number), id, pieceCodes}, originwire.RoutePiece, header, src})
	return stored(header, replied), err
}

// CompleteMultipart starts the join, and returns the number of pieces.
// See [Store.Finish] for waiting until the file is there.
func (c *Client) CompleteMultipart(ctx context.Context, id string) (int, error) {
	var completed originwire.Completed
	err := c.call(ctx, uploadRequest("completeMultipart", "complete upload", id), &completed)
	return completed.Pieces, err
}

// PostComplete is [Client.CompleteMultipart] by /multipart/complete, which can
// be signed. Given a sha256, ferry's server fails a join that has another.
func (c *Client) PostComplete(ctx context.Context, id, sha256 string) (int, error) {
	header := setIf(http.Header{}, map[string]string{originwire.Multipart: id, originwire.Checksum: sha256})
	replied, err := c.post(ctx, post{subject: subject{"complete upload", id, completeCodes}, route: originwire.RouteComplete, header: header})
	pieces, _ := strconv.Atoi(replied.Get(originwire.Parts))
	return pieces, err
}

// AbortMultipart drops an upload that has not been completed.
func (c *Client) AbortMultipart(ctx context.Context, id string) error {
	return c.call(ctx, uploadRequest("abortMultipart", "abort upload", id), nil)
}

// RestartMultipart repeats the join of an upload in the state [UploadFailed].
func (c *Client) RestartMultipart(ctx context.Context, id string) error {
	return c.call(ctx, uploadRequest("restartMultipart", "restart upload", id), nil)
}

// GetMultipartStatus describes an upload.
func (c *Client) GetMultipartStatus(ctx context.Context, id string) (Upload, error) {
	var status originwire.UploadStatus
	err := c.call(ctx, uploadRequest("getMultipartStatus", "check upload", id), &status)
	status.ID = id
	return toUpload(status.Upload), err
}

// GetMultipartStatusMap returns the names of the states of an "upload" or a "piece".
func (c *Client) GetMultipartStatusMap(ctx context.Context, name string) (map[int]string, error) {
	var states originwire.StateMap
	err := c.call(ctx, newRequest("getMultipartStatusMap", "name the states", "", params{"name": name}), &states)
	return states.Map, err
}

// ListMultipart returns one page of the user's uploads, and the next page's
// cookie. The first page has the cookie 0, and a 0 in return ends the list.
// A pageSize of 0 is the default, 100.
func (c *Client) ListMultipart(ctx context.Context, cookie uint64, pageSize int) (uploads []Upload, next uint64, err error) {
	var list originwire.UploadList
	r := newRequest("listMultipart", "list uploads", "", params{})
	err = c.call(ctx, r.paged(cookie, pageSize), &list)
	for _, u := range list.Uploads {
		uploads = append(uploads, toUpload(u))
	}
	return uploads, list.Cookie, err
}

// ListMultipartPiece pages through an upload's pieces as [Client.ListMultipart]
// does through uploads, in the order in which they came.
func (c *Client) ListMultipartPiece(ctx context.Context, id string, cookie uint64, pageSize int) (pieces []Piece, next uint64, err error) {
	var list originwire.PieceList
	err = c.call(ctx, uploadRequest("listMultipartPiece", "list the pieces of upload", id).paged(cookie, pageSize), &list)
	for _, p := range list.Pieces {
		pieces = append(pieces, Piece{p.Number, p.Size, p.State, p.Error, p.Checksum})
	}
	return pieces, list.Cookie, err
}

func uploadRequest(method, op, id string) request {
	return newRequest(method, op, id, params{"mpid": id})
}

func (r request) paged(cookie uint64, pageSize int) request {
	const defaultPageSize = 100
	r.params["cookie"], r.params["pagesize"] = cookie, cmp.Or(pageSize, defaultPageSize)
	return r
}
