package swift

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"

	"ferry/client"
	"ferry/client/internal/objstore"
)

// FreeSpace implements [client.SpaceTeller], by the tighter of the account's
// quota and the container's. Swift's count of the bytes in use lags a little.
func (s *Store) FreeSpace(ctx context.Context, dir string) (int64, error) {
	holders := map[string]objstore.Name{"X-Account": {}}
	if container := objstore.Split(dir).With(""); container.Container != "" {
		holders["X-Container"] = container
	}
	var left []int64
	for prefix, name := range holders {
		reply, err := s.api.call(ctx, objstore.Request{Op: "measure", Method: http.MethodHead, Name: name})
		if objstore.Ignore(err, client.ErrDenied) != nil { // a guest may see the container but not the account
			return 0, err
		}
		quota, err := strconv.ParseInt(cmp.Or(reply.Header.Get(prefix+"-Quota-Bytes"), reply.Header.Get(prefix+"-Meta-Quota-Bytes")), 10, 64)
		if used, unknown := strconv.ParseInt(reply.Header.Get(prefix+"-Bytes-Used"), 10, 64); err == nil && unknown == nil && quota >= 0 {
			left = append(left, max(quota-used, 0))
		}
	}
	if left == nil {
		return 0, client.ErrUnsupported
	}
	return slices.Min(left), nil
}
