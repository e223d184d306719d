package remote

import (
	"cmp"

	"ferry/client"
	"ferry/client/swift"
	"ferry/config"
)

const rackspaceIdentity = "https://identity.api.rackspacecloud.com/v2.0"

func openSwift(l *Login) (client.Store, error) {
	r := l.remote
	settings := swift.Config{
		URL: r.URL, Region: r.Region, Internal: r.Internal, CAFile: r.CAFile, StorageURL: r.StorageURL,
		Secret: l.secret, Refused: l.refused, AskAgain: l.askAgain, Tokens: l.tokens,
	}
	switch r.Auth {
	case config.AuthRackspace:
		settings.URL, settings.Auth = cmp.Or(r.URL, rackspaceIdentity), swift.Rackspace{User: r.Username}
	case config.AuthV1:
		settings.Auth = swift.V1{User: r.Username}
	default:
		settings.Auth = swift.Keystone{
			User:           swift.Ref{ID: r.UserID, Name: r.Username},
			UserDomain:     swift.Ref{ID: r.DomainID, Name: r.Domain},
			Project:        swift.Ref{ID: r.ProjectID, Name: r.Project},
			ProjectDomain:  swift.Ref{ID: r.ProjectDomainID, Name: r.ProjectDomain},
			Application:    swift.Ref{ID: r.ApplicationCredential, Name: r.ApplicationName},
			DefaultProject: r.DefaultProject,
			Code:           l.code,
			AlwaysCode:     r.TOTPCommand != "",
		}
	}
	return swift.New(settings)
}
