package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
)

type keystoneSubject struct {
	ID, Name string
	Domain   *keystoneSubject
}

func (s *keystoneSubject) String() string {
	if s == nil {
		return ""
	}
	return strings.TrimSuffix(cmp.Or(s.ID, s.Name)+"@"+s.Domain.String(), "@")
}

// serveOpenStack gives tokens that tell who logged in, and to what scope.
func serveOpenStack(s *standIn, w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	switch {
	case strings.HasSuffix(r.URL.Path, "/auth/tokens"):
		var body struct {
			Auth struct {
				Identity struct {
					Password struct{ User keystoneSubject }
				}
				Scope struct{ Project, Domain *keystoneSubject }
			}
		}
		_ = json.NewDecoder(r.Body).Decode(&body)
		scope := cmp.Or(body.Auth.Scope.Project.String(), body.Auth.Scope.Domain.String(), "no scope")
		w.Header().Set("X-Subject-Token", body.Auth.Identity.Password.User.String()+" in "+scope)
		var endpoints []string
		for _, e := range [][2]string{{"North", "public"}, {"South", "public"}, {"South", "internal"}} {
			endpoints = append(endpoints, fmt.Sprintf(`{"region": %q, "region_id": %[1]q, "interface": %q, "url": "%s/v1/%[1]s-%[2]s"}`, e[0], e[1], s.URL))
		}
		w.WriteHeader(http.StatusCreated)
		fmt.Fprintf(w, `{"token": {"methods": ["password"], "user": {"id": "u"}, "expires_at": "2999-01-01T00:00:00Z", "catalog": [{"type": "object-store", "endpoints": [%s]}]}}`, strings.Join(endpoints, ","))
	case strings.HasPrefix(r.URL.Path, "/v1/"):
		s.note("%s: %s", strings.Trim(r.URL.Path[len("/v1/"):], "/"), r.Header.Get("X-Auth-Token"))
		fmt.Fprint(w, "[]")
	default:
		w.WriteHeader(http.StatusNotFound)
	}
}

const openrc = "OS_AUTH_URL=URL/v3 OS_USERNAME=ann OS_PASSWORD=pw OS_USER_DOMAIN_NAME=D OS_PROJECT_DOMAIN_NAME=D OS_REGION_NAME=North "

func TestCloudsAsOpenStackSDKReadsThem(t *testing.T) {
	t.Parallel()
	const login = "auth_url: URL/v3, username: ann, password: pw, user_domain_name: D"
	const inProject = "auth: {" + login + ", project_name: p, project_domain_name: D}"
	cloud := func(name, text string, more ...string) settings {
		c := settings{name: name, variables: "OS_CLOUD=c", files: map[string]string{".config/openstack/clouds.yaml": "clouds:\n  c: {" + text + "}\n"}}
		for i := 0; i < len(more); i += 2 {
			c.files[".config/openstack/"+more[i]] = more[i+1]
		}
		return c
	}
	does := func(c settings, want string) settings { c.want = want; return c }
	refused := func(c settings, refusal string) settings { c.refusal = refusal; return c }
	for _, c := range []settings{
		does(cloud("a region's values", inProject+", regions: [{name: South, values: {interface: internal, auth: {project_name: q}}}, North]"), "South-internal: ann@D in q@D"),
		does(cloud("regions before region_name", inProject+", region_name: North, regions: [South]"), "South-public: ann@D in p@D"),
		does(cloud("regions with commas", inProject+", region_name: 'South,North'"), "South-public: ann@D in p@D"),
		does(cloud("only a default project", "region_name: North, auth: {"+login+"}"), "North-public: ann@D in no scope"),
		does(cloud("a domain's scope", "region_name: North, auth: {"+login+", domain_name: D}"), "North-public: ann@D in D"),
		does(cloud("an endpoint of its own", inProject+", region_name: North, object_store_endpoint_override: URL/v1/own"), "own: ann@D in p@D"),
		does(cloud("endpoint_type before interface", inProject+", region_name: South, interface: public, endpoint_type: internal"), "South-internal: ann@D in p@D"),
		does(cloud("auth before the top", inProject+", region_name: North", "secure.yaml", "clouds: {c: {username: bob, auth: {project_name: q}}}"), "North-public: ann@D in q@D"),
		does(cloud("a profile's regions", inProject+", profile: v, region_name: North", "clouds-public.yaml", "public-clouds: {v: {regions: [South]}}"), "North-public: ann@D in p@D"),
		does(cloud("only in secure.yaml", "", "clouds.yaml", "clouds: {}", "secure.yaml", "clouds: {c: {region_name: North, "+inProject+"}}"), "North-public: ann@D in p@D"),
		refused(cloud("unknown profile", "profile: nimbus, auth: {username: ann}"), `profile "nimbus"`),
		refused(cloud("trust", "auth: {"+login+", trust_id: t}"), "trust_id"),
		refused(cloud("another domain", "auth: {"+login+", domain_name: E}"), "domain_name"),
		refused(cloud("admin", inProject+", interface: admin"), `"admin"`),
		refused(cloud("client certificate", inProject+", cert: me.pem"), "cert"),
		{name: "variables", variables: openrc + "OS_PROJECT_NAME=p OS_OBJECT_STORE_ENDPOINT_OVERRIDE=URL/v1/own", want: "own: ann@D in p@D"},
		{name: "token", variables: openrc + "OS_AUTH_TOKEN=t", refusal: "OS_AUTH_TOKEN"},
		{name: "a variable against the cloud", variables: "OS_CLOUD=c OS_REGION_NAME=South", files: cloud("", inProject+", region_name: North").files, refusal: "OS_REGION_NAME"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			judge := []string{"/usr/bin/python3", "-c", `import openstack.config
c = openstack.config.OpenStackConfig().get_one()
c.get_session().get(c.get_endpoint('object-store') or c.get_session_endpoint('object-store'))`}
			newStandIn(t, serveOpenStack).compare(t, c, judge, []string{"ls", "openstack:/"})
		})
	}
	t.Run("OS_STORAGE_URL", func(t *testing.T) {
		c := settings{variables: openrc + "OS_PROJECT_NAME=p OS_STORAGE_URL=URL/v1/shared", want: "shared: ann@D in p@D"}
		newStandIn(t, serveOpenStack).compare(t, c, []string{"swift", "list"}, []string{"ls", "openstack:/"})
	})
	t.Run("a name with a space", func(t *testing.T) {
		c := settings{ferryOnly: true, files: map[string]string{"clouds.yaml": "clouds: {My Cloud: {region_name: North, " + inProject + "}}"}, want: "North-public: ann@D in p@D"}
		newStandIn(t, serveOpenStack).compare(t, c, nil, []string{"ls", "My-Cloud:/"})
	})
}

