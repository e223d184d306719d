package swift

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
)

const (
	renewalMargin = 5 * time.Minute
	cacheVersion  = 1
)

// Auth is a way to log in: [Keystone], [Rackspace] or [V1].
type Auth interface {
	check() error
	login(ctx context.Context, id *identity, secret string) (grant, error)
}

type token struct {
	ID         string `json:"id"`
	StorageURL string `json:"storage_url"`
}

type grant = objstore.Grant[token]

func (t token) address(name objstore.Name) string {
	if name.Container == "" {
		return t.StorageURL
	}
	return t.StorageURL + objstore.Escape(name.Path())
}

// splitURL parts the storage URL into the cluster's root and "/v1/account".
func (t token) splitURL() (root, account string) {
	at := strings.LastIndex(t.StorageURL+"/", "/v1/")
	if at < 0 {
		return t.StorageURL, ""
	}
	return t.StorageURL[:at], t.StorageURL[at:]
}

// identity gets tokens. The session calls it one caller at a time.
type identity struct {
	Config
	endpoint  *url.URL
	transport *httpx.Transport

	// A secret that was refused is not sent again, lest the account be locked.
	badSecret [sha256.Size]byte
	refusal   error
}

var errBadSecret = errors.New("the secret was refused")

type cachedGrant struct {
	Version int `json:"version"`
	grant
}

// login prefers a token that an earlier or a parallel run has left.
func (id *identity) login(ctx context.Context, stale token) (grant, error) {
	var cached cachedGrant
	if id.Tokens != nil && json.Unmarshal(id.Tokens.Load(), &cached) == nil &&
		cached.Version == cacheVersion && cached.Value.ID != "" && cached.Value != stale && cached.Fresh() {
		return cached.grant, nil
	}
	return id.authenticate(ctx)
}

func (id *identity) loginAnew(ctx context.Context) (grant, error) {
	id.refusal = nil
	return id.authenticate(ctx)
}

func (id *identity) authenticate(ctx context.Context) (grant, error) {
	for {
		g, err := id.trySecret(ctx)
		if !errors.Is(err, errBadSecret) || id.AskAgain == nil || !id.AskAgain() {
			return g, err
		}
	}
}

func (id *identity) trySecret(ctx context.Context) (grant, error) {
	secret, err := id.Secret(ctx)
	if err != nil {
		return grant{}, objstore.NoCredentials(ctx, err)
	}
	digest := sha256.Sum256([]byte(secret))
	if id.refusal != nil && digest == id.badSecret {
		id.tellRefused()
		return grant{}, id.refusal
	}
	g, err := id.Auth.login(ctx, id, secret)
	if errors.Is(err, errBadSecret) {
		id.badSecret, id.refusal = digest, err
		id.tellRefused()
	}
	if err != nil {
		return grant{}, err
	}
	if value, err := json.Marshal(cachedGrant{cacheVersion, g}); err == nil && id.Tokens != nil {
		id.Tokens.Save(value)
	}
	return g, nil
}

func (id *identity) tellRefused() {
	if id.Refused != nil {
		id.Refused()
	}
}

// answer is the identity service's reply, successful or not.
type answer httpx.Reply

func (a answer) ok() bool { return a.Status < http.StatusMultipleChoices }

func (id *identity) ask(ctx context.Context, address string, r objstore.Request) (answer, error) {
	req, err := r.Build(ctx, address)
	if err != nil {
		return answer{}, err
	}
	reply, err := id.transport.Exchange(req, objstore.MaxReplySize)
	return answer(reply), httpx.Wrap(r.Op, "", err)
}

func post[T any](ctx context.Context, id *identity, address string, body T) (answer, error) {
	header := http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json"}}
	return id.ask(ctx, address, objstore.Request{Op: "log in", Method: http.MethodPost, Header: header, Body: new(jsonSource(body))})
}

// failure describes a failed login. The reason is for one that the server judged.
func (a answer) failure(reason string) *client.Error {
	e := httpx.StatusError("log in", "", a.Status, a.Header)
	switch {
	case errors.Is(e, client.ErrTemporary):
		e.Reason = "the identity service is busy or failing; try again later"
	case a.Status == http.StatusUnauthorized, a.Status == http.StatusForbidden:
		e.Kind, e.Reason, e.Err = client.ErrLogin, reason, errBadSecret
	case a.Status == http.StatusBadRequest:
		e.Kind, e.Reason = client.ErrLogin, reason
	default:
		e.Kind, e.Reason = client.ErrLogin, notIdentity
	}
	return e
}

