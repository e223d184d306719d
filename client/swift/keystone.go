package swift

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"ferry/client/internal/objstore"
)

const (
	objectStore  = "object-store"
	codeAttempts = 3
)

var errBadCode = errors.New("the code was refused")

// Keystone logs in to Keystone v3, with a password or an application credential.
type Keystone struct {
	User       Ref
	UserDomain Ref // defaults to ProjectDomain, then to Keystone's default domain

	// Without a Project, the token is scoped to UserDomain if that is set, and
	// otherwise to the user's default project.
	Project       Ref
	ProjectDomain Ref // defaults to UserDomain

	// DefaultProject keeps UserDomain from being the scope.
	DefaultProject bool

	// Application takes the place of a password and a scope. By name, it needs User.
	Application Ref

	// Code returns a one-time code. It is called when Keystone asks for one, or
	// for every login with AlwaysCode, since some services refuse without asking.
	Code       func(ctx context.Context) (string, error)
	AlwaysCode bool
}

// Ref is the id of something in Keystone, or else its name.
type Ref struct{ ID, Name string }

// subject is a user, project, domain or credential on the wire.
type subject struct {
	ID       string   `json:"id,omitempty"`
	Name     string   `json:"name,omitempty"`
	Domain   *subject `json:"domain,omitempty"`
	User     *subject `json:"user,omitempty"`
	Password string   `json:"password,omitempty"`
	Passcode string   `json:"passcode,omitempty"`
	Secret   string   `json:"secret,omitempty"`
}

// in identifies r. Only a name needs its domain.
func (r Ref) in(domain *subject) *subject {
	if r.ID != "" {
		return &subject{ID: r.ID}
	}
	return &subject{Name: r.Name, Domain: domain}
}

func firstDomain(a, b Ref) *subject { return cmp.Or(a, b, Ref{ID: "default"}).in(nil) }

type keystoneRequest struct {
	Auth struct {
		Identity struct {
			Methods     []string `json:"methods"`
			Password    *subject `json:"password,omitempty"`
			TOTP        *subject `json:"totp,omitempty"`
			Application *subject `json:"application_credential,omitempty"`
		} `json:"identity"`
		Scope map[string]*subject `json:"scope,omitempty"`
	} `json:"auth"`
}

type keystoneReply struct {
	Token struct {
		Expires string `json:"expires_at"`
		Catalog []struct {
			Type      string `json:"type"`
			Endpoints []struct {
				Interface string `json:"interface"`
				Region    string `json:"region"`
				RegionID  string `json:"region_id"`
				URL       string `json:"url"`
			} `json:"endpoints"`
		} `json:"catalog"`
	} `json:"token"`
	Error struct {
		Message string `json:"message"`
	} `json:"error"`
}

func (k Keystone) check() error {
	if k.Application.ID == "" && k.User == (Ref{}) {
		return errors.New("the login needs a username, a user_id or an application_credential_id")
	}
	return nil
}

func (k Keystone) user() *subject { return k.User.in(firstDomain(k.UserDomain, k.ProjectDomain)) }

func (k Keystone) request(secret, code string) (request keystoneRequest) {
	identity := &request.Auth.Identity
	if k.Application != (Ref{}) {
		identity.Methods, identity.Application = []string{"application_credential"}, k.Application.in(nil)
		if identity.Application.Secret = secret; k.Application.ID == "" {
			identity.Application.User = k.user()
		}
		return request
	}
	identity.Methods, identity.Password = []string{"password"}, &subject{User: k.user()}
	identity.Password.User.Password = secret
	if code != "" {
		identity.Methods, identity.TOTP = []string{"password", "totp"}, &subject{User: k.user()}
		if identity.TOTP.User.Passcode = code; k.User.Name != "" && k.UserDomain != (Ref{}) {
			// Some services take the code only by id, and the password only by name.
			identity.Password.User = &subject{Name: k.User.Name, Domain: k.UserDomain.in(nil), Password: secret}
		}
	}
	if k.Project != (Ref{}) {
		request.Auth.Scope = map[string]*subject{"project": k.Project.in(firstDomain(k.ProjectDomain, k.UserDomain))}
	} else if k.scopedToDomain() {
		request.Auth.Scope = map[string]*subject{"domain": k.UserDomain.in(nil)}
	}
	return request
}

