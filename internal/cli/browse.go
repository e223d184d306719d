package cli

import (
	"context"
	"errors"
)

func (a *app) browse(context.Context, []string) error {
	return usageError{errors.New("this build has no browser; see `ferry --help` for the commands")}
}