const notIdentity = "the url does not lead to this kind of identity service; check url and auth"

// lifetime measures by the server's clock, so that ours need not be right.
func (a answer) lifetime(expires string) time.Duration {
	end, err := time.Parse(time.RFC3339Nano, expires)
	if err != nil {
		return 0
	}
	if now, err := http.ParseTime(a.Header.Get("Date")); err == nil {
		return end.Sub(now)
	}
	return time.Until(end)
}

// newGrant takes a lifetime that is not positive for unknown: the token is then
// used until it is rejected.
func newGrant(id, storageURL string, lifetime time.Duration) (grant, error) {
	endpoint, err := httpx.ParseEndpoint(storageURL)
	if err != nil || id == "" {
		return grant{}, refused(notIdentity)
	}
	g := grant{Value: token{ID: id, StorageURL: endpoint.String()}}
	if lifetime > 0 {
		g.Expires = time.Now().Add(lifetime).Round(0) // by the wall clock, which also runs while the machine sleeps
		g.Renew = g.Expires.Add(-min(renewalMargin, lifetime/4))
	}
	return g, nil
}

// endpoint is an object store in the catalog, with the wanted interface.
type endpoint struct {
	regions []string // its id and its name
	url     string
}

func (id *identity) catalogInterface() string {
	if id.Internal {
		return "internal"
	}
	return "public"
}

// choose picks the endpoint of the configured region, else that of the account's
// default region, else the only one. It does not guess: another region is
// another store.
func (id *identity) choose(endpoints []endpoint, defaultRegion string) (string, error) {
	if id.StorageURL != "" {
		return id.StorageURL, nil
	}
	endpoints = slices.DeleteFunc(endpoints, func(e endpoint) bool { return e.url == "" })
	kind := id.catalogInterface()
	if len(endpoints) == 0 {
		return "", refused("the login worked, but its catalog has no %s object store; check the project", kind)
	}
	want := cmp.Or(id.Region, defaultRegion)
	var regions []string
	for _, e := range endpoints {
		if want != "" && slices.ContainsFunc(e.regions, func(r string) bool { return strings.EqualFold(r, want) }) {
			return e.url, nil
		}
		regions = append(regions, e.regions[0])
	}
	slices.Sort(regions)
	if regions = slices.Compact(regions); len(regions) == 1 && (id.Region == "" || regions[0] == "*" || regions[0] == "") {
		return endpoints[0].url, nil
	}
	if id.Region == "" {
		return "", refused("there are object stores in several regions; set region to one of %s", strings.Join(regions, ", "))
	}
	return "", refused("region %q has no %s object store; set region to one of %s", id.Region, kind, strings.Join(regions, ", "))
}

// V1 is Swift's own login, by a user name and a key.
type V1 struct{ User string }

func (v V1) check() error { return wantUser(v.User) }

func wantUser(user string) error {
	if user == "" {
		return errors.New("the login needs a username")
	}
	return nil
}

func (v V1) login(ctx context.Context, id *identity, secret string) (grant, error) {
	if strings.ContainsFunc(v.User+secret, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return grant{}, refused("the username or the key has a control character, which this login cannot send")
	}
	address := id.endpoint.String()
	if id.endpoint.Path == "" {
		address += "/auth/v1.0"
	}
	header := http.Header{"X-Auth-User": {v.User}, "X-Auth-Key": {secret}}
	a, err := id.ask(ctx, address, objstore.Request{Op: "log in", Method: http.MethodGet, Header: header})
	if err != nil {
		return grant{}, err
	}
	if !a.ok() {
		return grant{}, a.failure("the username or the key is wrong")
	}
	seconds, _ := strconv.ParseInt(a.Header.Get("X-Auth-Token-Expires"), 10, 32) // not every server says
	return newGrant(a.Header.Get("X-Auth-Token"), cmp.Or(id.StorageURL, a.Header.Get("X-Storage-Url")), time.Duration(seconds)*time.Second)
}

// Rackspace logs in to Rackspace Identity v2.0, with an API key as the secret.
type Rackspace struct{ User string }

type rackspaceRequest struct {
	Auth struct {
		Credentials struct {
			User string `json:"username"`
			Key  string `json:"apiKey"`
		} `json:"RAX-KSKEY:apiKeyCredentials"`
	} `json:"auth"`
}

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
	var request rackspaceRequest
	request.Auth.Credentials.User, request.Auth.Credentials.Key = r.User, secret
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
