package cloudtest

import (
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

// Kind is a server and the way that a bucket on it is set up.
type Kind string

// The kinds that speak S3.
const (
	SwiftS3        Kind = "swift-s3"
	MinIO          Kind = "minio"
	MinIOVersioned Kind = "minio-versioned"
	MinIOKMS       Kind = "minio-kms"        // the bucket encrypts by default
	MinIOFewRights Kind = "minio-few-rights" // ListBucket, GetObject, PutObject and DeleteObject on one bucket
	SeaweedFS      Kind = "seaweedfs"
	RcloneS3       Kind = "rclone-serve"
)

// The kinds that speak Swift, with the v1 login.
const (
	Swift          Kind = "swift"
	SwiftVersioned Kind = "swift-versioned" // X-Versions-Enabled
	SwiftArchived  Kind = "swift-archived"  // X-Versions-Location, which is the container's name with "-old"
)

// The matrix.
var (
	S3Kinds    = []Kind{SwiftS3, MinIO, MinIOVersioned, MinIOKMS, MinIOFewRights, SeaweedFS, RcloneS3}
	SwiftKinds = []Kind{Swift, SwiftVersioned, SwiftArchived}
)

// Target is a bucket or a container that no other test has, and a login for it.
type Target struct {
	Kind   Kind
	URL    string // for Swift, that of the v1 login
	User   string // for S3, the key ID
	Secret string
	Token  string // the session token of temporary S3 keys
	Bucket string

	owner string // the user who made the bucket
}

// IsSwift tells the Swift protocol from S3.
func (k Kind) IsSwift() bool { return k == Swift || k == SwiftVersioned || k == SwiftArchived }

// Each runs test as a subtest for each kind, on a new target.
func Each(t *testing.T, kinds []Kind, test func(*testing.T, Target)) {
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) { test(t, New(t, kind)) })
	}
}

// New makes an empty bucket or container of a kind.
func New(t testing.TB, kind Kind) Target {
	t.Helper()
	return create(t, account(t, kind))
}

// NewQuiet is like [New], but puts a Swift container in an account that few tests
// use. Before it frees segments, ferry reads every manifest of the account.
func NewQuiet(t testing.TB, kind Kind) Target {
	t.Helper()
	need(t, "TEST_TOOLS")
	owner := account(t, kind)
	if kind.IsSwift() {
		owner.User = Env(t, "TEST_V1_QUIET_USER")
	}
	return create(t, owner)
}

func create(t testing.TB, target Target) Target {
	t.Helper()
	target.Bucket, target.owner = Name(), target.User
	target.removeAtEnd(t)
	switch target.Kind {
	case Swift:
		target.putContainer(t, target.Bucket, nil)
	case SwiftVersioned:
		target.putContainer(t, target.Bucket, http.Header{"X-Versions-Enabled": {"true"}})
	case SwiftArchived:
		target.putContainer(t, target.Bucket+"-old", nil)
		target.putContainer(t, target.Bucket, http.Header{"X-Versions-Location": {target.Bucket + "-old"}})
	default:
		target.makeBucket(t)
	}
	if target.Kind == MinIOFewRights {
		return target.WithPolicy(t, Allow(target.Bucket, "*", "ListBucket", "GetObject", "PutObject", "DeleteObject"))
	}
	return target
}

// account returns the login that owns every target of a kind.
func account(t testing.TB, kind Kind) Target {
	t.Helper()
	switch {
	case kind.IsSwift():
		return Target{Kind: kind, URL: Env(t, "TEST_V1_URL"), User: Env(t, "TEST_V1_USER"), Secret: Env(t, "TEST_V1_KEY")}
	case kind == SwiftS3:
		return Target{Kind: kind, URL: Env(t, "TEST_S3_URL"), User: Env(t, "TEST_S3_KEY_ID"), Secret: Env(t, "TEST_S3_SECRET")}
	}
	server, _, _ := strings.Cut(strings.ToUpper(string(kind)), "-")
	need(t, "TEST_"+server+"_URL")
	return Target{Kind: kind, URL: os.Getenv("TEST_" + server + "_URL"), User: Env(t, "TEST_SERVERS_KEY_ID"), Secret: Env(t, "TEST_SERVERS_SECRET")}
}

// Owner returns the same bucket with a login that has every right.
func (target Target) Owner(t testing.TB) Target {
	t.Helper()
	owner := account(t, target.Kind)
	owner.Bucket, owner.owner, owner.User = target.Bucket, target.owner, cmp.Or(target.owner, owner.User)
	return owner
}

