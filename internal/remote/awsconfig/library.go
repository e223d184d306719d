package awsconfig

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/aws-sdk-go-v2/credentials/logincreds"
	"github.com/aws/aws-sdk-go-v2/credentials/ssocreds"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	"github.com/aws/aws-sdk-go-v2/service/signin"
	"github.com/aws/aws-sdk-go-v2/service/sso"
	"github.com/aws/aws-sdk-go-v2/service/ssooidc"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"

	"ferry/client"
	"ferry/internal/base/textfile"
)

const (
	requestPatience  = 20 * time.Second
	metadataPatience = 2 * time.Second // off Amazon, nothing answers
)

// library configures Amazon's library for a login with these settings. It takes
// them only from a file, so it gets one that has no secrets and one reading.
func (c chain) library(ctx context.Context, login []string, options ...func(*config.LoadOptions) error) (cfg aws.Config, err error) {
	var settings, services []string
	for _, key := range []string{"ec2_metadata_service_endpoint", "ec2_metadata_service_endpoint_mode", "ec2_metadata_v1_disabled",
		"use_fips_endpoint", "use_dualstack_endpoint", "ignore_configured_endpoint_urls"} {
		settings = append(settings, c.top.values.lines(key)...)
	}
	for _, service := range []string{"sts", "sso", "sso_oidc", "signin"} {
		if address, err := c.top.endpoint(service); err != nil {
			return cfg, err
		} else if address != "" {
			services = append(services, service+" =", "  endpoint_url = "+address)
		}
	}
	options = append(options,
		config.WithSharedConfigFiles([]string{}), config.WithSharedCredentialsFiles([]string{}),
		config.WithRegion(cmp.Or(c.top.region(), "us-east-1")), config.WithLogger(logging.Nop{}),
		config.WithHTTPClient(http.NewBuildableClient().WithTimeout(requestPatience)),
	)
	if caFile := cmp.Or(c.CAFile, textfile.ExpandHome(c.top.setting("ca_bundle"))); caFile != "" {
		pem, err := textfile.ReadBytes(caFile, maxFileMiB)
		if err != nil {
			return cfg, err
		}
		options = append(options, config.WithCustomCABundle(bytes.NewReader(pem)))
	}
	// A container that has only variables may have nowhere to write.
	if len(c.top.values)+len(login) > 0 || c.top.explicit || os.Getenv("AWS_PROFILE") != "" {
		file, err := os.CreateTemp("", "ferry-aws-")
		if err != nil {
			return cfg, err
		}
		defer func() { _ = os.Remove(file.Name()) }()
		_, err = fmt.Fprintf(file, "[services all]\n%s\n[profile login]\nservices = all\n%s\n", strings.Join(services, "\n"), strings.Join(append(settings, login...), "\n"))
		if err = errors.Join(err, file.Close()); err != nil {
			return cfg, err
		}
		options = append(options, config.WithSharedConfigFiles([]string{file.Name()}), config.WithSharedConfigProfile("login"))
	}
	return config.LoadDefaultConfig(ctx, options...)
}

func (s section) lines(keys ...string) (lines []string) {
	for _, key := range keys {
		if s[key] != "" {
			lines = append(lines, key+" = "+s[key])
		}
	}
	return lines
}

// signOn uses the token that `aws sso login` has left.
func (c chain) signOn(ctx context.Context, p Profile) (none aws.Credentials, _ error) {
	login, session := p.values.lines("sso_session", "sso_start_url", "sso_region", "sso_account_id", "sso_role_name"), p.values["sso_session"]
	if session != "" {
		login = append(append(login, "[sso-session "+session+"]"), p.config["sso-session "+session].lines("sso_start_url", "sso_region")...)
	}
	// The library makes its own clients before it has read AWS_ENDPOINT_URL.
	base, err := c.library(ctx, nil)
	if err != nil {
		return none, err
	}
	base.Region = cmp.Or(p.config["sso-session "+session]["sso_region"], p.values["sso_region"])
	cfg, err := c.library(ctx, login,
		config.WithSSOProviderOptions(func(o *ssocreds.Options) { o.Client = sso.NewFromConfig(base) }),
		config.WithSSOTokenProviderOptions(func(o *ssocreds.SSOTokenProviderOptions) { o.Client = ssooidc.NewFromConfig(base) }))
	if err != nil {
		return none, fmt.Errorf("the sign-on of the AWS profile %q is incomplete: %w", p.name, err)
	}
	if path, err := ssocreds.StandardCachedTokenFilepath(cmp.Or(session, p.values["sso_start_url"])); err == nil {
		if err := checkSize(path); err != nil {
			return none, err
		}
	}
	return retrieve(ctx, cfg.Credentials, p.renewWith("aws sso login"))
}

