package rcloneconf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ferry/config"
)

func s3(o *options) (none config.Remote, _ error) {
	if o.take("session_token") != "" {
		return none, errors.New("its session_token is temporary; use `ferry remote add` with --session-token-env or --profile")
	}
	if err := o.refuse(
		"sse_customer_algorithm", "sse_customer_key", "sse_customer_key_base64", "shared_credentials_file", "role_arn", "sts_endpoint",
		"ibm_api_key", "v2_auth", "requester_pays", "use_accelerate_endpoint", "use_dual_stack", "directory_bucket", "download_url",
		"versions", "version_at", "encoding",
	); err != nil {
		return none, err
	}
	r := config.Remote{
		Type: config.S3, URL: o.take("endpoint"), Region: o.take("region"),
		Username: o.take("access_key_id"), Secret: config.Secret{Password: o.take("secret_access_key")},
		StorageClass: o.take("storage_class"), Encryption: o.take("server_side_encryption"), KMSKey: o.take("sse_kms_key_id"),
	}
	provider, profile, fromVariables := strings.ToLower(o.take("provider")), o.take("profile"), o.isOn("env_auth")
	r.VirtualHost = isOff(o.take("force_path_style")) || slices.Contains([]string{"alibaba", "huaweiobs", "netease", "tencentcos"}, provider)
	if place := o.take("location_constraint"); place != "" && place != r.Region && (place != "EU" || r.Region != "eu-west-1") {
		return none, errors.New("its location_constraint is not its region, which is where ferry would make buckets")
	}
	switch {
	case r.Password != "" && r.Username == "":
		return none, errors.New("access_key_id is missing")
	case r.URL == "" && provider != "" && provider != "aws":
		return none, fmt.Errorf("endpoint is missing, and ferry has no address for provider %.40q", provider)
	case r.Region == "other-v2-signature":
		return none, errors.New("its region asks for version 2 signatures, which ferry cannot make")
	case r.Username == "" && fromVariables:
		r.Profile = profile
	case r.Username == "" && profile != "":
		return none, errors.New("rclone uses a profile only with env_auth = true, and else signs nothing; add that, or remove profile")
	default:
		r.Anonymous = r.Username == ""
		r.URL = cmp.Or(r.URL, "https://s3.amazonaws.com") // or an endpoint in the AWS files would apply
	}
	if r.URL != "" && !strings.Contains(r.URL, "://") {
		r.URL = "https://" + r.URL
	}
	return r.Normalize(".")
}
