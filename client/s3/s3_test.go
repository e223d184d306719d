package s3

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"

	"ferry/client"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

var must = cloudtest.Must

func open(t *testing.T, change func(*Config, *Keys)) *Store {
	keys := Keys{ID: cloudtest.Env(t, "TEST_S3_KEY_ID"), Secret: cloudtest.Env(t, "TEST_S3_SECRET")}
	config := Config{URL: cloudtest.Env(t, "TEST_S3_URL"), Keys: func(context.Context) (Keys, error) { return keys, nil }}
	if change != nil {
		change(&config, &keys)
	}
	s, err := New(config)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// connect opens a target, through handle if that is not nil.
func connect(t *testing.T, target cloudtest.Target, handle handler, changes ...func(*Config)) *Store {
	return open(t, func(config *Config, keys *Keys) {
		*keys = Keys{ID: target.User, Secret: target.Secret, SessionToken: target.Token}
		if config.URL = target.URL; handle != nil {
			config.URL = cloudtest.Proxy(t, target.URL, handle)
		}
		for _, change := range changes {
			change(config)
		}
	})
}

type handler = func(http.ResponseWriter, *http.Request, http.Handler)

func TestSuite(t *testing.T) {
	lacks := map[cloudtest.Kind][]storetest.Lack{
		cloudtest.MinIOFewRights: {storetest.UploadRights},
		cloudtest.MinIOKMS:       {storetest.ListedMD5s},
		cloudtest.SeaweedFS:      {storetest.Backslashes},
		cloudtest.RcloneS3:       {storetest.EmptyFolders, storetest.TwoSpellings, storetest.UploadTimes},
	}
	cloudtest.Each(t, cloudtest.S3Kinds, func(t *testing.T, target cloudtest.Target) {
		storetest.Run(t, connect(t, target, nil), "/"+target.Bucket, lacks[target.Kind]...)
	})
}

func TestLargeObjectsOfEachTool(t *testing.T) {
	for tool, script := range map[string]string{
		"ferry":   "",
		"boto3":   `py "s3.upload_file('f', '%s', 'f', {'Metadata': {'mtime': '1617602828'}})"`,
		"rclone":  "rclone copy --s3-upload-cutoff 5M f s3:%s",
		"dynamic": "ST_USER=$TEST_S3_KEY_ID swift upload -S 6M %s f", // its ETag looks like an MD5
	} {
		t.Run(tool, func(t *testing.T) {
			s, bucket := open(t, nil), cloudtest.Reserve(t)
			ctx, dir, data := t.Context(), "/"+bucket, storetest.Random(11*mebibyte)
			must(t, s.Mkdir(ctx, dir))
			if script == "" {
				cloudtest.WriteLarge(t, s, dir+"/f", data, 7*mebibyte)
			} else {
				cloudtest.Shell(t, data, fmt.Sprintf(script, bucket))
			}
			if tool != "dynamic" {
				cloudtest.WantFile(t, s, dir+"/f", data)
			} else if err := verdict(t, s, dir+"/f", data); !errors.Is(err, client.ErrUnsupported) {
				t.Errorf("an ETag that proves nothing gives %v", err)
			}
			_, err := s.Copy(ctx, dir+"/f", dir+"/copy", client.Entry{})
			must(t, errors.Join(err, s.SetContentType(ctx, dir+"/copy", "video/mp4"), s.Remove(ctx, dir+"/f")))
			if entry := cloudtest.WantFile(t, s, dir+"/copy", data); entry.ContentType != "video/mp4" {
				t.Errorf("the type is %q", entry.ContentType)
			}
			cloudtest.Shell(t, data, fmt.Sprintf(`py "s3.download_file('%[1]s', 'copy', 'b')"; rclone copyto s3:%[1]s/copy r
				cmp f b; cmp f r; [ $(stat -c %%Y f) = $(stat -c %%Y r) ]`, bucket))
			must(t, errors.Join(s.Remove(ctx, dir+"/copy"), s.Remove(ctx, dir)))
		})
	}
}

func TestAChecksumDoesNotOutliveItsContent(t *testing.T) {
	s, bucket := open(t, nil), cloudtest.Reserve(t)
	storetest.Write(t, s, "/"+bucket+"/f", []byte("old"))
	before := cloudtest.WantFile(t, s, "/"+bucket+"/f", []byte("old"))
	cloudtest.Shell(t, nil, fmt.Sprintf(`py "at = dict(Bucket='%s', Key='f'); s3.put_object(Body=b'new', Metadata=s3.head_object(**at)['Metadata'], **at)"`, bucket))
	if after := cloudtest.WantFile(t, s, "/"+bucket+"/f", []byte("new")); before.SHA256 == "" || after.SHA256 != "" || after.Version == before.Version {
		t.Errorf("before: %+v, after: %+v", before, after)
	}
}

func TestLogins(t *testing.T) {
	wrong := open(t, func(_ *Config, keys *Keys) { keys.Secret = "wrong" })
	if _, err := wrong.Stat(t.Context(), "/bucket/file"); !errors.Is(err, client.ErrLogin) {
		t.Errorf("a wrong secret gives %v", err)
	}
	elsewhere := open(t, func(config *Config, keys *Keys) {
		config.Region, keys.SessionToken = "eu-west-1", "token"
		config.URL = cloudtest.Proxy(t, config.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if r.Header.Get("X-Amz-Security-Token") != "token" {
				t.Error("the session token was not sent")
			}
			pass.ServeHTTP(w, r)
		})
	})
	storetest.Write(t, elsewhere, "/"+cloudtest.Reserve(t)+"/f", []byte("the server names its region"))
}