// consoleLogin uses the token that `aws login` has left. The provider that the
// library would make sends it to Amazon whatever AWS_ENDPOINT_URL says.
func (c chain) consoleLogin(ctx context.Context, p Profile) (none aws.Credentials, _ error) {
	path, err := logincreds.StandardCachedTokenFilepath(p.values["login_session"], os.Getenv("AWS_LOGIN_CACHE_DIRECTORY"))
	if err = cmp.Or(err, checkSize(path)); err != nil {
		return none, err
	}
	cfg, err := c.library(ctx, nil)
	if err != nil {
		return none, err
	}
	provider := logincreds.New(signin.NewFromConfig(cfg), path, func(o *logincreds.Options) { o.RestrictPermissions = true })
	return retrieve(ctx, provider, p.renewWith("aws login"))
}

func (p Profile) renewWith(command string) string {
	name := p.name
	if !client.ValidRemoteName(name) {
		name = "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
	}
	return fmt.Sprintf("the sign-on has expired or is not valid; renew it with `%s --profile %s`", command, name)
}

// checkSize is for a token's file that the library would read whole.
func checkSize(path string) error {
	if _, err := textfile.ReadBytes(path, textfile.MaxMiB); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

func (c chain) containerRole(ctx context.Context) (aws.Credentials, error) {
	if err := checkSize(os.Getenv("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE")); err != nil {
		return aws.Credentials{}, err
	}
	cfg, err := c.library(ctx, nil)
	if err != nil {
		return aws.Credentials{}, err
	}
	return retrieve(ctx, cfg.Credentials, "the container's role gave no keys")
}

func (c chain) instanceRole(ctx context.Context) (aws.Credentials, error) {
	noKey := errors.New("no access key; set username or profile, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	if isTrue(os.Getenv("AWS_EC2_METADATA_DISABLED")) {
		return aws.Credentials{}, noKey
	}
	cfg, err := c.library(ctx, nil)
	if err != nil {
		return aws.Credentials{}, err
	}
	seconds, _ := strconv.ParseUint(c.top.setting("metadata_service_timeout"), 10, 16)
	limited, cancel := context.WithTimeout(ctx, max(metadataPatience, time.Duration(seconds)*time.Second))
	defer cancel()
	keys, err := ec2rolecreds.New(func(o *ec2rolecreds.Options) { o.Client = imds.NewFromConfig(cfg) }).Retrieve(limited)
	switch {
	case err == nil:
		return keys, nil
	case c.given != "":
		return keys, &client.Error{Op: "log in", Kind: client.ErrTemporary, Reason: "the instance's role did not renew its keys"}
	}
	return keys, cmp.Or(ctx.Err(), noKey)
}

// retrieve rewords the library's errors, and tells a service that is out of reach
// from one that refuses.
func retrieve(ctx context.Context, provider aws.CredentialsProvider, failure string) (aws.Credentials, error) {
	keys, err := provider.Retrieve(ctx)
	if err == nil || ctx.Err() != nil {
		return keys, ctx.Err()
	}
	if unreachable, ok := errors.AsType[*url.Error](err); ok {
		return keys, &client.Error{Op: "log in", Kind: client.ErrTemporary, Reason: "cannot reach the service that gives the keys: " + unreachable.Err.Error()}
	}
	if busyOrFailing(err) {
		return keys, &client.Error{Op: "log in", Kind: client.ErrTemporary, Reason: "the service that gives the keys is busy or failing"}
	}
	cause := err.Error() // not wrapped: a dismissed question is a failed login, not a cancelled job
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		cause = refusal.ErrorCode() + ": " + refusal.ErrorMessage()
	}
	return keys, fmt.Errorf("%s (%s)", failure, strings.TrimPrefix(cause, "failed to refresh cached credentials, "))
}

// busyOrFailing also reads the code, since STS and sign-on throttle under status 400.
func busyOrFailing(err error) bool {
	var reply interface{ HTTPStatusCode() int }
	if errors.As(err, &reply) && (reply.HTTPStatusCode() >= 500 || reply.HTTPStatusCode() == 429) {
		return true
	}
	refusal, ok := errors.AsType[smithy.APIError](err)
	return ok && refusal.ErrorCode() == "SlowDownException" || retry.IsErrorThrottles(retry.DefaultThrottles).IsErrorThrottle(err).Bool()
}
