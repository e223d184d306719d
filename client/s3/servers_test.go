package s3

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// names lists a folder, with a slash after each folder in it.
func names(t *testing.T, s *Store, dir string) string {
	t.Helper()
	var all []string
	for page, err := range client.Pages(t.Context(), s, dir) {
		must(t, err)
		for _, entry := range page {
			all = append(all, entry.Name+map[bool]string{true: "/"}[entry.IsDir()])
		}
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func TestAFolderOfDeletedVersionsIsGone(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIOVersioned)
	target.Shell(t, nil, `py "[s3.put_object(Bucket='$B', Key=k, Body=b'x') for k in ('d/x', 'd/e/y', 'd/f/g/z')]; s3.delete_object(Bucket='$B', Key='d/e/y')"`)
	few := target.WithPolicy(t, cloudtest.Allow(target.Bucket, "*", "ListBucket", "GetObject"))
	for _, login := range []cloudtest.Target{target, few} {
		if got := names(t, connect(t, login, nil), "/"+target.Bucket+"/d"); got != "f/ x" {
			t.Errorf("listed %q", got)
		}
	}
}

func TestMarkersOfS3FS(t *testing.T) {
	cloudtest.Each(t, []cloudtest.Kind{cloudtest.SwiftS3, cloudtest.MinIO}, func(t *testing.T, target cloudtest.Target) {
		target.Shell(t, nil, `py "[s3.put_object(Bucket='$B', Key=k) for k in ('dir/f', 'empty')]
[s3.put_object(Bucket='$B', Key=k, ContentType='application/x-directory') for k in ('dir', 'lone')]"`)
		s, dir := connect(t, target, nil), "/"+target.Bucket
		if got := names(t, s, dir); got != "dir/ empty lone/" || names(t, s, dir+"/lone") != "" {
			t.Errorf("listed %q", got)
		}
		storetest.WantTreeAsWalked(t, s, dir)
		for _, name := range []string{"/dir/f", "/dir", "/lone"} {
			must(t, s.Remove(t.Context(), dir+name))
		}
		if got := names(t, s, dir); got != "empty" {
			t.Errorf("%q is left", got)
		}
	})
}

func TestWhateverIsListedCanBeDeleted(t *testing.T) {
	target := cloudtest.New(t, cloudtest.SwiftS3)
	target.Shell(t, nil, `py "[s3.put_object(Bucket='$B', Key=k, Body=b'x') for k in ('b', 'a/b', 'a/', 'a//b', 'a//c//d', 'a/../b', 'a/./b', 'a/..')]"`)
	s, dir := connect(t, target, nil), "/"+target.Bucket+"/a"
	storetest.WantTreeAsWalked(t, s, "/"+target.Bucket)
	storetest.WantTreeAsWalked(t, withPagesOf(s, 1), dir)
	for entry, err := range client.Entries(t.Context(), s, dir) {
		must(t, err)
		if err := s.RemoveBadName(t.Context(), dir, entry.Name); (err == nil) != (entry.Kind == client.BadName) {
			t.Errorf("%q gives %v", entry.Name, err)
		}
	}
	if got := target.Shell(t, nil, `py "print([o['Key'] for o in s3.list_objects_v2(Bucket='$B')['Contents']])"`); got != "['a/b', 'b']\n" {
		t.Errorf("%s is left", got)
	}
}

func TestAMarkerIsNotLeftAsAFile(t *testing.T) {
	target := cloudtest.New(t, cloudtest.RcloneS3)
	s, dir := connect(t, target, nil), "/"+target.Bucket
	ctx, told := listen(t)
	must(t, errors.Join(s.Mkdir(ctx, dir+"/d"), s.Mkdir(ctx, dir+"/e")))
	if got := target.Shell(t, nil, "rclone lsf -R r:$B"); got != "" || !strings.Contains(told(), "empty folders") {
		t.Errorf("the bucket holds %q, and the warning is %q", got, told())
	}
}

func TestABackslashReplacesNoOtherFile(t *testing.T) {
	for name, handle := range map[string]handler{"named": nil, "nameless": func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		reply := httptest.NewRecorder()
		pass.ServeHTTP(reply, r)
		maps.Copy(w.Header(), reply.Header())
		w.Header().Del("Server")
		w.WriteHeader(reply.Code)
		_, _ = reply.Body.WriteTo(w)
	}} {
		t.Run(name, func(t *testing.T) {
			target := cloudtest.New(t, cloudtest.SeaweedFS)
			s, dir := connect(t, target, handle), "/"+target.Bucket
			storetest.Write(t, s, dir+"/a/b", []byte("precious"))
			_, put := s.Put(t.Context(), dir+`/a\b`, client.Bytes([]byte("x"), time.Now()))
			_, fresh := s.Put(t.Context(), dir+`/c\d`, client.Bytes([]byte("x"), time.Now()))
			_, copied := s.Copy(t.Context(), dir+"/a/b", dir+`/a\b`, client.Entry{})
			for _, err := range []error{put, fresh, copied} {
				if !errors.Is(err, client.ErrInvalidName) {
					t.Errorf("got %v", err)
				}
			}
			cloudtest.WantFile(t, s, dir+"/a/b", []byte("precious"))
		})
	}
}

