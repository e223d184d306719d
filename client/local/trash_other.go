//go:build !unix

package local

import (
	"context"

	"ferry/client"
)

type trash struct{}

func findTrash(string) (trash, error) { return trash{}, errNoTrash }

func trashesNear(string) []trash { return nil }

func (trash) take(string) (string, error) { return "", errNoTrash }

func (trash) list(context.Context) ([]client.Trashed, error) { return nil, nil }
