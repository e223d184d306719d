package e2e

import (
	"crypto/sha1"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"strings"
	"testing"
	"time"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/ptytest"
)

var credentialScope = regexp.MustCompile(`Credential=([^/]*)/\d+/([^/]*)/`)

// serveAmazon gives keys whose id tells how they were got.
func serveAmazon(s *standIn, w http.ResponseWriter, r *http.Request) {
	signer, region, expires := "nobody", "", time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	if scope := credentialScope.FindStringSubmatch(r.Header.Get("Authorization")); scope != nil {
		signer, region = scope[1], scope[2]
	}
	action := r.PostFormValue("Action")
	switch {
	case action != "":
		id := path.Base(r.PostFormValue("RoleArn")) + "-by-" + signer + r.PostFormValue("ExternalId") + r.PostFormValue("TokenCode") + r.PostFormValue("WebIdentityToken")
		fmt.Fprintf(w, `<%[1]sResponse><%[1]sResult><Credentials><AccessKeyId>%s</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>
<Expiration>%s</Expiration></Credentials></%[1]sResult></%[1]sResponse>`, action, id, expires)
	case strings.HasSuffix(r.URL.Path, "/federation/credentials"):
		fmt.Fprintf(w, `{"roleCredentials": {"accessKeyId": "%s-by-%s", "secretAccessKey": "s", "sessionToken": "t", "expiration": %d}}`,
			r.FormValue("role_name"), r.Header.Get("X-Amz-Sso_bearer_token"), time.Now().Add(time.Hour).UnixMilli())
	case r.URL.Path == "/latest/api/token":
		w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "60")
		fmt.Fprint(w, "token")
	case strings.HasSuffix(r.URL.Path, "/security-credentials/"):
		fmt.Fprint(w, "instance")
	case r.URL.Path == "/container", strings.HasSuffix(r.URL.Path, "/security-credentials/instance"):
		fmt.Fprintf(w, `{"Code": "Success", "AccessKeyId": %q, "SecretAccessKey": "s", "Token": "t", "Expiration": %q}`, path.Base(r.URL.Path), expires)
	default:
		s.note("%s", strings.Join(strings.Fields(strings.Join([]string{r.Host + strings.TrimSuffix(r.URL.Path, "/"), signer, region, r.Header.Get("X-Amz-Security-Token")}, " ")), " "))
		fmt.Fprint(w, `<ListBucketResult><Name>bkt</Name><IsTruncated>false</IsTruncated></ListBucketResult>`)
	}
}

func awsKeys(id string) string {
	return "aws_access_key_id = " + id + "\naws_secret_access_key = s\n"
}

func awsFiles(config, credentials string, more ...string) map[string]string {
	files := map[string]string{".aws/config": config, ".aws/credentials": credentials}
	for i := 0; i < len(more); i += 2 {
		files[more[i]] = more[i+1]
	}
	return files
}

const (
	toStandIn = "AWS_ENDPOINT_URL=URL "
	inRegion  = "AWS_DEFAULT_REGION=us-east-1 " // botocore assumes no role without one
	envKeys   = " AWS_ACCESS_KEY_ID=ENV AWS_SECRET_ACCESS_KEY=s"
	aRole     = "role_arn = arn:aws:iam::123456789012:role/admin\n"
)

