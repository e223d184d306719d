//go:build !unix

package graphics

import "image"

func windowCell() image.Point { return image.Point{} }
