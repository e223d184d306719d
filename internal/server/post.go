package server

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"mime"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
)

// writing guards an HTTP route that changes files. Its handler replies if it succeeds.
func (s *Server) writing(handle func(*exchange, auth.Grant) error, table codes) func(*exchange) {
	return func(x *exchange) {
		grant, err := s.grant(x)
		if x.user = grant.User.Name; err == nil && grant.User.ReadOnly {
			err = errReadOnly
		}
		if err == nil {
			err = handle(x, grant)
		}
		if err != nil {
			refuseHTTP(x, table, cmp.Or(brokenBody(x), err))
		}
	}
}

// brokenBody is the true cause of whatever failed after it.
func brokenBody(x *exchange) error {
	if errors.Is(x.bodyErr, errBrokenBody) {
		return x.bodyErr
	}
	return nil
}

func (s *Server) grant(x *exchange) (auth.Grant, error) {
	if x.header(originwire.Signature) != "" {
		return s.keys.Redeem(x.request.URL.Path, x.request.Header)
	}
	return s.tokenGrant(x)
}

func (s *Server) tokenGrant(x *exchange) (auth.Grant, error) {
	token := cmp.Or(x.header(originwire.Authorization), x.bearer(), x.request.URL.Query().Get("token"))
	if token == "" {
		return auth.Grant{}, errNoToken
	}
	session, err := s.sessions.Get(token)
	return session.Grant, err
}

// setStatus also uses the header's old name. A client that looks only for that
// one takes its absence for success, and deletes its own copy.
func setStatus(x *exchange, code int) {
	x.Header().Set(originwire.Status, strconv.Itoa(code))
	x.Header().Set("X-Llnw-Status", strconv.Itoa(code))
}

func succeed(x *exchange, status int, body []byte) {
	setStatus(x, 0)
	x.reply(status, "text/json;charset=utf-8", body)
}

func refuseHTTP(x *exchange, table codes, err error) {
	refused := table.refuse(x, err)
	setStatus(x, refused.Code)
	x.replyJSON(refused.status, "text/json", refused.Fault)
}

// headerNames is how a request and its reply spell paths in headers.
type headerNames struct{ escaped bool }

func newHeaderNames(encoding string) (headerNames, error) {
	if encoding != "" && !strings.EqualFold(encoding, originwire.UTF8) {
		return headerNames{}, errEncoding
	}
	return headerNames{encoding != ""}, nil
}

func (h headerNames) decode(text string) (string, error) {
	if !h.escaped {
		return text, nil
	}
	text, err := url.QueryUnescape(text)
	if err != nil {
		return "", errEncoding
	}
	return text, nil
}

func (h headerNames) encode(p string) string {
	if h.escaped || strings.ContainsFunc(p, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return originwire.EscapePath(p)
	}
	return p
}

// target is the directory and base name that a request's headers give.
type target struct {
	headerNames
	dir, name string
}

func headerTarget(x *exchange) (t target, err error) {
	if t.headerNames, err = newHeaderNames(x.header(originwire.Encoding)); err != nil {
		return t, err
	}
	if t.dir, err = t.decode(x.header(originwire.Directory)); err == nil {
		t.name, err = t.decode(x.header(originwire.Basename))
	}
	return t, err
}

// path drops any folders in the base name, and makes one up if there is none.
func (t target) path(madeUpPrefix string) (string, error) {
	_, name := path.Split(cmp.Or(t.name, madeUpPrefix+state.RandomHex(16)))
	if name == "" || name == "." {
		return "", fmt.Errorf("%w: the base name is empty", volume.ErrBadPath)
	}
	return volume.Clean(strings.TrimSuffix(t.dir, "/") + "/" + name)
}

func parseRecursive(text string, fallback bool) (bool, error) {
	value, ok := parseFlag(cmp.Or(text, strconv.FormatBool(fallback)))
	if !ok {
		return false, errRecursive
	}
	return value, nil
}

