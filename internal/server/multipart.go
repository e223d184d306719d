package server

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/http"
	"path"
	"strconv"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/uploads"
	"ferry/internal/server/volume"
)

func owner(grant auth.Grant) uploads.Owner {
	return uploads.Owner{Name: grant.User.Name, Root: grant.Root()}
}

// create starts an upload to u.Path, which is as the caller spelled it.
func (s *Server) create(ctx context.Context, grant auth.Grant, u uploads.Upload, mtime string) (id string, err error) {
	var validTime bool
	if u.MTime, validTime = parseNumber(mtime, 0, maxMTime); !validTime {
		return "", errMTime
	} else if u.ContentType != "" && !volume.KnownType(u.ContentType) {
		return "", errType
	}
	if err := s.files(grant).CheckTarget(ctx, u.Path, volume.Options{}); err != nil {
		return "", err
	}
	u.Path = path.Join(grant.Root(), u.Path) // which has been checked
	u.ContentType = cmp.Or(u.ContentType, volume.TypeByName(u.Path))
	return s.uploads.Create(owner(grant), u)
}

func (s *Server) createMultipart(c *call) (any, error) {
	u := uploads.Upload{Path: c.args.text("path"), ContentType: c.args.text("content_type")}
	id, err := s.create(c.context(), c.session.Grant, u, c.args.text("mtime"))
	return originwire.Created{ID: id}, err
}

func (s *Server) postCreate(x *exchange, grant auth.Grant) error {
	t, err := headerTarget(x)
	file, pathErr := t.path("mpart-")
	if err := cmp.Or(err, pathErr); err != nil {
		return err
	}
	u := uploads.Upload{Path: file, ContentType: x.header(originwire.ContentType)}
	u.PieceSize, _ = parseNumber(x.header(originwire.PieceSize), 0, math.MaxInt64)
	id, err := s.create(x.context(), grant, u, x.header(originwire.MTime))
	if err != nil {
		return err
	}
	x.Header().Set(originwire.Multipart, id)
	x.Header().Set(originwire.Path, t.encode(grant.Display(file)))
	x.Header().Set(originwire.Meta, fmt.Sprintf("content_type=%s mtime=%s", cmp.Or(u.ContentType, "None"), cmp.Or(x.header(originwire.MTime), "0")))
	succeed(x, http.StatusOK, nil)
	return nil
}

func (s *Server) postPiece(x *exchange, grant auth.Grant) error {
	u, err := s.uploads.Get(owner(grant), x.header(originwire.Multipart))
	if err != nil {
		return err
	}
	number, err := strconv.Atoi(x.header(originwire.Part))
	if err != nil || number < 1 {
		return errNumber
	} else if isForm(x) {
		return errForm
	}
	content, err := s.uploads.AddPiece(x.context(), u,
		uploads.Arrival{Number: number, Size: x.request.ContentLength, SHA256: x.header(originwire.Checksum), Body: x})
	if err != nil {
		return err
	}
	describeContent(x, content)
	succeed(x, http.StatusOK, nil)
	return nil
}

func (s *Server) complete(grant auth.Grant, id, sha256 string) (pieces int, err error) {
	u, err := s.uploads.Get(owner(grant), id)
	if err != nil {
		return 0, err
	}
	return s.uploads.Complete(u, sha256)
}

func (s *Server) completeMultipart(c *call) (any, error) {
	pieces, err := s.complete(c.session.Grant, c.args.text("mpid"), "")
	return originwire.Completed{Pieces: pieces}, err
}

func (s *Server) postComplete(x *exchange, grant auth.Grant) error {
	pieces, err := s.complete(grant, x.header(originwire.Multipart), x.header(originwire.Checksum))
	if err != nil {
		return err
	}
	x.Header().Set(originwire.Multipart, x.header(originwire.Multipart))
	x.Header().Set(originwire.Parts, strconv.Itoa(pieces))
	succeed(x, http.StatusOK, nil)
	return nil
}

func (s *Server) upload(c *call) (uploads.Upload, error) {
	return s.uploads.Get(owner(c.session.Grant), c.args.text("mpid"))
}

// onUpload makes abortMultipart or restartMultipart.
func onUpload(change func(*uploads.Manager, uploads.Upload) error) func(*Server, *call) (any, error) {
	return func(s *Server, c *call) (any, error) {
		u, err := s.upload(c)
		if err != nil {
			return nil, err
		}
		return 0, change(s.uploads, u)
	}
}

func describeUpload(u uploads.Upload, user User) originwire.Upload {
	inside, _ := volume.Within(user.Root, u.Path)
	return originwire.Upload{
		Path: path.Join("/", user.Name, inside), ContentType: u.ContentType, State: u.State, Error: u.Error,
		MTime: u.MTime, Created: u.Created, Pieces: u.Pieces,
	}
}

func (s *Server) getMultipartStatus(c *call) (any, error) {
	u, err := s.upload(c)
	return originwire.UploadStatus{Upload: describeUpload(u, c.session.User)}, err
}

func (s *Server) getMultipartStatusMap(c *call) (any, error) {
	switch name := c.args.text("name"); {
	case name == "upload" || !c.args.has("name"):
		return originwire.StateMap{Map: originwire.UploadStates()}, nil
	case name == "piece":
		return originwire.StateMap{Map: originwire.PieceStates()}, nil
	}
	return nil, errMapName
}

// listMultipart ends with an empty page, as listMultipartPiece does, because
// the guide's sample drops a page that comes with the cookie 0.
func (s *Server) listMultipart(c *call) (any, error) {
	size, cookie, err := paging(c)
	if err != nil {
		return nil, err
	}
	found, err := s.uploads.List(owner(c.session.Grant), cookie, size)
	result, user := originwire.UploadList{Uploads: []originwire.Upload{}}, c.session.User
	for _, u := range found {
		listed := describeUpload(u, user)
		listed.ID, listed.UID, listed.GID, listed.Bytes = u.ID, user.ID(), user.ID(), &u.Bytes
		result.Uploads, result.Cookie = append(result.Uploads, listed), uint64(cookie)+uint64(len(result.Uploads))+1
	}
	return result, err
}

func (s *Server) listMultipartPiece(c *call) (any, error) {
	u, err := s.upload(c)
	size, cookie, pagingErr := paging(c)
	if err := cmp.Or(err, pagingErr); err != nil {
		return nil, err
	}
	found, err := s.uploads.Pieces(u, cookie, size)
	result := originwire.PieceList{Pieces: []originwire.Piece{}}
	for _, p := range found {
		listed := originwire.Piece{Number: p.Number, Size: p.Size, State: pieceState(u, p), Checksum: p.SHA256}
		result.Pieces, result.Cookie = append(result.Pieces, listed), uint64(cookie)+uint64(len(result.Pieces))+1
	}
	return result, err
}

func pieceState(u uploads.Upload, p uploads.Piece) int {
	if p.Replaced {
		return originwire.PieceDeleted
	}
	return cmp.Or(map[int]int{
		originwire.UploadJoin: originwire.PieceJoin, originwire.UploadSuccess: originwire.PieceSuccess, originwire.UploadDeleted: originwire.PieceDeleted,
		originwire.UploadAbort: originwire.PieceAbort, originwire.UploadExpired: originwire.PieceExpired, originwire.UploadFailed: originwire.PieceFailed,
	}[u.State], originwire.PieceNew)
}
