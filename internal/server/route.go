package server

import (
	"net/http"
	"slices"
	"strings"

	"ferry/internal/originwire"
)

// ServeHTTP implements [http.Handler].
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := newExchange(w, r, s.opts.IdleTimeout)
	defer x.finish(s.opts.Log)
	allowCrossOrigin(x)
	// Nothing from here may run as a page with the server's origin.
	x.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'unsafe-inline'")
	x.Header().Set("X-Content-Type-Options", "nosniff")

	handle, methods := s.route(r.URL.Path)
	switch {
	case r.Method == http.MethodOptions:
		x.WriteHeader(http.StatusNoContent)
	case slices.Contains(methods, r.Method):
		handle(x)
	default:
		x.Header().Set("Allow", strings.Join(methods, ", "))
		http.Error(x, "this address takes only "+strings.Join(methods, " or "), http.StatusMethodNotAllowed)
	}
}

func (s *Server) route(path string) (handle func(*exchange), methods []string) {
	// The guide's curl samples send no body, and so use GET, where none is needed.
	post, getOrPost := []string{http.MethodPost}, []string{http.MethodGet, http.MethodPost}
	switch path {
	case originwire.RouteRPC, originwire.RouteRPC2:
		return s.serveRPC, post
	case originwire.RouteLogin:
		return s.serveLogin, getOrPost
	case originwire.RouteDirectory:
		return s.writing(s.postDirectory, directoryCodes), getOrPost
	case originwire.RouteFile:
		return s.writing(s.postFile, postCodes), post
	case originwire.RouteRaw:
		return s.writing(s.postRaw, postCodes), post
	case originwire.RouteCreate:
		return s.writing(s.postCreate, createCodes), getOrPost
	case originwire.RoutePiece:
		return s.writing(s.postPiece, pieceCodes), post
	case originwire.RouteComplete:
		return s.writing(s.postComplete, completeCodes), getOrPost
	case originwire.RouteAgentLogin:
		return agentRoute(s.agentLogin, "LoggedIn"), post
	case originwire.RouteAgentRefresh:
		return agentRoute(s.agentRefresh, "Refreshed"), post
	case originwire.RouteAgentLogout:
		return agentRoute(s.agentLogout, "LoggedOut"), post
	}
	return s.serveDownload, []string{http.MethodGet, http.MethodHead}
}

// Any origin is safe to allow, since no login rides on a cookie.
func allowCrossOrigin(x *exchange) {
	allowed := originwire.Authorization + ", X-Content-Type"
	if asked := x.request.Header.Get("Access-Control-Request-Headers"); asked != "" {
		allowed = asked
	}
	x.Header().Set("Access-Control-Allow-Origin", "*")
	x.Header().Set("Access-Control-Allow-Headers", allowed)
	x.Header().Set("Access-Control-Allow-Methods", "GET, HEAD, POST, OPTIONS")
	if x.request.Header.Get("Origin") != "" {
		x.Header().Set("Access-Control-Expose-Headers", strings.Join([]string{
			originwire.Status, originwire.Token, originwire.UID, originwire.GID, originwire.Path, originwire.Size, originwire.Checksum, originwire.Meta, originwire.Multipart, originwire.Parts,
			"Retry-After", "Content-Range", "Accept-Ranges", "ETag",
		}, ", "))
	}
}
