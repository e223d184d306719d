package s3

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// listen returns a context, and a function that gives the warnings of its calls.
func listen(t *testing.T) (context.Context, func() string) {
	var lock sync.Mutex
	var told string
	tell := func(text string) string {
		lock.Lock()
		defer lock.Unlock()
		told += text
		return told
	}
	return notice.To(t.Context(), func(text string) { tell(text + "\n") }), func() string { return tell("") }
}

func refuse(w http.ResponseWriter, status int, code, message string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s</Message></Error>", code, message)
}

// describe prints all that boto3 can learn of the objects in $KEYS, a line each.
const describe = `py "
for key in '$KEYS'.split():
    at = dict(Bucket='$B', Key=key); o = s3.head_object(**at)
    assert s3.get_object(**at)['Body'].read() == open('f', 'rb').read()
    print([(k, v) for k, v in sorted(o.items()) if k not in ('ResponseMetadata', 'LastModified', 'ETag', 'VersionId', 'Metadata', 'ContentType')],
        o['Metadata'].get('k'), sorted(map(str, s3.get_object_tagging(**at)['TagSet'])),
        sorted(str(g['Grantee'].get('URI')) + g['Permission'] for g in s3.get_object_acl(**at)['Grants']))"`

func TestAMoveKeepsEverything(t *testing.T) {
	const common = `Tagging='a=b%20c&d=e%2B', CacheControl='no-cache', ContentLanguage='de', Metadata={'k': 'v'}`
	for _, c := range []struct {
		name, before, with, after string
		kind                      cloudtest.Kind
	}{
		{name: "KMS", kind: cloudtest.MinIO, with: `ServerSideEncryption='aws:kms', SSEKMSKeyId='test-key', StorageClass='REDUCED_REDUNDANCY'`},
		{name: "AES256", kind: cloudtest.MinIOVersioned, with: `ServerSideEncryption='AES256'`},
		{
			name: "locked", kind: cloudtest.MinIO,
			before: `s3.delete_bucket(Bucket='$B'); s3.create_bucket(Bucket='$B', ObjectLockEnabledForBucket=True)`,
			after: `s3.put_object_legal_hold(**at, LegalHold={'Status': 'ON'}); ` +
				`s3.put_object_retention(**at, Retention={'Mode': 'GOVERNANCE', 'RetainUntilDate': '2099-01-01T00:00:00Z'})`,
		},
		{name: "public", kind: cloudtest.SeaweedFS, with: `StorageClass='STANDARD_IA'`, after: `s3.put_object_acl(**at, ACL='public-read')`},
	} {
		for _, size := range []int{10, 9 * mebibyte} {
			t.Run(fmt.Sprint(c.name, size), func(t *testing.T) {
				target, data := cloudtest.New(t, c.kind), storetest.Random(size)
				want := target.Shell(t, data, fmt.Sprintf("py \"\n%s\nat = dict(Bucket='$B', Key='f')\ns3.upload_file('f', '$B', 'f', dict(%s, %s))\n%s\"; KEYS=f; %s",
					c.before, common, c.with, c.after, describe))
				s, dir := connect(t, target, nil), "/"+target.Bucket
				ctx, told := listen(t)
				for _, name := range []string{"/moved", "/timed", "/typed"} {
					_, err := s.CopyForMove(ctx, dir+"/f", dir+name, client.Entry{})
					must(t, err)
				}
				must(t, s.SetModTime(ctx, dir+"/timed", storetest.ModTime))
				must(t, s.SetContentType(ctx, dir+"/typed", "video/mp4"))
				_, err := s.Copy(ctx, dir+"/f", dir+"/copy", client.Entry{})
				must(t, err)
				got := target.Shell(t, data, "KEYS='moved timed typed copy';"+describe)
				copied, ok := strings.CutPrefix(got, strings.Repeat(want, 3))
				if !ok || told() != "" {
					t.Fatalf("the original has\n%sand the others\n%s%s", want, got, told())
				}
				if !strings.Contains(copied, "'e+'") || strings.Contains(copied, "Encryption") != strings.Contains(want, "Encryption") ||
					strings.Contains(copied, "Lock") {
					t.Errorf("the plain copy has %s", copied)
				}
			})
		}
	}
}

func TestALossIsToldFirst(t *testing.T) {
	target, data := cloudtest.New(t, cloudtest.MinIOFewRights), storetest.Random(9*mebibyte)
	target.Owner(t).Shell(t, data, `py "s3.upload_file('f', '$B', 'f', {'Tagging': 'a=b'}); s3.upload_file('f', '$B', 'bare')"`)
	ctx, told := listen(t)
	s, dir := connect(t, target, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/f") && r.Method == http.MethodPost || strings.HasSuffix(r.URL.Path, "/g") && !strings.Contains(told(), "tags") {
			t.Errorf("%s %s came with no warning", r.Method, r.URL)
		}
		pass.ServeHTTP(w, r)
	}), "/"+target.Bucket
	must(t, s.SetModTime(ctx, dir+"/bare", storetest.ModTime))
	if err := s.SetModTime(ctx, dir+"/f", storetest.ModTime); !errors.Is(err, client.ErrUnsupported) || told() != "" {
		t.Errorf("setting the time gives %v %s", err, told())
	}
	_, err := s.CopyForMove(ctx, dir+"/f", dir+"/g", client.Entry{})
	must(t, err)
}