func TestAStrictServerThatRedirects(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIO)
	strict := cloudtest.Proxy(t, target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodPut && r.Header.Get("Content-Md5") == "" {
			refuse(w, http.StatusBadRequest, "InvalidRequest", "Missing required header for this request: Content-MD5")
			return
		}
		pass.ServeHTTP(w, r)
	})
	leadingTo := func(address string) *Store {
		return connect(t, target, func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
			w.Header().Set("Location", address+r.URL.RequestURI())
			refuse(w, http.StatusTemporaryRedirect, "TemporaryRedirect", "")
		})
	}
	s, dir := leadingTo(strict), "/"+cloudtest.Name()+"/d"
	storetest.Write(t, s, dir+"/f +", []byte("content"))
	_, err := s.Copy(t.Context(), dir+"/f +", dir+"/g", client.Entry{})
	must(t, err)
	cloudtest.WantFile(t, s, dir+"/g", []byte("content"))

	other := cloudtest.Proxy(t, target.URL, func(http.ResponseWriter, *http.Request, http.Handler) { t.Error("another host got the request") })
	other = strings.Replace(other, "127.0.0.1", "localhost", 1)
	if _, err := leadingTo(other).Stat(t.Context(), dir+"/g"); err == nil || !strings.Contains(err.Error(), other) {
		t.Errorf("got %v", err)
	}
}

func TestWhichRedirectsAreFollowed(t *testing.T) {
	const from = "https://b.s3.us-east-1.amazonaws.com/k"
	for location, follow := range map[string]bool{
		"https://b.s3-eu-west-1.amazonaws.com/k":          true,
		"http://b.s3.eu-west-1.amazonaws.com/k":           false,
		"https://b.s3.eu-west-1.amazonaws.com/other":      false,
		"https://x.execute-api.eu-west-1.amazonaws.com/k": false,
		"https://b.s3.eu-west-1.amazonaws.com.example/k":  false,
	} {
		f := &fault{status: http.StatusTemporaryRedirect, header: http.Header{"Location": {location}}}
		if got := new(site).redirect(f, from, objstore.Split("/b/k")); (got == location) != follow {
			t.Errorf("%s leads to %q", location, got)
		}
	}
}

func TestABucketInAnotherRegion(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIO)
	storetest.Write(t, connect(t, target, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if strings.Contains(r.Header.Get("Authorization"), "/eu-west-1/") {
			pass.ServeHTTP(w, r)
			return
		}
		w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
		refuse(w, http.StatusMovedPermanently, "PermanentRedirect", "")
	}), "/"+target.Bucket+"/f", []byte("found"))
}

