package server

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/volume"
)

const (
	maxFormFields = 32
	maxFieldBytes = 16 << 10
)

// form is a browser upload. Its fields may follow the file, so the file is
// received before anything about it is known.
type form struct {
	fields      url.Values
	draft       *volume.Draft
	filename    string
	contentType string
}

func (s *Server) postFile(x *exchange, grant auth.Grant) error {
	upload := form{fields: url.Values{}}
	err := s.readForm(x, &upload)
	if upload.draft != nil {
		defer upload.draft.Discard()
	}
	if err != nil {
		return err
	}
	// Headers win over fields, because a signature covers only headers.
	t, err := headerTarget(x)
	t.dir, t.name = cmp.Or(t.dir, upload.fields.Get("directory")), cmp.Or(t.name, upload.fields.Get("basename"), upload.filename)
	file, pathErr := t.path("post-")
	opts, optsErr := fileOptions(x, upload.fields)
	next, nextErr := s.returnURL(x, upload.fields)
	if err := cmp.Or(err, pathErr, optsErr, nextErr); err != nil {
		return err
	}
	if upload.contentType != volume.AnyType && volume.KnownType(upload.contentType) {
		opts.ContentType = upload.contentType
	}
	x.note(slog.String("file", file))
	if err := upload.draft.Verify(x.header(originwire.Checksum)); err != nil {
		return err
	} else if err := s.files(grant).Publish(x.context(), file, *upload.draft, opts); err != nil {
		return err
	}
	describeContent(x, upload.draft.Content)
	x.Header().Set(originwire.Path, t.encode(grant.Display(file)))
	status := http.StatusOK
	if next != "" {
		status = http.StatusFound
		x.Header().Set("Location", next)
	}
	succeed(x, status, nil)
	return nil
}

func (s *Server) readForm(x *exchange, upload *form) error {
	_, params, _ := mime.ParseMediaType(x.header("Content-Type"))
	parts := multipart.NewReader(x, params["boundary"])
	for range maxFormFields + 1 {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF && upload.draft != nil: //nolint:errorlint // a wrapped EOF means a form that was cut short
			_, _ = io.CopyN(io.Discard, x, maxFieldBytes) // what follows the last boundary
			if upload.draft.Size == 0 {
				return errEmptyFile
			}
			return nil
		case err != nil:
			return errNoFile
		case part.FormName() != "uploadFile" && part.FileName() == "":
			err = upload.readField(part)
		case upload.draft != nil:
			err = errManyFiles
		case part.FormName() == "uploadFile":
			err = s.readFormFile(x, part, upload)
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return errNoFile
		} else if err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: a form has at most %d parts", errTooLarge, maxFormFields)
}

func (f *form) readField(part *multipart.Part) error {
	value, err := io.ReadAll(io.LimitReader(part, maxFieldBytes+1))
	if len(value) > maxFieldBytes {
		return fmt.Errorf("%w: a form field has at most %d KiB", errTooLarge, maxFieldBytes>>10)
	}
	f.fields.Add(part.FormName(), string(value))
	return err
}

func (s *Server) readFormFile(x *exchange, part *multipart.Part, upload *form) error {
	draft, err := s.spool.Receive(x.context(), volume.Incoming{Body: part, Size: -1})
	if err == nil {
		upload.draft, upload.filename = &draft, part.FileName()
		upload.contentType, _, _ = mime.ParseMediaType(part.Header.Get("Content-Type"))
	}
	return err
}

// returnURL returns where to send the browser afterwards, if anywhere.
func (s *Server) returnURL(x *exchange, fields url.Values) (string, error) {
	next := fields.Get("return_url")
	if toReferer, _ := parseFlag(fields.Get("return_referer")); next == "" && toReferer {
		next = x.request.Referer()
	}
	if next == "" {
		return "", nil
	}
	// The result is absolute and spelled anew, so a browser reads it as it was checked.
	parsed, err := baseURL(x).Parse(next)
	if err != nil || !listed(parsed, append([]string{x.request.Host}, s.opts.RedirectHosts...)) {
		return "", errReturnURL
	}
	return parsed.String(), nil
}

// listed reports whether a web address has one of the hosts. A host without a
// port stands for the scheme's usual one.
func listed(address *url.URL, hosts []string) bool {
	usualPort, web := map[string]string{"http": ":80", "https": ":443"}[address.Scheme]
	return web && address.User == nil && slices.ContainsFunc(hosts, func(host string) bool {
		return strings.EqualFold(strings.TrimSuffix(host, usualPort), strings.TrimSuffix(address.Host, usualPort))
	})
}