func TestSectionsAsRcloneReadsThem(t *testing.T) {
	const (
		swift = "[r.x]\ntype = swift\nauth = URL/v3\nuser = ann\nkey = pw\ndomain = D\nregion = North\n"
		s3    = "[r.x]\ntype = s3\nprovider = Other\nendpoint = URL\n"
		keys  = "access_key_id = K\nsecret_access_key = s\n"
	)
	for _, c := range []struct{ name, text, variables, want string }{
		{name: "a hash", text: swift + "tenant = Team #2", want: "North-public: ann@D in Team #2@D"},
		{name: "quotes", text: swift + `tenant = "p"`, want: `North-public: ann@D in "p"@D`},
		{name: "no tenant", text: swift, want: "North-public: ann@D in no scope"},
		{name: "storage_url", text: swift + "tenant = p\nstorage_url = URL/v1/shared", want: "shared: ann@D in p@D"},
		{name: "env_auth and a tenant", text: "[r.x]\ntype = swift\nenv_auth = true\ntenant = p", variables: openrc, want: "North-public: ann@D in p@D"},
		{name: "a parent section", text: swift + "[r]\ntenant = p\n" + swift[len("[r.x]\n"):], want: "North-public: ann@D in p@D"},
		{name: "a variable", text: swift + "tenant = p", variables: "RCLONE_SWIFT_TENANT=q", want: "North-public: ann@D in q@D"},
		{name: "s3 without keys", text: s3, variables: envKeys, want: "/bkt nobody"},
		{name: "s3 env_auth", text: s3 + "env_auth = true", variables: envKeys, want: "/bkt ENV us-east-1"},
		{name: "s3 virtual host", text: strings.Replace(s3, "URL", "http://s3.test", 1) + keys + "force_path_style = false", want: "bkt.s3.test K us-east-1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			serve, top := serveOpenStack, "r.x:"
			if strings.Contains(c.text, "type = s3") {
				serve, top = serveAmazon, "r.x:bkt"
			}
			given := settings{variables: c.variables, files: map[string]string{".config/rclone/rclone.conf": c.text}, want: c.want}
			newStandIn(t, serve).compare(t, given, []string{currentTool("rclone"), "lsd", top}, []string{"remote", "import", "--plain-text"}, []string{"ls", top})
		})
	}
}
