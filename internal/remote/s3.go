package remote

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"ferry/client"
	"ferry/client/s3"
	"ferry/config"
	"ferry/internal/awsconfig"
)

func openS3(l login) (client.Store, error) {
	settings, err := s3Settings(l)
	if err == nil {
		var store *s3.Store
		if store, err = s3.New(settings); err == nil {
			return store, nil
		}
	}
	return nil, &client.Error{Op: "remote", Path: l.name, Kind: client.ErrLogin, Err: err}
}

// s3Settings keeps a remote that has its own url and key apart from the AWS
// variables, which may be meant for another server.
func s3Settings(l login) (s3.Config, error) {
	r := l.remote
	settings := s3.Config{URL: r.URL, Region: r.Region, CAFile: r.CAFile, Refused: l.refused}
	settings.Keys = func(ctx context.Context) (s3.Keys, error) { return s3Keys(ctx, l) }
	if r.Username != "" && r.URL != "" {
		return settings, nil
	}
	aws, err := awsconfig.Load(r.Profile)
	settings.URL = cmp.Or(r.URL, aws.URL)
	settings.Region = cmp.Or(r.Region, aws.Region)
	settings.CAFile = cmp.Or(r.CAFile, aws.CAFile)
	return settings, err
}

// s3Keys reads the AWS files each time, since other tools renew the keys in them.
func s3Keys(ctx context.Context, l login) (keys s3.Keys, err error) {
	r := l.remote
	if r.Username == "" || r.Secret == (config.Secret{}) {
		aws, err := awsconfig.Load(r.Profile)
		if r.Username == "" {
			if err := cmp.Or(err, aws.WantKey()); err != nil {
				return keys, err
			}
		}
		if r.Username == "" || r.Username == aws.KeyID {
			keys = s3.Keys{ID: aws.KeyID, Secret: aws.Secret, SessionToken: aws.SessionToken}
		}
	}
	if keys.ID = cmp.Or(keys.ID, r.Username); keys.Secret == "" || r.Secret != (config.Secret{}) {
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
