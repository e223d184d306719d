package server

import (
	"cmp"
	"errors"
	"log/slog"
	"maps"
	"math"
	"net/http"
	"strconv"
	"time"

	"ferry/internal/base/sysfile"
	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/uploads"
	"ferry/internal/server/volume"
)

// What can be wrong with a request, besides the errors of the packages below.
var (
	errNoToken    = errors.New("the request has no token")
	errTooLarge   = errors.New("the request is too large")
	errNoUsername = errors.New("the user name is empty")
	errNoPassword = errors.New("the password is empty")
	errNoPath     = errors.New("the path is empty")
	errExpiry     = errors.New("invalid expiry")
	errSubdir     = errors.New("invalid sub-directory")
	errPageSize   = errors.New("invalid page size")
	errMTime      = errors.New("invalid mtime")
	errType       = errors.New("invalid content type")
	errDetect     = errors.New("invalid content detection; use name, content or auto")
	errEncoding   = errors.New("invalid encoding; use UTF8 and URL-encode the names")
	errRecursive  = errors.New("invalid recursive value; use true or false")
	errEgress     = errors.New("invalid egress exposure; use PARTIAL, COMPLETE or POLICY")
	errEmptyFile  = errors.New("the file is empty")
	errNoFile     = errors.New("the request has no file")
	errManyFiles  = errors.New("the request has more than one file")
	errForm       = errors.New("the body is a form, not the data itself")
	errReturnURL  = errors.New("the server is not set up to redirect to that address")
	errNumber     = errors.New("invalid piece number")
	errMapName    = errors.New("invalid name; use upload or piece")
	errFlags      = errors.New("invalid flags")
	errURI        = errors.New("invalid source uri")
	errNoSource   = errors.New("the source cannot be read")
	errBusy       = errors.New("too many copies are under way")

	// errOther is the key of a call's code for a failure of the server's own.
	errOther = errors.New("internal error")
)

// codes are one call's return codes, since each call numbers them its own way.
type codes map[error]int

var (
	loginCodes   = codes{errNoUsername: -40, errNoPassword: -41, errExpiry: -34, errSubdir: -47}
	sessionCodes = codes{auth.ErrUpdated: -1, errExpiry: -34}
	keyPairCodes = codes{errOther: -10004, volume.ErrDenied: -10004, volume.ErrFull: -10004}

	directoryCodes = codes{
		errNoPath: -1, volume.ErrExists: -2, volume.ErrNoParent: -3, errOther: -5, volume.ErrBadPath: -8, errRecursive: -39, errEncoding: -51,
	}
	deleteDirCodes  = missing(codes{errOther: -5, volume.ErrNotEmpty: -7})
	deleteFileCodes = missing(codes{})
	statCodes       = missing(codes{})
	listCodes       = missing(codes{volume.ErrBadCookie: -11, errPageSize: -12})
	listPathCodes   = missing(codes{volume.ErrBadPath: -8, volume.ErrBadCookie: -11, errPageSize: -12})
	renameCodes     = codes{
		volume.ErrNotFound: -1, volume.ErrExists: -2, volume.ErrNoParent: -3, volume.ErrNotEmpty: -7, volume.ErrOtherDisk: -7, volume.ErrBadPath: -8,
	}
	mtimeCodes = missing(codes{errOther: -5, volume.ErrBadPath: -8, errMTime: -27})
	typeCodes  = codes{volume.ErrNotFound: -1, volume.ErrNoParent: -3, volume.ErrBadPath: -8, errType: -33}
	linkCodes  = codes{errOther: -1, volume.ErrIsFolder: -2, volume.ErrBadPath: -8, errExpiry: -34}
	fetchCodes = codes{
		volume.ErrExists: -2, volume.ErrIsFolder: -2, volume.ErrNoParent: -3, errOther: -4, volume.ErrBadPath: -8,
		errFlags: -13, errURI: -14, errNoSource: -14, errBusy: -56, volume.ErrUnavailable: -56,
	}
	copyCodes = fetchCodes.with(codes{errNoSource: -1, volume.ErrNoParent: -2})

	postCodes = codes{
		volume.ErrExists: -2, volume.ErrIsFolder: -2, volume.ErrNoParent: -3, errOther: -5, errReturnURL: -7, volume.ErrBadPath: -8,
		errEgress: -21, errEmptyFile: -23, errNoFile: -24, errTooLarge: -24, errManyFiles: -25, errForm: -25, volume.ErrChecksum: -26,
		errMTime: -27, errType: -33, errRecursive: -39, errDetect: -48, errBrokenBody: -49, errEncoding: -51,
	}

	createCodes = codes{
		uploads.ErrTooMany: -1, volume.ErrBadPath: -16, volume.ErrIsFolder: -16, errMTime: -20, errType: -21,
		volume.ErrNoParent: -23, volume.ErrUnavailable: -26, errOther: -27, errEncoding: -51,
	}
	pieceCodes = codes{
		uploads.ErrUnknown: -2, errNumber: -3, volume.ErrChecksum: -6, uploads.ErrClosed: -8, uploads.ErrTooManyPieces: -10,
		uploads.ErrPieceSize: -11, uploads.ErrAborted: -17, errForm: -24, uploads.ErrFileSize: -25, errOther: -26, errBrokenBody: -49,
	}
	completeCodes = codes{
		uploads.ErrUnknown: -2, uploads.ErrEmpty: -4, uploads.ErrGaps: -5, uploads.ErrClosed: -8, uploads.ErrAborted: -17, errOther: -26,
	}
	abortCodes      = codes{uploads.ErrUnknown: -2, uploads.ErrAborted: -17, uploads.ErrClosed: -18}
	restartCodes    = codes{uploads.ErrUnknown: -2, uploads.ErrNotFailed: -22, volume.ErrFull: -26}
	uploadListCodes = codes{uploads.ErrUnknown: -2, volume.ErrBadCookie: -3, errPageSize: -14, errMapName: -19, errOther: -26}

	// commonCodes serve wherever a call's own table is silent.
	commonCodes = codes{
		errNoToken: originwire.CodeBadToken, auth.ErrBadToken: originwire.CodeBadToken, auth.ErrBadSignature: originwire.CodeBadToken,
		auth.ErrRefused: originwire.CodeBadToken, volume.ErrDenied: -6, volume.ErrFull: -22,
	}
)

