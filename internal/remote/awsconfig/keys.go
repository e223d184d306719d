package awsconfig

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"ferry/internal/base/secretcmd"
	"ferry/internal/base/textfile"
)

// Login gets the keys of a profile. It is for one caller at a time.
type Login struct {
	Profile string // "" leaves it to the variables
	CAFile  string // in place of the profile's
	Code    func(ctx context.Context, device string) (string, error)

	// Cache keeps the keys of a role that needs a code, between runs.
	Cache interface {
		Load() []byte
		Save(value []byte)
	}

	given string // the last key, which a caller that asks again has no more use for
}

// Keys reads the files each time, since other tools renew what is in them. The
// secret is empty if the user has given only a key's id.
func (l *Login) Keys(ctx context.Context) (aws.Credentials, error) {
	p, err := Load(l.Profile)
	if err != nil {
		return aws.Credentials{}, err
	}
	keys := variableKeys()
	if p.explicit || keys.AccessKeyID == "" {
		keys, err = chain{Login: l, top: p}.keys(ctx, p)
	}
	l.given = keys.AccessKeyID
	return keys, err
}

// StoredKeys returns the keys with this id, if the variables or the profile hold them.
func StoredKeys(profile, id string) aws.Credentials {
	if keys := variableKeys(); profile == "" && keys.AccessKeyID == id {
		return keys
	}
	if p, err := Load(profile); err == nil && p.values.keys().AccessKeyID == id {
		return p.values.keys()
	}
	return aws.Credentials{}
}

func variableKeys() aws.Credentials {
	values := section{}
	for _, key := range []string{"aws_access_key_id", "aws_secret_access_key", "aws_security_token", "aws_session_token"} {
		values[key] = os.Getenv(strings.ToUpper(key))
	}
	return values.keys()
}

func (s section) keys() aws.Credentials {
	return aws.Credentials{
		AccessKeyID: s["aws_access_key_id"], SecretAccessKey: s["aws_secret_access_key"],
		SessionToken: cmp.Or(s["aws_security_token"], s["aws_session_token"]),
	}
}

// chain is one search for keys, through the profiles that roles lead to.
type chain struct {
	*Login
	top   Profile  // its addresses, region and authorities hold for every step
	roles []string // the profiles on the way here
}

// keys takes the first source that the profile has, in botocore's order.
func (c chain) keys(ctx context.Context, p Profile) (aws.Credentials, error) {
	v, stored := p.values, inherit(p.credentials, p.name).keys()
	isSource := len(c.roles) > 0
	switch {
	case v["role_arn"] != "" && v["web_identity_token_file"] == "" && (!isSource || v.keys().AccessKeyID == ""):
		return c.assumeRole(ctx, p)
	case v["web_identity_token_file"] != "", !p.explicit && os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "":
		return c.webIdentity(ctx, p)
	case v["sso_account_id"]+v["sso_role_name"] != "":
		return c.signOn(ctx, p)
	case stored.AccessKeyID != "":
		return stored, nil
	case v["login_session"] != "":
		return c.consoleLogin(ctx, p)
	case v["credential_process"] != "":
		return processKeys(ctx, p)
	case v.keys().AccessKeyID != "":
		return v.keys(), nil
	case isSource:
		return aws.Credentials{}, fmt.Errorf("the source_profile %q has no keys", p.name)
	case os.Getenv("AWS_CREDENTIAL_FILE") != "":
		return aws.Credentials{}, errors.New("ferry does not read AWS_CREDENTIAL_FILE; put its keys in ~/.aws/credentials")
	}
	if keys, err := botoKeys(); err != nil || keys.AccessKeyID != "" {
		return keys, err
	}
	if inContainer() {
		return c.containerRole(ctx)
	}
	return c.instanceRole(ctx)
}

func (c chain) sourceKeys(ctx context.Context, p Profile) (none aws.Credentials, _ error) {
	name, source := p.values["source_profile"], strings.ToLower(p.values["credential_source"])
	switch {
	case (name == "") == (source == ""):
		return none, fmt.Errorf("the role of the AWS profile %q needs either source_profile or credential_source", p.name)
	case source == "environment" && variableKeys().AccessKeyID != "":
		return variableKeys(), nil
	case source == "ecscontainer" && inContainer():
		return c.containerRole(ctx)
	case source == "ec2instancemetadata":
		return c.instanceRole(ctx)
	case source != "":
		return none, fmt.Errorf("credential_source %.40q of the AWS profile %q gives no keys here", p.values["credential_source"], p.name)
	case slices.Contains(c.roles, p.name):
		return none, fmt.Errorf("source_profile leads in a circle from the AWS profile %q", p.name)
	}
	next, err := p.other(name)
	if err != nil {
		return none, fmt.Errorf("source_profile: %w", err)
	}
	c.roles = append(c.roles, p.name)
	return c.keys(ctx, next)
}

// processKeys does not use the library's runner, which reads any amount of output
// and shares the terminal that the browser draws on.
func processKeys(ctx context.Context, p Profile) (aws.Credentials, error) {
	setting := fmt.Sprintf("credential_process of the AWS profile %q", p.name)
	out, err := secretcmd.Output(ctx, setting, p.values["credential_process"])
	if err != nil {
		return aws.Credentials{}, err
	}
	var reply processcreds.CredentialProcessResponse
	if json.Unmarshal([]byte(out), &reply) != nil || reply.Version != 1 || reply.AccessKeyID == "" || reply.SecretAccessKey == "" {
		return aws.Credentials{}, fmt.Errorf("%s did not print JSON with Version 1, AccessKeyId and SecretAccessKey", setting)
	}
	return aws.Credentials{
		AccessKeyID: reply.AccessKeyID, SecretAccessKey: reply.SecretAccessKey, SessionToken: reply.SessionToken, Expires: aws.ToTime(reply.Expiration),
	}, nil
}

// botoKeys reads the files of the first boto, which botocore still does.
func botoKeys() (aws.Credentials, error) {
	for _, usual := range []string{"/etc/boto.cfg", "~/.boto"} {
		file, err := readFile(filePath("BOTO_CONFIG", usual))
		if keys := file["Credentials"].keys(); err != nil || keys.AccessKeyID != "" {
			return keys, err
		}
	}
	return aws.Credentials{}, nil
}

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
