package faults

import (
	"context"
	"sync/atomic"

	"ferry/client"
	"ferry/internal/policy"
)

// ErrDropped is the error of a broken connection.
var ErrDropped = &client.Error{Kind: client.ErrTemporary, Reason: "the connection dropped"}

// When gives the calls of a method the fault, if due says so of their count so
// far. The method "" stands for all of them.
func When(method string, due func(count int) bool, fault policy.Around) policy.Around {
	var count atomic.Int64
	return func(ctx context.Context, call policy.Call, do func() error) error {
		if (method == "" || method == call.Method) && due(int(count.Add(1))) {
			return fault(ctx, call, do)
		}
		return do()
	}
}

// Fail answers err, and the Store never sees the call.
func Fail(err error) policy.Around {
	return func(context.Context, policy.Call, func() error) error { return err }
}

// LoseReply lets the Store do the work, and then drops the connection.
func LoseReply(_ context.Context, _ policy.Call, do func() error) error {
	_ = do()
	return ErrDropped
}
