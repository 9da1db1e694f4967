package server

import (
	"net/http"
	"slices"
	"strings"
)

// allowOrigin lets the pages of a listed origin read the routes for content, and reports whether it has answered their
// preflight. These routes take no cookie, so a page can do there only what its token allows.
func (s *server) allowOrigin(w http.ResponseWriter, r *http.Request) (isAnswered bool) {
	if len(s.origins) == 0 || r.URL.Path != "/graphql" && !strings.HasPrefix(r.URL.Path, "/content/") {
		return false
	}
	header, origin := w.Header(), r.Header.Get("Origin")
	header.Add("Vary", "Origin")
	if !slices.ContainsFunc(s.origins, func(listed string) bool { return origin != "" && listed == "*" || strings.EqualFold(listed, origin) }) {
		return false
	}
	header.Set("Access-Control-Allow-Origin", origin)
	if r.Method != http.MethodOptions {
		header.Set("Access-Control-Expose-Headers", "ETag, Content-Range, Accept-Ranges, Retry-After")
		return false
	}
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST")
	header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, If-None-Match, If-Range, Range, "+apiKeyHeader)
	header.Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
	return true
}
