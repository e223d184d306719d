package s3

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
)

// acl is an object's access list.
type acl struct {
	Owner  string `xml:"Owner>ID"`
	Grants []struct {
		ID         string `xml:"Grantee>ID"`
		URI        string `xml:"Grantee>URI"`
		Email      string `xml:"Grantee>EmailAddress"`
		Permission string
	} `xml:"AccessControlList>Grant"`

	document []byte
}

func (s *Store) aclOf(ctx context.Context, o object) (acl, error) {
	if isMinIO(o.header) {
		return acl{}, nil // it has none
	}
	list, document, err := property[acl](ctx, s.api, o, "acl")
	list.document = document
	return list, err
}

// shared returns what the list grants to others than the owner.
func (a acl) shared() (grants []string) {
	for _, g := range a.Grants {
		if g.URI != "" || g.Email != "" || g.ID != "" && g.ID != a.Owner {
			grants = append(grants, g.Permission+" "+g.ID+g.URI+g.Email)
		}
	}
	slices.Sort(grants)
	return grants
}

// headers give a new object the list from its first moment.
func (a acl) headers() http.Header {
	header := http.Header{}
	for _, g := range a.Grants {
		grantee := fmt.Sprintf("id=%q", g.ID)
		if g.URI != "" {
			grantee = fmt.Sprintf("uri=%q", g.URI)
		} else if g.ID == "" {
			grantee = fmt.Sprintf("emailAddress=%q", g.Email)
		}
		field := "X-Amz-Grant-" + strings.ReplaceAll(g.Permission, "_", "-")
		header.Set(field, strings.TrimPrefix(header.Get(field)+", "+grantee, ", "))
	}
	return header
}

// restoreACL sets the list on a server that has ignored its headers, and
// reports whether the copy has it.
func (s *Store) restoreACL(ctx context.Context, copied object, want acl) (bool, error) {
	has := func() (bool, error) {
		now, err := s.aclOf(ctx, copied)
		return slices.Equal(now.shared(), want.shared()), err
	}
	if kept, err := has(); kept || err != nil {
		return kept, err
	}
	body := client.Bytes(want.document, time.Time{})
	_, err := persist(ctx, func() (httpx.Reply, error) {
		return s.api.call(ctx, objstore.Request{
			Op: "set the access list of", Method: http.MethodPut, Name: copied.name, Query: url.Values{"acl": {""}},
			Header: http.Header{"Content-Md5": {base64MD5(body.MD5)}}, Body: &body,
		})
	})
	if err != nil {
		return false, err
	}
	return has()
}
