package swift

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const tempURLKeyHeader = "X-Account-Meta-Temp-Url-Key"

// Share implements [client.Sharer] with a temporary URL. If the account has no
// key to sign one with, it is given a random one.
func (s *Store) Share(ctx context.Context, path string, validFor time.Duration) (string, error) {
	name := objstore.Split(path)
	if validFor < time.Second {
		return "", objstore.Fail("share", name, nil, "a link must last at least a second")
	}
	o, err := s.file(ctx, "share", path)
	if err != nil {
		return "", err
	}
	info, err := s.api.cluster(ctx)
	if err != nil {
		return "", err
	}
	if info.TempURL == nil {
		return "", objstore.Fail("share", name, client.ErrUnsupported, "this cluster has no temporary URLs")
	}
	key, err := s.signingKey(ctx, o)
	if err != nil {
		return "", err
	}
	t, err := s.api.session.Value(ctx)
	if err != nil {
		return "", err
	}
	_, account := t.splitURL()
	if account, err = url.PathUnescape(account); err != nil {
		return "", err
	}
	expires := time.Now().Add(validFor).Unix()
	query := url.Values{
		"temp_url_sig":     {info.TempURL.sign(key, fmt.Sprintf("GET\n%d\n%s%s", expires, account, name.Path()))},
		"temp_url_expires": {strconv.FormatInt(expires, 10)},
	}
	return t.address(name) + "?" + query.Encode(), nil
}

func (t *tempURLInfo) sign(key, message string) string {
	sum := func(digest func() hash.Hash) []byte {
		mac := hmac.New(digest, []byte(key))
		mac.Write([]byte(message))
		return mac.Sum(nil)
	}
	switch {
	case slices.Contains(t.Digests, "sha256"):
		return hex.EncodeToString(sum(sha256.New))
	case slices.Contains(t.Digests, "sha512"):
		return "sha512:" + base64.RawURLEncoding.EncodeToString(sum(sha512.New))
	}
	return hex.EncodeToString(sum(sha1.New)) // all that older clusters know
}

// signingKey never replaces a key, which would end the links signed with it.
func (s *Store) signingKey(ctx context.Context, o object) (string, error) {
	if key, err := s.readKey(ctx, objstore.Name{}, tempURLKeyHeader); key != "" || err != nil {
		return key, err
	}
	if !o.segmented() { // a container's key does not reach the segments in another
		if key, err := s.readKey(ctx, o.name.With(""), "X-Container-Meta-Temp-Url-Key"); key != "" || err != nil {
			return key, err
		}
	}
	_, err := s.api.call(ctx, objstore.Request{Op: "set the link key of", Method: http.MethodPost, Header: http.Header{tempURLKeyHeader: {rand.Text()}}})
	if objstore.Ignore(err, client.ErrDenied) != nil {
		return "", err
	}
	key, err := s.readKey(ctx, objstore.Name{}, tempURLKeyHeader)
	if key == "" && err == nil {
		err = objstore.Fail("share", o.name, client.ErrDenied, "only the account's owner can read the key that signs links")
	}
	return key, err
}

func (s *Store) readKey(ctx context.Context, name objstore.Name, field string) (string, error) {
	o, err := s.api.head(ctx, name)
	return cmp.Or(o.header.Get(field), o.header.Get(field+"-2")), objstore.Ignore(err, client.ErrDenied)
}
