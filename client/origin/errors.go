package origin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"ferry/client"
	"ferry/internal/httpx"
	"ferry/internal/originwire"
)

// Code returns the API's return code behind an error, or 0 if there is none.
// What a code means depends on the call.
func Code(err error) int {
	if failure, ok := errors.AsType[*client.Error](err); ok {
		code, _ := strconv.Atoi(failure.Code)
		return code
	}
	return 0
}

// meaning is what a code says. An empty reason leaves it to the kind.
type meaning struct {
	kind   error
	reason string
}

// codes are one call's return codes, since each call numbers them its own way.
type codes map[int]meaning

var (
	notFound   = meaning{kind: client.ErrNotFound}
	exists     = meaning{kind: client.ErrExists}
	noParent   = meaning{client.ErrNotFound, "the folder that should hold it does not exist"}
	serverDown = meaning{client.ErrTemporary, "the server is failing"}
	busy       = meaning{client.ErrTemporary, "the server is busy"}
	badName    = meaning{client.ErrInvalidName, `the server refuses the name; try a shorter one, without ".." ` +
		`(some servers allow 255 bytes after URL-encoding, or 28 Japanese characters)`}
	badType     = meaning{reason: "the server does not know that content type; it has a closed list, with types such as video/mp4"}
	badTime     = meaning{reason: "the server refuses the modification time"}
	badExpiry   = meaning{reason: "the server refuses the expiry time"}
	badCookie   = meaning{reason: "the server has lost its place in the listing; list it again"}
	badPageSize = meaning{reason: "the server refuses the page size"}
	badEncoding = meaning{client.ErrInvalidName, "the server refuses the name's encoding"}
	damaged     = meaning{client.ErrChecksum, "the server got other bytes than were sent"}
	cutShort    = meaning{client.ErrTemporary, "the server got fewer bytes than were sent"}
	noSubdir    = meaning{client.ErrLogin, "the sub-directory does not exist on the server; make it, or check subdir"}
	noUpload    = meaning{client.ErrNotFound, "the server has no such upload"}
	aborted     = meaning{client.ErrNotFound, "the upload has been aborted"}

	commonCodes = codes{
		-6:                            {kind: client.ErrDenied},
		-22:                           {client.ErrNoSpace, "the server's disk is full"},
		-56:                           busy,
		originwire.CodeBadToken:       {client.ErrDenied, "the server refuses the token"},
		originwire.CodeServerError:    serverDown,
		originwire.CodeInternal:       serverDown,
		originwire.CodeNoMethod:       {client.ErrUnsupported, "the server does not have this call"},
		originwire.CodeBatchError:     {reason: "a batch has at most three calls"},
		originwire.CodeBadParams:      {reason: "the server refuses the parameters"},
		originwire.CodeInvalidRequest: {reason: "the server refuses the request"},
		originwire.CodeParseError:     {reason: "the server cannot read the request"},
	}

	loginCodes = codes{
		originwire.CodeBadToken: {client.ErrLogin, "the server refuses the user name or password; check both"},
		-34:                     {client.ErrLogin, "the server refuses the token's expiry time"},
		-40:                     {client.ErrLogin, "the user name is empty"},
		-41:                     {client.ErrLogin, "the password is empty"},
		-47:                     noSubdir,
	}

	mkdirCodes = codes{
		-1: badName, -2: {client.ErrExists, "a file is in the way"}, -3: noParent, -4: serverDown, -5: serverDown, -8: badName, -51: badEncoding,
	}
	listCodes = codes{-1: notFound, -8: badName, -11: badCookie, -12: badPageSize}
	postCodes = codes{
		-2: exists, -3: noParent, -5: serverDown, -8: badName, -23: {reason: "a form cannot carry an empty file"},
		-26: damaged, -27: badTime, -33: badType, -49: cutShort, -51: badEncoding,
	}

	createCodes = codes{
		-1:  {reason: "the account has too many unfinished uploads; abort some"},
		-16: badName, -20: badTime, -21: badType, -23: noParent, -26: serverDown, -27: serverDown, -51: badEncoding,
	}
	pieceCodes = codes{
		-2: noUpload, -6: damaged, -8: {client.ErrNotFound, "the upload has been completed, or has expired"},
		-10: {reason: "an upload has at most 1,000 pieces; use larger ones"}, -11: {reason: "a piece has at most 100 GB"},
		-17: aborted, -25: {reason: "a file has at most 20 TB"}, -26: serverDown, -49: cutShort,
	}
	completeCodes = codes{
		-2: noUpload, -4: {reason: "the upload has no pieces"}, -5: {reason: "the upload is missing pieces"},
		codeCompleted: {reason: "the upload has already been completed, or has expired"}, -13: serverDown, -17: aborted, -26: serverDown,
	}
	uploadCodes = codes{-2: noUpload, -3: badCookie, -14: badPageSize, -26: serverDown}
)