func TestAWSSettingsAsBotocoreReadsThem(t *testing.T) {
	t.Parallel()
	const (
		process  = `credential_process = echo '{"Version": 1, "AccessKeyId": "PROCESS", "SecretAccessKey": "s"}'` + "\n"
		metadata = "AWS_EC2_METADATA_DISABLED=false AWS_EC2_METADATA_SERVICE_ENDPOINT=URL/"
		signOn   = "[profile work]\nsso_session = corp\nsso_account_id = 1\nsso_role_name = dev\n[sso-session corp]\nsso_start_url = https://corp.test/start\nsso_region = eu-west-1\n"
		services = "[default]\nendpoint_url = URL/general\nservices = mine\n[services mine]\ns3 =\n  endpoint_url = URL/service\n"
	)
	tokenFile := fmt.Sprintf(".aws/sso/cache/%x.json", sha1.Sum([]byte("corp")))
	token := func(year int) string {
		return fmt.Sprintf(`{"accessToken": "sso", "expiresAt": "%d-01-01T00:00:00Z"}`, year)
	}
	three := "[default]\n" + awsKeys("D") + "[a]\n" + awsKeys("A") + "[b]\n" + awsKeys("B")
	for _, c := range []settings{
		{name: "default profile variable", variables: toStandIn + "AWS_DEFAULT_PROFILE=a AWS_PROFILE=b", files: awsFiles("", three), want: "/bkt A us-east-1"},
		{name: "variables before a profile", variables: toStandIn + "AWS_PROFILE=b AWS_SECURITY_TOKEN=old" + envKeys, files: awsFiles("[profile b]\nregion = eu-west-2", three), want: "/bkt ENV eu-west-2 old"},
		{name: "upper case, indents and colons", variables: toStandIn, files: awsFiles("", "[default] # mine\n  AWS_ACCESS_KEY_ID: UP\n  AWS_SECRET_ACCESS_KEY=s\n  aws_session_token = \"a #b\"\n"), want: `/bkt UP us-east-1 "a #b"`},
		{name: "quoted name and DEFAULT", variables: toStandIn + "AWS_PROFILE=a", files: awsFiles("[DEFAULT]\nregion = eu-west-3\n[profile \"a\"]\n"+awsKeys("Q"), ""), want: "/bkt Q eu-west-3"},
		{name: "two regions", variables: toStandIn + "AWS_REGION=eu-west-1 AWS_DEFAULT_REGION=eu-west-2" + envKeys, want: "/bkt ENV eu-west-2"},
		{name: "services", variables: envKeys, files: awsFiles(services, ""), want: "/service/bkt ENV us-east-1"},
		{name: "variable before services", variables: "AWS_ENDPOINT_URL=URL/variable" + envKeys, files: awsFiles(services, ""), want: "/variable/bkt ENV us-east-1"},
		{name: "virtual host", variables: envKeys, files: awsFiles("[default]\nendpoint_url = http://s3.test\ns3 =\n  addressing_style = virtual\n", ""), want: "bkt.s3.test ENV us-east-1"},
		{name: "process before config keys", variables: toStandIn, files: awsFiles("[default]\n"+process+awsKeys("C"), ""), want: "/bkt PROCESS us-east-1"},
		{name: "role from its own keys", variables: inRegion + toStandIn, files: awsFiles("[default]\nsource_profile = default\nexternal_id = ext\n"+aRole, three), want: "/bkt admin-by-Dext us-east-1 t"},
		{name: "role from a role", variables: inRegion, files: awsFiles("[default]\nendpoint_url = URL\nsource_profile = hop\n"+aRole+"[profile hop]\nsource_profile = p\n"+aRole+"[profile p]\n"+process, ""), want: "/bkt admin-by-admin-by-PROCESS us-east-1 t"},
		{name: "web identity", variables: toStandIn + "AWS_WEB_IDENTITY_TOKEN_FILE=$HOME/jwt AWS_ROLE_ARN=arn:aws:iam::123456789012:role/pod", files: awsFiles("", three, "jwt", "-jwt"), want: "/bkt pod-by-nobody-jwt us-east-1 t"},
		{name: "sign-on before stored keys", variables: toStandIn + "AWS_PROFILE=work", files: awsFiles(signOn, "[work]\n"+awsKeys("W"), tokenFile, token(2999)), want: "/bkt dev-by-sso us-east-1 t"},
		{name: "container", variables: toStandIn + "AWS_CONTAINER_CREDENTIALS_FULL_URI=URL/container", want: "/bkt container us-east-1 t"},
		{name: "instance", variables: toStandIn + metadata, want: "/bkt instance us-east-1 t"},
		{name: "role from the instance", variables: inRegion + toStandIn + metadata, files: awsFiles("[default]\ncredential_source = Ec2InstanceMetadata\n"+aRole, ""), want: "/bkt admin-by-instance us-east-1 t"},
		{name: "boto", variables: toStandIn, files: map[string]string{".boto": "[Credentials]\n" + awsKeys("BOTO")}, want: "/bkt BOTO us-east-1"},

		{name: "expired sign-on", variables: toStandIn + "AWS_PROFILE=work", files: awsFiles(signOn, "", tokenFile, token(2001)), refusal: "`aws sso login --profile work`"},
		{name: "no keys", variables: toStandIn, refusal: "no access key"},
		{name: "unknown profile", variables: toStandIn + "AWS_PROFILE=work" + envKeys, files: awsFiles("[work]\n", ""), refusal: "write [profile work]"},
		{name: "unknown services", variables: envKeys, files: awsFiles("[default]\nservices = gone\n", ""), refusal: `services "gone"`},
		{name: "circle", variables: toStandIn, files: awsFiles("[default]\nsource_profile = default\n"+aRole, ""), refusal: "circle"},
		{name: "FIPS", variables: "AWS_USE_FIPS_ENDPOINT=true" + envKeys, refusal: "use_fips_endpoint"},
		{name: "twice", variables: toStandIn, files: awsFiles("", three+"[a]\n"), refusal: "credentials:10: this section is given twice"},
		{name: "code without a terminal", variables: toStandIn, files: awsFiles("[default]\nsource_profile = a\nmfa_serial = phone\n"+aRole, three), refusal: "run ferry on a terminal"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			judge := []string{"/usr/bin/python3", "-c", "import sys; sys.path.insert(0, sys.argv[1]); import botocore.session as s\n" +
				"s.Session().create_client('s3').list_objects_v2(Bucket='bkt')", currentTool("..")}
			newStandIn(t, serveAmazon).compare(t, c, judge, []string{"ls", "s3://bkt/"})
		})
	}
}

