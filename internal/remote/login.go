package remote

import (
	"context"

	"ferry/config"
)

// login is what a back end needs to open a remote.
type login struct {
	name   string
	remote config.Remote

	// secret finds the password, API key or secret key. It may run a command or
	// ask the user, so call it only when a login needs it.
	secret func(ctx context.Context) (string, error)

	// refused says that the server turned that secret down. Until it is called,
	// secret gives the same answer; after it, the user can type another.
	refused func()

	// code asks for a one-time code: of totp_command, or else of the user.
	code func(ctx context.Context) (string, error)

	// mfaCode asks the user for the code of an AWS role's device.
	mfaCode func(ctx context.Context, device string) (string, error)

	// tokens keeps a token between runs, where only this user can read it.
	tokens tokenCache
}

// tokenCache holds one opaque value for one remote as it is now configured.
type tokenCache interface {
	Load() []byte // nil if there is none
	Save(token []byte)
}
