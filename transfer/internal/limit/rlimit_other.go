//go:build !unix

package limit

import "math"

func openFiles() int64 { return math.MaxInt32 }