func behind(t *testing.T, handle func(http.ResponseWriter, *http.Request, http.Handler)) *Store {
	return open(t, func(config *Config, _ *Keys) { config.URL = cloudtest.Proxy(t, config.URL, handle) })
}

func isJoin(r *http.Request) bool {
	return r.Method == http.MethodPost && r.URL.Query().Has("uploadId")
}

func TestAbortWaitsForACancelledJoin(t *testing.T) {
	dir := "/" + cloudtest.Reserve(t)
	must(t, open(t, nil).Mkdir(t.Context(), dir))
	cloudtest.AbortDuringJoin(t, dir+"/f", func(handle func(http.ResponseWriter, *http.Request, http.Handler)) cloudtest.Store {
		return behind(t, handle)
	}, isJoin)
}

func TestACopyKeepsItsPartsIfTheJoinMayBeRunning(t *testing.T) {
	s, path := open(t, nil), "/"+cloudtest.Reserve(t)
	must(t, s.Mkdir(t.Context(), path))
	cloudtest.WriteLarge(t, s, path+"/f", []byte("the only copy"), minPartSize)
	impatient := behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		switch {
		case isJoin(r):
			w.WriteHeader(http.StatusGatewayTimeout)
		case r.Method == http.MethodDelete:
			t.Error("the parts were removed")
		default:
			pass.ServeHTTP(w, r)
		}
	})
	if err := impatient.SetContentType(t.Context(), path+"/f", "video/mp4"); !errors.Is(err, client.ErrTemporary) {
		t.Errorf("got %v", err)
	}
}

func TestAbortSparesAFileWhoseUploadSwiftStillLists(t *testing.T) {
	s, bucket, data := open(t, nil), cloudtest.Reserve(t), storetest.Random(1000)
	must(t, s.Mkdir(t.Context(), "/"+bucket))
	id, file := cloudtest.SendPieces(t, s, "/"+bucket+"/f", data, minPartSize)
	swift := func(command string) {
		cloudtest.Shell(t, nil, fmt.Sprintf("export ST_USER=$TEST_S3_KEY_ID; bucket=%s; parts=$bucket+segments marker=f/%s; %s", bucket, id.ID, command))
	}
	swift("swift copy -d /$bucket/saved $parts $marker")
	_, err := s.Finish(t.Context(), id, file)
	must(t, err)
	swift("swift copy -d /$parts/$marker $bucket saved") // as if the server had failed to delete it
	must(t, s.Abort(t.Context(), id))
	cloudtest.WantFile(t, s, id.Path, data)
	swift("! swift stat $parts $marker")
}
