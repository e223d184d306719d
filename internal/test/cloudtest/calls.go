package cloudtest

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7/pkg/signer"
	"golang.org/x/sync/errgroup"
)

// These calls go past ferry's own clients, and outlast a test's context.

// send decodes the reply's JSON into listing, if there is one.
func send(request *http.Request, listing *[]listed) (http.Header, error) {
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if reply.StatusCode/100 != 2 {
		err = fmt.Errorf("%s %s: %s", request.Method, request.URL, reply.Status)
	} else if listing != nil {
		err = json.NewDecoder(reply.Body).Decode(listing)
	}
	return reply.Header, err
}

func (target Target) callS3(method, query, body string, header http.Header) error {
	request, err := http.NewRequest(method, target.URL+"/"+target.Bucket+query, strings.NewReader(body))
	if err == nil {
		request.Header = header
		header.Set("X-Amz-Content-Sha256", fmt.Sprintf("%x", sha256.Sum256([]byte(body))))
		_, err = send(signer.SignV4(*request, target.User, target.Secret, "", "us-east-1"), nil)
	}
	return err
}

// listed is a container, or a version of an object.
type listed struct {
	Name    string
	Version string `json:"version_id"`
}

func (target Target) loginToSwift(t testing.TB) func(method, path string, header http.Header, listing *[]listed) error {
	t.Helper()
	call := func(method, url string, header http.Header, listing *[]listed) (http.Header, error) {
		request, err := http.NewRequest(method, url, nil)
		if err != nil {
			return nil, err
		}
		request.Header = header
		return send(request, listing)
	}
	login, err := call(http.MethodGet, Env(t, "TEST_V1_URL"), http.Header{"X-Auth-User": {target.User}, "X-Auth-Key": {target.Secret}}, nil)
	Must(t, err)
	return func(method, path string, header http.Header, listing *[]listed) error {
		all := http.Header{"X-Auth-Token": login["X-Auth-Token"]}
		maps.Copy(all, header)
		_, err := call(method, login.Get("X-Storage-Url")+path, all, listing)
		return err
	}
}

// Reserve returns a [Name] for a test to make in the accounts of [Swift] and
// [SwiftS3], from which it is removed at the test's end.
func Reserve(t testing.TB) string {
	name := Name()
	for _, kind := range []Kind{Swift, SwiftS3} {
		target := account(t, kind)
		target.Bucket = name
		target.removeAtEnd(t)
	}
	return name
}

// removeAtEnd removes what it can; a lock on an object, say, is no failure.
func (target Target) removeAtEnd(t testing.TB) {
	t.Cleanup(func() {
		switch {
		case target.Kind.IsSwift(), target.Kind == SwiftS3:
			target.removeContainers(t)
		case target.Kind == RcloneS3:
			target.Shell(t, nil, "rclone purge --retries 1 r:$B || true")
		default:
			_ = target.callS3(http.MethodDelete, "", "", http.Header{"X-Minio-Force-Delete": {"true"}})
		}
	})
}

// removeContainers takes those of segments and of old versions too. Whatever
// stays slows down every later survey of the account.
func (target Target) removeContainers(t testing.TB) {
	call := target.loginToSwift(t)
	var containers []listed
	_ = call(http.MethodGet, "?format=json&prefix="+target.Bucket, nil, &containers)
	for _, container := range containers {
		path := "/" + url.PathEscape(container.Name)
		_ = call(http.MethodPost, path, http.Header{"X-Remove-Versions-Location": {"x"}}, nil)
		var objects []listed
		_ = call(http.MethodGet, path+"?format=json&versions", nil, &objects)
		var group errgroup.Group
		group.SetLimit(8)
		for _, object := range objects {
			group.Go(func() error {
				return call(http.MethodDelete, path+"/"+url.PathEscape(object.Name)+"?version-id="+object.Version, nil, nil)
			})
		}
		_ = group.Wait()
		_ = call(http.MethodDelete, path, nil, nil)
	}
}
