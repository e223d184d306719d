package remote

import (
	"ferry/client"
	"ferry/client/origin"
	"ferry/config"
)

func openOrigin(l *Login) (client.Store, error) {
	auths := map[config.Auth]origin.Auth{config.AuthSigned: origin.AuthSigned, config.AuthAgent: origin.AuthAgent}
	api, err := origin.New(origin.Config{
		URL:       l.remote.URL,
		Auth:      auths[l.remote.Auth],
		Username:  l.remote.Username,
		Password:  l.secret,
		Refused:   l.refused,
		AskAgain:  l.askAgain,
		Subdir:    l.remote.Subdir,
		EgressURL: l.remote.EgressURL,
		CAFile:    l.remote.CAFile,
	})
	if err != nil {
		return nil, err
	}
	return origin.NewStore(api), nil
}
