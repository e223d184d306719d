package swift

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"

	"ferry/client/internal/objstore"
)

// Rackspace logs in to Rackspace Identity v2.0, with an API key as the secret.
type Rackspace struct{ User string }

type rackspaceReply struct {
	Access struct {
		Token struct {
			ID      string `json:"id"`
			Expires string `json:"expires"`
		} `json:"token"`
		User struct {
			DefaultRegion string `json:"RAX-AUTH:defaultRegion"`
		} `json:"user"`
		Catalog []struct {
			Type      string `json:"type"`
			Endpoints []struct {
				Region   string `json:"region"`
				Public   string `json:"publicURL"`
				Internal string `json:"internalURL"`
			} `json:"endpoints"`
		} `json:"serviceCatalog"`
	} `json:"access"`
}

func (r Rackspace) check() error { return wantUser(r.User) }

func (r Rackspace) login(ctx context.Context, id *identity, secret string) (grant, error) {
	type credentials map[string]string
	request := map[string]map[string]credentials{"auth": {"RAX-KSKEY:apiKeyCredentials": {"username": r.User, "apiKey": secret}}}
	base := strings.TrimSuffix(strings.TrimSuffix(id.endpoint.String(), "/tokens"), "/v2.0")
	a, err := post(ctx, id, base+"/v2.0/tokens", request)
	if err != nil {
		return grant{}, err
	}
	if !a.ok() {
		return grant{}, a.failure(rackspaceFault(a, secret))
	}
	var reply rackspaceReply
	if json.Unmarshal(a.Body, &reply) != nil || reply.Access.Token.ID == "" {
		return grant{}, refused(notIdentity)
	}
	var endpoints []endpoint
	for _, service := range reply.Access.Catalog {
		if service.Type != objectStore {
			continue
		}
		for _, e := range service.Endpoints {
			address := e.Public
			if id.Internal {
				address = e.Internal
			}
			endpoints = append(endpoints, endpoint{[]string{e.Region}, address})
		}
	}
	address, err := id.choose(endpoints, reply.Access.User.DefaultRegion)
	if err != nil {
		return grant{}, err
	}
	return newGrant(reply.Access.Token.ID, address, a.lifetime(reply.Access.Token.Expires))
}

func rackspaceFault(a answer, secret string) string {
	switch a.Status {
	case http.StatusUnauthorized:
		return "the username or the API key is wrong"
	case http.StatusForbidden:
		return "the user is disabled; ask the account's administrator"
	}
	reason := "the identity service could not read the request; check the username and the API key"
	var fault struct {
		BadRequest struct {
			Message string `json:"message"`
		} `json:"badRequest"`
	}
	if json.Unmarshal(a.Body, &fault) == nil && fault.BadRequest.Message != "" {
		reason += ": " + objstore.WithoutSecret(fault.BadRequest.Message, secret)
	}
	return reason
}
