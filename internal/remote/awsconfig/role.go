package awsconfig

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"ferry/internal/base/textfile"
)

const (
	usualRoleSeconds = "3600"
	cacheMargin      = 15 * time.Minute // keys with less time left are not worth starting with
	cacheVersion     = 1
)

type cachedRole struct {
	Version int             `json:"version"`
	Role    string          `json:"role"` // a digest of its settings and of who assumed it
	Keys    aws.Credentials `json:"keys"`
}

func (c chain) assumeRole(ctx context.Context, p Profile) (none aws.Credentials, _ error) {
	v := p.values
	seconds, err := strconv.ParseUint(cmp.Or(v["duration_seconds"], usualRoleSeconds), 10, 31)
	if err != nil {
		return none, fmt.Errorf("duration_seconds of the AWS profile %q is not a number", p.name)
	}
	source, err := c.sourceKeys(ctx, p)
	if err != nil {
		return none, err
	}
	cfg, err := c.library(ctx, nil)
	if err != nil {
		return none, err
	}
	cfg.Credentials = credentials.StaticCredentialsProvider{Value: source}
	address, _ := c.top.endpoint("sts") // the library was given it
	role := fmt.Sprintf("%x", sha256.Sum256(fmt.Appendln(nil, address, source.AccessKeyID, v["role_arn"], v["role_session_name"], v["external_id"], v["mfa_serial"])))
	device, cached := v["mfa_serial"], cachedRole{}
	if device != "" && json.Unmarshal(c.Cache.Load(), &cached) == nil && cached.Version == cacheVersion && cached.Role == role &&
		cached.Keys.AccessKeyID != c.given && time.Until(cached.Keys.Expires) > cacheMargin {
		return cached.Keys, nil
	}
	provider := stscreds.NewAssumeRoleProvider(sts.NewFromConfig(cfg), v["role_arn"], func(o *stscreds.AssumeRoleOptions) {
		o.RoleSessionName, o.Duration = v["role_session_name"], time.Duration(seconds)*time.Second
		if id := v["external_id"]; id != "" {
			o.ExternalID = &id
		}
		if device != "" {
			o.SerialNumber, o.TokenProvider = &device, func() (string, error) { return c.Code(ctx, device) }
		}
	})
	keys, err := retrieve(ctx, provider, fmt.Sprintf("the role of the AWS profile %q was not given", p.name))
	if err == nil && device != "" {
		value, _ := json.Marshal(cachedRole{cacheVersion, role, keys})
		c.Cache.Save(value)
	}
	return keys, err
}

type tokenFile string

func (f tokenFile) GetIdentityToken() ([]byte, error) {
	return textfile.ReadBytes(string(f), textfile.MaxMiB)
}

func (c chain) webIdentity(ctx context.Context, p Profile) (none aws.Credentials, _ error) {
	setting := p.setting
	if p.explicit {
		setting = func(key string) string { return p.values[key] }
	}
	if setting("role_arn") == "" {
		return none, fmt.Errorf("a web identity token needs AWS_ROLE_ARN, or role_arn in the AWS profile %q", p.name)
	}
	cfg, err := c.library(ctx, nil)
	if err != nil {
		return none, err
	}
	provider := stscreds.NewWebIdentityRoleProvider(sts.NewFromConfig(cfg), setting("role_arn"), tokenFile(setting("web_identity_token_file")),
		func(o *stscreds.WebIdentityRoleOptions) { o.RoleSessionName = setting("role_session_name") })
	return retrieve(ctx, provider, "the web identity token gave no role")
}

func inContainer() bool {
	return os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")+os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != ""
}