func (target Target) makeBucket(t testing.TB) {
	t.Helper()
	put := func(query, body string) { Must(t, target.callS3(http.MethodPut, query, body, http.Header{})) }
	put("", "")
	switch target.Kind {
	case MinIOVersioned:
		put("?versioning", "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>")
	case MinIOKMS:
		put("?encryption", "<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault><SSEAlgorithm>aws:kms</SSEAlgorithm>"+
			"<KMSMasterKeyID>"+Env(t, "TEST_MINIO_KMS_KEY")+"</KMSMasterKeyID></ApplyServerSideEncryptionByDefault></Rule></ServerSideEncryptionConfiguration>")
	}
}

// Allow returns a policy that grants actions, such as "GetObject", on a bucket
// and those of its keys that match a pattern.
func Allow(bucket, keys string, actions ...string) string {
	names, _ := json.Marshal(strings.Fields("s3:" + strings.Join(actions, " s3:")))
	resources, _ := json.Marshal([]string{"arn:aws:s3:::" + bucket, "arn:aws:s3:::" + bucket + "/" + keys})
	return `{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": ` + string(names) + `, "Resource": ` + string(resources) + `}]}`
}

// WithPolicy returns the same MinIO bucket with temporary keys that may do only
// what an IAM policy, in JSON, allows.
func (target Target) WithPolicy(t testing.TB, policy string) Target {
	t.Helper()
	owner := target.Owner(t)
	role, err := credentials.NewSTSAssumeRole(owner.URL, credentials.STSAssumeRoleOptions{
		AccessKey: owner.User, SecretKey: owner.Secret, Policy: policy, DurationSeconds: 12 * 60 * 60,
	})
	Must(t, err)
	keys, err := role.GetWithContext(nil)
	Must(t, err)
	target.User, target.Secret, target.Token = keys.AccessKeyID, keys.SecretAccessKey, keys.SessionToken
	return target
}

// AsGuest returns the same Swift container with the login of a user who may read,
// list and write it, and do nothing else in the account.
func (target Target) AsGuest(t testing.TB) Target {
	t.Helper()
	guest := Env(t, "TEST_V1_GUEST")
	target.Owner(t).putContainer(t, target.Bucket, http.Header{"X-Container-Read": {guest}, "X-Container-Write": {guest}})
	target.User, target.Secret = guest, Env(t, "TEST_V1_GUEST_KEY")
	return target
}

func (target Target) putContainer(t testing.TB, name string, header http.Header) {
	t.Helper()
	Must(t, target.loginToSwift(t)(http.MethodPut, "/"+name, header, nil))
}

// Shell is like the package's [Shell], with $B set to the bucket, a current rclone
// whose remote r: is the target, and either swift or boto3 and s5cmd logged in to it.
func (target Target) Shell(t testing.TB, data []byte, script string) string {
	t.Helper()
	need(t, "TEST_TOOLS")
	env := []string{"PATH=" + os.Getenv("TEST_TOOLS") + ":/usr/bin:/bin", "B=" + target.Bucket}
	if target.Kind.IsSwift() {
		return shell(t, data, script, append(env,
			"ST_AUTH="+target.URL, "ST_USER="+target.User, "ST_KEY="+target.Secret, "RCLONE_CONFIG_R_TYPE=swift",
			"RCLONE_CONFIG_R_AUTH="+target.URL, "RCLONE_CONFIG_R_USER="+target.User, "RCLONE_CONFIG_R_KEY="+target.Secret))
	}
	if target.Kind == MinIOKMS { // or rclone takes the ETag for an MD5
		env = append(env, "RCLONE_CONFIG_R_SERVER_SIDE_ENCRYPTION=aws:kms", "RCLONE_CONFIG_R_SSE_KMS_KEY_ID="+Env(t, "TEST_MINIO_KMS_KEY"))
	}
	provider := map[Kind]string{SwiftS3: "Other", SeaweedFS: "SeaweedFS", RcloneS3: "Rclone"}[target.Kind]
	return shell(t, data, script, append(env,
		"AWS_ACCESS_KEY_ID="+target.User, "AWS_SECRET_ACCESS_KEY="+target.Secret, "AWS_SESSION_TOKEN="+target.Token,
		"AWS_REGION=us-east-1", "S3_ENDPOINT_URL="+target.URL, "RCLONE_CONFIG_R_TYPE=s3", "RCLONE_CONFIG_R_ENV_AUTH=true",
		"RCLONE_CONFIG_R_PROVIDER="+cmp.Or(provider, "Minio"), "RCLONE_CONFIG_R_ENDPOINT="+target.URL, "RCLONE_CONFIG_R_NO_CHECK_BUCKET=true"))
}