func TestARemoteNamedS3KeepsItsMeaning(t *testing.T) {
	newStandIn(t, serveAmazon).compare(t, settings{variables: toStandIn + envKeys, ferryOnly: true, want: "bkt.s3.test nobody"}, nil,
		strings.Fields("remote add s3 --type s3 --url http://s3.test --anonymous --virtual-host"), []string{"ls", "s3://bkt/"})
}

func TestARoleAsksForItsCodeOnce(t *testing.T) {
	amazon := newStandIn(t, serveAmazon)
	h := amazon.home(t, settings{variables: toStandIn, files: awsFiles("[default]\nsource_profile = a\nmfa_serial = my-phone\n"+aRole, "[a]\n"+awsKeys("A"))})
	terminal := ptytest.Start(t, h.command("ls", "s3://bkt"), 100, 24)
	terminal.See("MFA code for my-phone")
	terminal.Type("123 456\r")
	status := terminal.Exit()
	h.must(t, "ls", "s3://bkt")
	if got := amazon.take(); status != 0 || got != "/bkt admin-by-A123456 us-east-1 t" {
		t.Errorf("exit status %d, after %q", status, got)
	}
}

func TestKeysAreRenewedDuringAJob(t *testing.T) {
	t.Parallel()
	amazon := newStandIn(t, func(s *standIn, w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.Header.Get("Authorization"), "=KEY1/") {
			time.Sleep(2 * time.Second) // the first keys' life
		}
		serveAmazon(s, w, r)
	})
	h := amazon.home(t, settings{variables: toStandIn, files: awsFiles("[default]\ncredential_process = sh $HOME/keys\n", "", "keys", `echo >>$HOME/runs; n=$(($(wc -l <$HOME/runs)))
printf '{"Version": 1, "AccessKeyId": "KEY%d", "SecretAccessKey": "s", "Expiration": "%s"}' $n $(date -u -d "+$((n*n*n*2)) seconds" +%FT%TZ)`)})
	h.must(t, "cp", "-r", "s3://bkt", "copy")
	if got := amazon.take(); !strings.HasPrefix(got, "/bkt KEY1") || !strings.HasSuffix(got, "KEY2 us-east-1") {
		t.Errorf("the requests were %q", got)
	}
}

func TestARoleAndTheS3KeysOnMinIO(t *testing.T) {
	target, h := cloudtest.New(t, cloudtest.MinIO), newHome(t)
	h.place(t, ".aws/config", []byte("[default]\nsource_profile = own\nendpoint_url = "+target.URL+"\n"+aRole))
	h.place(t, ".aws/credentials", []byte("[own]\naws_access_key_id = "+target.User+"\naws_secret_access_key = "+target.Secret))
	h.place(t, "f", []byte("by a role"))
	h.must(t, "cp", "f", "s3://"+target.Bucket+"/plain")
	key := cloudtest.Env(t, "TEST_MINIO_KMS_KEY")
	h.must(t, "remote", "add", "cold", "--type=s3", "--storage-class=reduced_redundancy", "--kms-key", key)
	h.must(t, "cp", "f", "cold:/"+target.Bucket+"/cold")
	got := target.Shell(t, nil, `rclone cat r:$B/plain; py "o = s3.head_object(Bucket='$B', Key='cold'); print('', o['StorageClass'], o['ServerSideEncryption'], o['SSEKMSKeyId'])"`)
	if !strings.HasPrefix(got, "by a role REDUCED_REDUNDANCY aws:kms ") || !strings.Contains(got, key) {
		t.Errorf("other clients read %q", got)
	}
}