func (k Keystone) scopedToDomain() bool {
	return k.Project == Ref{} && k.UserDomain != Ref{} && !k.DefaultProject
}

func (k Keystone) send(ctx context.Context, id *identity, secret, code string) (answer, error) {
	base := strings.TrimSuffix(strings.TrimSuffix(id.endpoint.String(), "/auth/tokens"), "/v3")
	return post(ctx, id, base+"/v3/auth/tokens", k.request(secret, code))
}

func (k Keystone) login(ctx context.Context, id *identity, secret string) (grant, error) {
	if k.AlwaysCode && k.Application == (Ref{}) {
		g, err := k.loginWithCode(ctx, id, secret, 1, "the username, the password, the one-time code or the project is wrong")
		if errors.Is(err, errBadCode) {
			id.tellRefused() // it may as well have been the password
		}
		return g, err
	}
	a, err := k.send(ctx, id, secret, "")
	switch {
	case err != nil:
		return grant{}, err
	case a.Status == http.StatusUnauthorized && a.Header.Get("Openstack-Auth-Receipt") != "":
		return k.loginWithCode(ctx, id, secret, codeAttempts, "the one-time code is wrong or too old, or the user has no role in the project")
	case k.Application != (Ref{}):
		if a.Status == http.StatusNotFound && json.Valid(a.Body) {
			a.Status = http.StatusUnauthorized // there is no such credential
		}
		return keystoneGrant(id, a, secret, "the application credential or its secret is wrong, or it has expired")
	case k.scopedToDomain():
		return keystoneGrant(id, a, secret, "the username, the password or the domain is wrong, or the user has no role in the domain and needs project or default_project")
	}
	return keystoneGrant(id, a, secret, "the username, the password or the domain is wrong, or the user has no role in the project")
}

// loginWithCode allows for mistyped codes, but never sends the same one twice.
func (k Keystone) loginWithCode(ctx context.Context, id *identity, secret string, attempts int, wrong string) (grant, error) {
	if k.Code == nil {
		return grant{}, refused("this user must give a one-time code; set totp_command")
	}
	for last := ""; attempts > 0; attempts-- {
		code, err := k.Code(ctx)
		if err != nil {
			return grant{}, objstore.NoCredentials(ctx, err)
		}
		if code = strings.Join(strings.Fields(code), ""); code == last {
			break
		}
		a, err := k.send(ctx, id, secret, code)
		if err != nil {
			return grant{}, err
		}
		if a.Status != http.StatusUnauthorized {
			return keystoneGrant(id, a, secret, wrong)
		}
		last = code
	}
	failure := refused("%s", wrong)
	failure.Err = errBadCode
	return grant{}, failure
}

func keystoneGrant(id *identity, a answer, secret, wrong string) (grant, error) {
	var reply keystoneReply
	parseErr := json.Unmarshal(a.Body, &reply)
	if !a.ok() {
		// Keystone's usual 401 says nothing, but a locked account's does.
		if message := reply.Error.Message; message != "" && !strings.Contains(message, "requires authentication") {
			wrong += ": " + objstore.WithoutSecret(message, secret)
		}
		return grant{}, a.failure(wrong)
	}
	tokenID := a.Header.Get("X-Subject-Token")
	if parseErr != nil || tokenID == "" {
		return grant{}, refused(notIdentity)
	}
	var endpoints []endpoint
	for _, service := range reply.Token.Catalog {
		for _, e := range service.Endpoints {
			if service.Type == objectStore && e.Interface == id.catalogInterface() {
				endpoints = append(endpoints, endpoint{[]string{cmp.Or(e.RegionID, e.Region), e.Region}, e.URL})
			}
		}
	}
	address, err := id.choose(endpoints, "")
	if err != nil {
		return grant{}, err
	}
	return newGrant(tokenID, address, a.lifetime(reply.Token.Expires))
}
