package remote

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/aws/aws-sdk-go-v2/aws"

	"ferry/client"
	"ferry/client/s3"
	"ferry/config"
	"ferry/internal/remote/awsconfig"
)

// s3Named gives s3://bucket/key its remote, which goes by the AWS variables and files.
func s3Named(name string) (config.Remote, bool) {
	return config.Remote{Type: config.S3}, name == string(config.S3)
}

func openS3(l *Login) (client.Store, error) {
	settings, err := s3Settings(l)
	if err != nil {
		return nil, err
	}
	return s3.New(settings)
}

// s3Settings keeps a remote that has its own url and key apart from the AWS
// variables, which may be meant for another server.
func s3Settings(l *Login) (s3.Config, error) {
	r := l.remote
	settings := s3.Config{
		URL: r.URL, Region: r.Region, CAFile: r.CAFile, Refused: l.refused,
		Anonymous: r.Anonymous, VirtualHost: r.VirtualHost, StorageClass: r.StorageClass, Encryption: r.Encryption, KMSKey: r.KMSKey,
	}
	amazon := &awsconfig.Login{Profile: r.Profile, CAFile: r.CAFile, Code: l.mfaCode, Cache: l.tokens}
	settings.Keys = func(ctx context.Context) (s3.Keys, error) { return s3Keys(ctx, l, amazon) }
	if (r.Username != "" || r.Anonymous) && r.URL != "" {
		return settings, nil
	}
	profile, err := awsconfig.Load(r.Profile)
	if err != nil {
		return settings, err
	}
	site, err := profile.Site(r.URL)
	settings.URL, settings.VirtualHost = site.URL, r.VirtualHost || site.VirtualHost
	settings.Region = cmp.Or(r.Region, site.Region)
	settings.CAFile = cmp.Or(r.CAFile, site.CAFile)
	return settings, err
}

func s3Keys(ctx context.Context, l *Login, amazon *awsconfig.Login) (keys s3.Keys, err error) {
	r, hasOwnSecret := l.remote, l.remote.Secret != config.Secret{}
	var found aws.Credentials
	if r.Username == "" {
		if found, err = amazon.Keys(ctx); err != nil {
			return keys, err
		}
	} else if !hasOwnSecret {
		found = awsconfig.StoredKeys(r.Profile, r.Username)
	}
	keys = s3.Keys{ID: cmp.Or(r.Username, found.AccessKeyID), Secret: found.SecretAccessKey, SessionToken: found.SessionToken, Expires: found.Expires}
	if keys.Secret == "" || hasOwnSecret {
		// Keys that never expire are wanted a second time only if the server has rejected them.
		if keys.Expires.IsZero() && r.SessionTokenEnv == "" && l.isTheUsers() {
			l.refused()
		}
		if keys.Secret, err = l.secret(ctx); err != nil {
			return keys, err
		}
	}
	if r.SessionTokenEnv != "" {
		if keys.SessionToken = os.Getenv(r.SessionTokenEnv); keys.SessionToken == "" {
			return keys, fmt.Errorf("the variable that session_token_env names%s is not set", shownVariable(r.SessionTokenEnv))
		}
	}
	return keys, nil
}
