package cli

import (
	"fmt"
	"io"
	"sync/atomic"
)

// output is standard output. It remembers a write that failed, so that no
// command succeeds with part of its result missing.
type output struct {
	to      io.Writer
	failure atomic.Pointer[error]
}

func (o *output) Write(p []byte) (int, error) {
	n, err := o.to.Write(p)
	if err != nil {
		o.failure.CompareAndSwap(nil, new(fmt.Errorf("the output is incomplete: %w", err)))
	}
	return n, err
}

func (o *output) err() error {
	if failure := o.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
