// Package originwire holds what the Origin Storage client and server must agree on:
// routes, headers, reply shapes and signatures.
//
// Return codes are not here, because one number means different things in
// different calls. Each side has a table for each call.
package originwire

import (
	"net/url"
	"strings"
)

// The routes.
const (
	RouteRPC       = "/jsonrpc"
	RouteRPC2      = "/jsonrpc2"
	RouteLogin     = "/account/login"
	RouteDirectory = "/post/directory"
	RouteFile      = "/post/file"
	RouteRaw       = "/post/raw"
	RouteCreate    = "/multipart/create"
	RoutePiece     = "/multipart/piece"
	RouteComplete  = "/multipart/complete"

	RouteAgentLogin   = "/Agent/Account/Login"
	RouteAgentRefresh = "/Agent/Account/Refresh"
	RouteAgentLogout  = "/Agent/Account/Logout"
)

// The API's headers.
const (
	HeaderPrefix = "X-Agile-"

	Authorization = HeaderPrefix + "Authorization"
	Basename      = HeaderPrefix + "Basename"
	Checksum      = HeaderPrefix + "Checksum"
	ContentDetect = HeaderPrefix + "Content-Detect"
	ContentType   = HeaderPrefix + "Content-Type"
	Directory     = HeaderPrefix + "Directory"
	Encoding      = HeaderPrefix + "Encoding"
	Expiry        = HeaderPrefix + "Expiry"
	ExposeEgress  = HeaderPrefix + "Expose-Egress"
	GID           = HeaderPrefix + "Gid"
	Meta          = HeaderPrefix + "Meta"
	MTime         = HeaderPrefix + "Mtime"
	Multipart     = HeaderPrefix + "Multipart"
	Part          = HeaderPrefix + "Part"
	Parts         = HeaderPrefix + "Parts"
	Password      = HeaderPrefix + "Password"
	Path          = HeaderPrefix + "Path"
	Recursive     = HeaderPrefix + "Recursive"
	Signature     = HeaderPrefix + "Signature"
	Size          = HeaderPrefix + "Size"
	Status        = HeaderPrefix + "Status"
	Subdir        = HeaderPrefix + "Subdir"
	Token         = HeaderPrefix + "Token"
	UID           = HeaderPrefix + "Uid"
	Username      = HeaderPrefix + "Username"
)

// Headers of ferry's own, which other servers ignore.
const (
	// Nonce makes two signed requests differ that are otherwise the same.
	Nonce = HeaderPrefix + "Nonce"
	// PieceSize, on creating an upload, lets the server write each piece
	// straight to its place in the file.
	PieceSize = "X-Ferry-Piece-Size"
)

// UserAgent is what ferry's client calls itself in JSON-RPC calls.
const UserAgent = "ferry"

// UTF8 is the one value of the [Encoding] header.
const UTF8 = "UTF8"

// The codes that mean the same in every call.
const (
	CodeBadToken       = -10001
	CodeServerError    = -32000
	CodeBatchError     = -32099
	CodeInvalidRequest = -32600
	CodeNoMethod       = -32601
	CodeBadParams      = -32602
	CodeInternal       = -32603
	CodeParseError     = -32700
)

// The API's limits.
const (
	MaxBatch     = 3
	MaxPageSize  = 10_000
	MaxPieces    = 1000
	MaxPieceSize = 100_000_000_000
	MaxFileSize  = 20_000_000_000_000
)

// EscapePath URL-encodes a path, for a URL or for a header sent as [UTF8].
func EscapePath(path string) string {
	return pathSpelling.Replace(url.QueryEscape(path))
}

var pathSpelling = strings.NewReplacer("+", "%20", "%2F", "/")
