//go:build !unix

package external

func suspend() error { return errNoJobControl }
