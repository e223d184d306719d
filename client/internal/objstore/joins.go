package objstore

import (
	"context"
	"sync"

	"ferry/client"
)

// Joins knows which uploads a server is joining. Swift goes on with a join
// whose client has left, and if its pieces are removed meanwhile, it replaces
// the old file by a broken one. The zero value is ready for use.
type Joins struct {
	running sync.Map // client.UploadID to a channel that closes when the join ends
}

// Run calls join. If ctx ends, Run returns at once and join goes on.
func (j *Joins) Run(ctx context.Context, upload client.UploadID, join func(context.Context) error) error {
	if err := j.Await(ctx, upload); err != nil {
		return err
	}
	ended, result := make(chan struct{}), make(chan error, 1)
	j.running.Store(upload, ended)
	go func() {
		err := join(context.WithoutCancel(ctx))
		j.running.CompareAndDelete(upload, ended)
		close(ended)
		result <- err
	}()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Await returns when no join of the upload is running, or ctx has ended.
func (j *Joins) Await(ctx context.Context, upload client.UploadID) error {
	if ended, ok := j.running.Load(upload); ok {
		select {
		case <-ended.(chan struct{}):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