func (c codes) with(changes codes) codes {
	changed := maps.Clone(c)
	maps.Copy(changed, changes)
	return changed
}

// missing gives the code -1 to all the ways in which a path can name nothing.
func missing(table codes) codes {
	for _, cause := range []error{volume.ErrNotFound, volume.ErrNoParent, volume.ErrBadPath} {
		if table[cause] == 0 {
			table[cause] = -1
		}
	}
	return table
}

// refusal is how a failure is told to the client.
type refusal struct {
	originwire.Fault
	status int // on the HTTP routes
}

// refuse finds the code for err and notes it in the log.
func (c codes) refuse(x *exchange, err error) refusal {
	r := c.lookUp(volume.Classify(err))
	if blocked, ok := errors.AsType[*auth.BlockedError](err); ok {
		x.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(time.Until(blocked.Until).Seconds()))))
		r = refusal{originwire.Fault{Code: originwire.CodeServerError, Message: blocked.Error()}, http.StatusTooManyRequests}
	}
	x.note(slog.Int("code", r.Code), slog.String("error", err.Error()))
	return r
}

func (c codes) lookUp(err error) refusal {
	for _, table := range []codes{c, commonCodes} {
		for cause, code := range table {
			if errors.Is(err, cause) {
				return refusal{originwire.Fault{Code: code, Message: err.Error()}, httpStatus(err)}
			}
		}
	}
	// Without its paths, the error keeps the layout of the server's disk to itself.
	fault := originwire.Fault{Code: cmp.Or(c[errOther], originwire.CodeServerError), Message: sysfile.Cause(err).Error()}
	r := refusal{fault, http.StatusInternalServerError}
	if errors.Is(err, auth.ErrTooManySessions) || errors.Is(err, volume.ErrUnavailable) {
		r.status = http.StatusServiceUnavailable
	}
	return r
}

func httpStatus(err error) int {
	switch {
	case errors.Is(err, errNoToken):
		return http.StatusUnauthorized
	case errors.Is(err, auth.ErrBadToken), errors.Is(err, auth.ErrBadSignature), errors.Is(err, volume.ErrDenied):
		return http.StatusForbidden
	case errors.Is(err, errTooLarge):
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, errBrokenBody):
		return http.StatusInternalServerError
	case errors.Is(err, volume.ErrFull), errors.Is(err, volume.ErrUnavailable):
		return http.StatusServiceUnavailable
	}
	return http.StatusBadRequest
}