func TestALockThatTheOtherBucketCannotHold(t *testing.T) {
	from, to := cloudtest.New(t, cloudtest.MinIO), cloudtest.New(t, cloudtest.MinIO)
	from.Shell(t, nil, `py "s3.delete_bucket(Bucket='$B'); s3.create_bucket(Bucket='$B', ObjectLockEnabledForBucket=True)
s3.put_object(Bucket='$B', Key='f', Body=b'x', Tagging='a=b', ObjectLockLegalHoldStatus='ON')"`)
	ctx, told := listen(t)
	_, err := connect(t, from, nil).CopyForMove(ctx, "/"+from.Bucket+"/f", "/"+to.Bucket+"/f", client.Entry{})
	if must(t, err); !strings.Contains(told(), "legal hold") || strings.Contains(told(), "tags") {
		t.Errorf("the warnings are %q", told())
	}
}

func TestAnArchivedObjectKeepsItsTime(t *testing.T) {
	target := cloudtest.New(t, cloudtest.SeaweedFS)
	s, path := connect(t, target, nil, func(c *Config) { c.StorageClass = "GLACIER" }), "/"+target.Bucket+"/f"
	storetest.Write(t, s, path, []byte("cold"))
	if err := s.SetModTime(t.Context(), path, storetest.ModTime.AddDate(1, 0, 0)); !errors.Is(err, client.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
	cloudtest.WantFile(t, s, path, []byte("cold"))
}

func TestLargeCopiesOnEveryServer(t *testing.T) {
	cloudtest.Each(t, cloudtest.S3Kinds, func(t *testing.T, target cloudtest.Target) {
		var refused, sent atomic.Int64
		s := connect(t, target, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			copiesPart := r.Header.Get(copySourceHeader) != "" && r.URL.Query().Has("partNumber")
			if copiesPart && sent.Add(1) == 2 {
				refused.Add(1)
				refuse(w, http.StatusServiceUnavailable, "SlowDown", "")
				return
			}
			pass.ServeHTTP(w, r)
		})
		dir, data := "/"+target.Bucket, storetest.Random(11*mebibyte)
		cloudtest.WriteLarge(t, s, dir+"/f", data, minPartSize)
		ctx, told := listen(t)
		_, err := s.CopyForMove(ctx, dir+"/f", dir+"/g", client.Entry{})
		if must(t, err); sent.Load() != 4*refused.Load() || told() != "" {
			t.Errorf("three parts took %d requests. %s", sent.Load(), told())
		}
		must(t, s.SetContentType(ctx, dir+"/g", "video/mp4"))
		if err := verdict(t, s, dir+"/g", data); err != nil && target.Kind != cloudtest.MinIOKMS {
			t.Error(err)
		}
		target.Shell(t, data, `rclone cat r:$B/g | cmp - f`)
	})
}

func TestCopyIntoAndOutOfDefaultKMS(t *testing.T) {
	plain, kms, data := cloudtest.New(t, cloudtest.MinIO), cloudtest.New(t, cloudtest.MinIOKMS), storetest.Random(6*mebibyte)
	s, a, b := connect(t, plain, nil), "/"+plain.Bucket, "/"+kms.Bucket
	cloudtest.WriteLarge(t, s, a+"/f", data, minPartSize)
	for _, leg := range [][2]string{{a + "/f", b + "/f"}, {b + "/f", a + "/g"}} {
		_, err := s.Copy(t.Context(), leg[0], leg[1], client.Entry{})
		must(t, err)
	}
	if got := plain.Shell(t, data, "KEYS=g;"+describe); !strings.Contains(got, "aws:kms") {
		t.Errorf("the copy has %s", got)
	}
}

func TestSettingsOfNewObjects(t *testing.T) {
	target, data := cloudtest.New(t, cloudtest.MinIOFewRights), storetest.Random(6*mebibyte)
	s, dir := connect(t, target, nil, func(c *Config) {
		c.StorageClass, c.KMSKey = "REDUCED_REDUNDANCY", cloudtest.Env(t, "TEST_MINIO_KMS_KEY")
	}), "/"+target.Bucket
	storetest.Write(t, s, dir+"/put", data)
	cloudtest.WriteLarge(t, s, dir+"/joined", data, minPartSize)
	storetest.Write(t, connect(t, target, nil), dir+"/plain", data)
	_, err := s.Copy(t.Context(), dir+"/plain", dir+"/copied", client.Entry{})
	must(t, err)
	got := target.Owner(t).Shell(t, data, "KEYS='put joined copied';"+describe)
	if strings.Count(got, "'aws:kms'") != 3 || strings.Count(got, "REDUCED_REDUNDANCY") != 3 {
		t.Errorf("the objects have\n%s", got)
	}
	for _, bad := range []Config{{Encryption: "rot13"}, {Encryption: "AES256", KMSKey: "k"}, {StorageClass: "a\nb"}, {URL: "http://127.0.0.1", VirtualHost: true}} {
		bad.Anonymous = true
		if _, err := New(bad); err == nil {
			t.Errorf("%+v is taken", bad)
		}
	}
}

func TestAWrongPartFailsTheCopy(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIO)
	s, dir := connect(t, target, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Header.Get(copySourceHeader) != "" {
			fmt.Fprintf(w, "<CopyPartResult><ETag>%s</ETag></CopyPartResult>", emptyMD5)
			return
		}
		pass.ServeHTTP(w, r)
	}), "/"+target.Bucket
	cloudtest.WriteLarge(t, s, dir+"/f", []byte("content"), minPartSize)
	if _, err := s.Copy(t.Context(), dir+"/f", dir+"/g", client.Entry{}); err == nil || !strings.Contains(err.Error(), "differs") {
		t.Errorf("got %v", err)
	}
}