func (s *Server) postDirectory(x *exchange, grant auth.Grant) error {
	t, err := headerTarget(x)
	parents, recursiveErr := parseRecursive(x.header(originwire.Recursive), true)
	if err = cmp.Or(err, recursiveErr); err != nil {
		return err
	} else if t.dir == "" {
		return fmt.Errorf("%w: %s is missing", volume.ErrBadPath, originwire.Directory)
	}
	if err := s.files(grant).Mkdir(x.context(), t.dir, parents); err != nil {
		return err
	}
	succeed(x, http.StatusOK, []byte(`{"message": "success", "code": 0}`))
	return nil
}

// fileOptions reads the settings that the two uploads share. The form's
// fields stand in for headers that are missing.
func fileOptions(x *exchange, form url.Values) (opts volume.Options, err error) {
	setting := func(header, field string) string { return cmp.Or(x.header(header), form.Get(field)) }
	if !slices.Contains([]string{"", "PARTIAL", "COMPLETE", "POLICY"}, setting(originwire.ExposeEgress, "expose_egress")) {
		return opts, errEgress
	}
	if seconds, ok := parseNumber(setting(originwire.MTime, "mtime"), 0, maxMTime); !ok {
		return opts, errMTime
	} else if seconds > 0 {
		opts.ModTime = time.Unix(seconds, 0)
	}
	if opts.Parents, err = parseRecursive(setting(originwire.Recursive, "recursive"), false); err != nil {
		return opts, err
	}
	opts.Exclusive = x.header("If-None-Match") == "*"
	opts.ContentType, opts.Detect, err = typeSettings(x)
	return opts, err
}

func typeSettings(x *exchange) (string, volume.Detect, error) {
	ways := map[string]volume.Detect{"": volume.DetectAuto, "auto": volume.DetectAuto, "name": volume.DetectName, "content": volume.DetectContent}
	given := cmp.Or(x.header(originwire.ContentType), x.header("X-Content-Type"))
	detect, isWay := ways[given]
	switch {
	case given == "":
		if detect, isWay = ways[cmp.Or(x.header(originwire.ContentDetect), x.header("X-Content-Detect"))]; !isWay {
			return "", 0, errDetect
		}
		return "", detect, nil
	case isWay:
		return "", detect, nil
	case given == volume.AnyType:
		return "", volume.DetectName, nil
	case volume.KnownType(given):
		return given, 0, nil
	}
	return "", 0, errType
}

// isForm spots a form that was sent where the bare data belongs.
func isForm(x *exchange) bool {
	mediaType, params, _ := mime.ParseMediaType(x.header("Content-Type"))
	return mediaType == "multipart/form-data" && params["boundary"] != ""
}

func (s *Server) postRaw(x *exchange, grant auth.Grant) error {
	t, err := headerTarget(x)
	file, pathErr := t.path("post-")
	opts, optsErr := fileOptions(x, nil)
	switch err = cmp.Or(err, pathErr, optsErr); {
	case err != nil:
		return err
	case isForm(x):
		return errForm
	case x.request.ContentLength == 0 && x.header("Content-Length") == "":
		return errNoFile
	}
	x.note(slog.String("file", file))
	in := volume.Incoming{Body: x, Size: x.request.ContentLength, SHA256: x.header(originwire.Checksum)}
	content, err := s.files(grant).Write(x.context(), file, in, opts)
	if err != nil {
		return s.explainExisting(x, grant, file, err)
	}
	describeContent(x, content)
	x.Header().Set(originwire.Path, t.encode(grant.Display(file)))
	succeed(x, http.StatusOK, nil)
	return nil
}

func describeContent(x *exchange, content volume.Content) {
	x.Header().Set(originwire.Checksum, content.SHA256)
	x.Header().Set(originwire.Size, strconv.FormatInt(content.Size, 10))
}

// explainExisting tells a signer, who cannot stat, when the file in the way is
// the very one being sent.
func (s *Server) explainExisting(x *exchange, grant auth.Grant, file string, err error) error {
	if errors.Is(err, volume.ErrExists) && x.header(originwire.Signature) != "" {
		if info, _ := s.files(grant).Checksum(x.context(), file); info.SHA256 != "" && info.SHA256 == x.header(originwire.Checksum) {
			describeContent(x, volume.Content{Size: info.Size, SHA256: info.SHA256})
		}
	}
	return err
}