func TestKeysAreRenewed(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIO)
	var asked atomic.Int64
	var expired atomic.Bool
	s := connect(t, target, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if expired.Swap(false) {
			refuse(w, http.StatusBadRequest, "ExpiredToken", "")
			return
		}
		pass.ServeHTTP(w, r)
	}, func(c *Config) {
		c.Keys = func(context.Context) (Keys, error) {
			hoursLeft := time.Duration(asked.Add(1) - 1)
			return Keys{ID: target.User, Secret: target.Secret, Expires: time.Now().Add(hoursLeft * time.Hour)}, nil
		}
	})
	for i, want := range []int64{1, 2, 2, 3} {
		expired.Store(i == 3)
		if names(t, s, "/"+target.Bucket); asked.Load() != want {
			t.Fatalf("after %d calls, the keys were asked for %d times", i+1, asked.Load())
		}
	}
}

func TestAnonymous(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIO)
	path := "/" + target.Bucket + "/f"
	storetest.Write(t, connect(t, target, nil), path, []byte("public"))
	policy := strings.Replace(cloudtest.Allow(target.Bucket, "*", "ListBucket", "GetObject"), `"Effect"`, `"Principal": "*", "Effect"`, 1)
	target.Shell(t, []byte(policy), `py "s3.put_bucket_policy(Bucket='$B', Policy=open('f').read())"`)
	s := connect(t, target, nil, func(c *Config) { c.Anonymous = true })
	cloudtest.WantFile(t, s, path, []byte("public"))
	if _, err := s.Ping(t.Context()); err != nil || !errors.Is(s.Remove(t.Context(), path), client.ErrDenied) {
		t.Errorf("the test gives %v, or the keys were used", err)
	}
}

func TestListingsOfOddServers(t *testing.T) {
	const page = `<?xml version="1.0" encoding="ISO-8859-1"?><Listing><IsTruncated>%t</IsTruncated><Contents><Key>%s</Key><Size>1</Size></Contents></Listing>`
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/portal":
			fmt.Fprint(w, "<html><body>Please log in</body></html>")
		case r.URL.Path == "/other":
			fmt.Fprint(w, "<ListAllMyBucketsResult/>")
		case r.URL.Query().Get("marker") == "a\x01\x1b":
			fmt.Fprintf(w, page, false, "b\x03\xe9")
		default:
			fmt.Fprintf(w, page, true, "a&#x1;&#27;")
		}
	}))
	defer server.Close()
	s, err := New(Config{URL: server.URL, Anonymous: true})
	must(t, err)
	if got := names(t, s, "/bucket"); got != "a\x01\x1b b\x03é" {
		t.Errorf("listed %q", got)
	}
	for _, dir := range []string{"/portal", "/other"} {
		if _, err := s.List(t.Context(), dir, ""); err == nil {
			t.Errorf("%s passes for an empty bucket", dir)
		}
	}
}

// MinIO lists the uploads of all its buckets under each of them.
func TestAnUploadIsListedOnlyInItsOwnBucket(t *testing.T) {
	mine, other := cloudtest.New(t, cloudtest.MinIO), cloudtest.New(t, cloudtest.MinIO)
	s, key := connect(t, mine, nil), "/"+cloudtest.Name()
	upload, _ := cloudtest.SendPieces(t, s, "/"+other.Bucket+key, []byte("piece"), 5)
	var found []client.UploadID
	for cookie, more := "", true; more; more = cookie != "" {
		page, err := s.Uploads(t.Context(), cookie)
		must(t, err)
		for _, u := range page.Uploads {
			if strings.HasSuffix(u.Path, key) {
				found = append(found, u.UploadID)
			}
		}
		cookie = page.Next
	}
	if len(found) != 1 || found[0] != upload {
		t.Errorf("listed %v, want only %v", found, upload)
	}
	must(t, s.Abort(t.Context(), upload))
}
