//go:build !unix

package transfer

import "math"

func openFiles() int64 { return math.MaxInt32 }