// methodCodes are the tables of the JSON-RPC calls that take a token.
var methodCodes = map[string]codes{
	"makeDir": mkdirCodes, "makeDir2": mkdirCodes, "listDir": listCodes, "listFile": listCodes, "listPath": listCodes,
	"createMultipart": createCodes, "completeMultipart": completeCodes,
	"getMultipartStatus": uploadCodes, "listMultipart": uploadCodes, "listMultipartPiece": uploadCodes,
	"logout":         {-1: {reason: "the token was not valid"}, -2: {kind: client.ErrDenied}},
	"updateSession":  {-1: {reason: "a session's expiry can be set only once"}, -34: badExpiry},
	"initKeyPair":    {-10004: {client.ErrDenied, "the server makes no key pair for this login; it must be able to write, and have no subdir"}},
	"deleteDir":      {-1: notFound, -5: serverDown, -7: {kind: client.ErrNotEmpty}},
	"deleteFile":     {-1: notFound},
	"stat":           {-1: notFound},
	"rename":         {-1: notFound, -2: exists, -3: noParent, -7: {client.ErrUnsupported, "the server renames only empty folders"}, -8: badName},
	"setMTime":       {-1: notFound, -5: serverDown, -8: badName, -27: badTime},
	"setContentType": {-1: notFound, -3: notFound, -8: badName, -33: badType},
	"fetchFileHTTP": {
		-2: exists, -3: noParent, -4: serverDown, -8: badName, -13: {reason: "the server refuses the flags"},
		-14: {client.ErrUnsupported, "the server cannot read the source"},
	},
	"mediaVaultUrl": {
		-1: serverDown, -2: {reason: "it is a folder"}, -8: badName, -34: badExpiry,
		codeNoLinks: {client.ErrUnsupported, "the server makes no download links"},
	},
	"abortMultipart":   {-2: noUpload, -17: aborted, codeNotAbortable: {reason: "the upload can no longer be aborted"}},
	"restartMultipart": {-2: noUpload, codeNotFailed: {reason: "only an upload that has failed can be restarted"}, -26: serverDown},
}

// The codes that the Store acts on.
const (
	codeCompleted    = -8
	codeNotAbortable = -18
	codeNotFailed    = -22
	codeNoLinks      = -60
)

// subject is what a call's errors are about.
type subject struct {
	op, path string
	codes    codes
}

// refused describes a return code. The server's message, if any, adds to it.
func (s subject) refused(code int, said string) *client.Error {
	known, ok := s.codes[code]
	if !ok {
		known, ok = commonCodes[code]
	}
	failure := &client.Error{Op: s.op, Path: s.path, Kind: known.kind, Reason: known.reason, Code: strconv.Itoa(code)}
	if known == busy {
		failure.Err = client.ErrBusy
	}
	switch said = httpx.Brief(said); {
	case !ok:
		failure.Reason = cmp.Or(said, "the server refuses")
	case said == "":
	case known == badName:
		failure.Reason = "the server refuses the name: " + said
	case known == serverDown, code == originwire.CodeBadParams, code == originwire.CodeInvalidRequest:
		failure.Reason += ": " + said
	}
	return failure
}

// failed describes a reply that has no return code.
func (s subject) failed(resp httpx.Reply) *client.Error {
	failure := httpx.StatusError(s.op, s.path, resp.Status, resp.Header)
	switch resp.Status {
	case http.StatusUnauthorized, http.StatusForbidden:
		failure.Err = errTokenRefused
		failure.Reason = client.ErrDenied.Error()
	case http.StatusTooManyRequests:
		failure.Reason = cmp.Or(httpx.Brief(message(resp)), failure.Reason)
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		failure.Kind, failure.Reason = client.ErrLogin, "there is no Origin Storage API at the url; check it"
	case http.StatusMovedPermanently, http.StatusFound, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		failure.Kind, failure.Reason = client.ErrLogin, "the server redirects to another address; set the url to the API's own"
	}
	return failure
}

// garbled describes a reply that cannot be understood.
func (s subject) garbled(err error) error {
	return &client.Error{Op: s.op, Path: s.path, Kind: client.ErrTemporary, Err: err,
		Reason: fmt.Sprintf("the reply is not the Origin Storage API's (%v); check the url", err)}
}

// errTokenRefused lies under an error that a new login may cure.
var errTokenRefused = errors.New("the token was refused")

func tokenRefused(err error) bool {
	return errors.Is(err, errTokenRefused) || Code(err) == originwire.CodeBadToken
}
