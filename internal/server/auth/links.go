package auth

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"ferry/internal/originwire"
)

// ErrBadLink refuses a download link.
var ErrBadLink = errors.New("the link is invalid or has expired")

// SignLink returns the query that lets anyone read one path until a time.
func (k Keys) SignLink(grant Grant, path string, expires time.Time) url.Values {
	query := url.Values{"user": {grant.User.Name}, "expires": {strconv.FormatInt(expires.Unix(), 10)}}
	if grant.Subdir != "/" {
		query.Set("subdir", grant.Subdir)
	}
	query.Set("signature", k.linkSignature(grant, path, query.Get("expires")))
	return query
}

// CheckLink returns the Grant in which the link's path is to be looked up.
func (k Keys) CheckLink(path string, query url.Values) (Grant, error) {
	user, known := k.Users[query.Get("user")]
	grant := Grant{user, "/"}
	if query.Has("subdir") {
		grant.Subdir = query.Get("subdir")
	}
	expires, err := strconv.ParseInt(query.Get("expires"), 10, 64)
	if !equal(query.Get("signature"), k.linkSignature(grant, path, query.Get("expires"))) ||
		!known || err != nil || time.Now().Unix() > expires {
		return Grant{}, ErrBadLink
	}
	return grant, nil
}

func (k Keys) linkSignature(grant Grant, path, expires string) string {
	text := fmt.Sprintf("link %q %q %q %q %q", grant.User.Name, grant.User.Root, grant.Subdir, path, expires)
	return base64.RawURLEncoding.EncodeToString(originwire.MAC(k.State.Secret(), text))
}
