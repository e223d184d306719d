//go:build !unix

package local

type trash struct{}

func findTrash(string) (trash, error) { return trash{}, errNoTrash }

func (trash) take(string) error { return errNoTrash }
