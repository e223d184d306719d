package s3

import (
	"errors"
	"net/http"
	"testing"

	"ferry/client"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// inParts uploads f with boto3, in parts of the MiB in $CUT and one for the rest.
const inParts = `py "
at = dict(Bucket='$B', Key='f'); how = dict($HOW); f = open('f', 'rb')
at['UploadId'] = s3.create_multipart_upload(**at, **how)['UploadId']; parts = []
for n, mib in enumerate([$CUT, 99], 1):
    sent = s3.upload_part(**at, **how, PartNumber=n, Body=f.read(mib << 20))
    parts.append({k: v for k, v in sent.items() if k == 'ETag' or k.startswith('Checksum')} | {'PartNumber': n})
s3.complete_multipart_upload(**at, MultipartUpload={'Parts': parts})"`

func verdict(t *testing.T, s *Store, path string, content []byte) error {
	t.Helper()
	check, err := s.Check(t.Context(), path, client.Entry{})
	if err != nil {
		return err
	}
	_, err = check.Write(content)
	must(t, err)
	return check.Verify()
}

func TestAFlippedBitIsFound(t *testing.T) {
	data := storetest.Random(14 * mebibyte)
	flipped := append([]byte{data[0] ^ 1}, data[1:]...)
	const sum = `py "
s3.put_object(Bucket='$B', Key='f', Body=open('f', 'rb').read(), ChecksumAlgorithm='$SUM')"`
	for _, c := range []struct {
		name, script    string
		kind            cloudtest.Kind
		intact, damaged error
	}{
		{"even", "CUT=8;" + inParts, cloudtest.MinIO, nil, client.ErrChecksum},
		{"uneven", "CUT=7,5;" + inParts, cloudtest.MinIO, nil, client.ErrChecksum},
		{"uneven", "CUT=7,5;" + inParts, cloudtest.SeaweedFS, nil, client.ErrChecksum},
		{"large part", "CUT=13;" + inParts, cloudtest.SeaweedFS, nil, client.ErrChecksum},
		{"uneven", "CUT=7,5;" + inParts, cloudtest.RcloneS3, nil, client.ErrChecksum},
		{"guessed", "CUT=8;" + inParts, cloudtest.SwiftS3, nil, client.ErrUnsupported},
		{"uneven", "CUT=7,5;" + inParts, cloudtest.SwiftS3, client.ErrUnsupported, client.ErrUnsupported},
		{"no checksum", "CUT=8;" + inParts, cloudtest.MinIOKMS, client.ErrUnsupported, client.ErrUnsupported},
		{"joined SHA-256", `CUT=7,5; HOW="ChecksumAlgorithm='SHA256'";` + inParts, cloudtest.MinIOKMS, nil, client.ErrChecksum},
		{"CRC-32", "SUM=CRC32;" + sum, cloudtest.MinIOKMS, nil, client.ErrChecksum},
		{"AES256", `py "s3.upload_file('f', '$B', 'f', {'ServerSideEncryption': 'AES256'})"`, cloudtest.MinIO, nil, client.ErrChecksum},
		{"rclone", "rclone copy --s3-upload-cutoff 5M f r:$B", cloudtest.MinIOKMS, nil, client.ErrChecksum},
		{"copied in parts", `py "s3.upload_file('f', '$B', 'g'); s3.copy({'Bucket': '$B', 'Key': 'g'}, '$B', 'f')"`, cloudtest.SeaweedFS, nil, client.ErrChecksum},
	} {
		t.Run(string(c.kind)+" "+c.name, func(t *testing.T) {
			target := cloudtest.New(t, c.kind)
			target.Shell(t, data, c.script)
			s := connect(t, target, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
				if r.Method == http.MethodGet && r.URL.RawQuery == "" {
					t.Error("the check downloads the file")
				}
				pass.ServeHTTP(w, r)
			})
			path := "/" + target.Bucket + "/f"
			if err := verdict(t, s, path, data); !errors.Is(err, c.intact) {
				t.Errorf("the file gives %v, want %v", err, c.intact)
			}
			if err := verdict(t, s, path, flipped); !errors.Is(err, c.damaged) {
				t.Errorf("a flipped bit gives %v, want %v", err, c.damaged)
			}
		})
	}
}

func TestManyPartsAreSampled(t *testing.T) {
	target, data := cloudtest.New(t, cloudtest.MinIO), storetest.Random(fewParts*minPartSize+1)
	s, path := connect(t, target, nil), "/"+target.Bucket+"/f"
	cloudtest.WriteLarge(t, s, path, data, minPartSize)
	must(t, verdict(t, s, path, data))
	data[0]++
	if err := verdict(t, s, path, data); !errors.Is(err, client.ErrChecksum) {
		t.Errorf("got %v", err)
	}
}

// The values are those that the catalogue of CRCs gives for "123456789".
func TestCRCs(t *testing.T) {
	for name, want := range map[string]string{"Crc32c": "\xe3\x06\x92\x83", "Crc64nvme": "\xae\x8b\x14\x86\x0a\x79\x98\x88"} {
		hash := algorithms[name]()
		hash.Write([]byte("123456789"))
		if got := hash.Sum(nil); string(got) != want {
			t.Errorf("%s gives %x", name, got)
		}
	}
}
