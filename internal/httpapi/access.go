package httpapi

import (
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
)

func forbidden(format string, args ...any) error {
	return statusError{status: http.StatusForbidden, error: api.Errorf(api.Unauthorized, format, args...)}
}

// ownHost reports whether a Host header names this daemon. A page that has pointed its own
// name at this address would otherwise count as the same site.
func (h *Handler) ownHost(header string) bool {
	host := strings.ToLower(header)
	if bare, _, err := net.SplitHostPort(host); err == nil {
		host = bare
	}
	host = strings.TrimSuffix(strings.Trim(host, "[]"), ".")
	return host == "" || net.ParseIP(host) != nil || slices.ContainsFunc(append([]string{"localhost", "*.localhost"}, h.opt.Hosts...), func(own string) bool {
		suffix, wildcard := strings.CutPrefix(strings.ToLower(own), "*")
		return host == suffix || wildcard && strings.HasSuffix(host, suffix)
	})
}

// isProbe reports whether a route is for whatever watches the process, which may know it by any name.
func isProbe(pattern string) bool { return pattern == "GET /healthz" || pattern == "GET /readyz" }

// needs returns the right that a route takes.
func needs(r *http.Request, pattern string) access.Right {
	switch {
	case isProbe(pattern) || slices.Contains([]string{"GET /{$}", "GET /page/{file}", "GET /openapi.json"}, pattern):
		return access.None
	case pattern == "GET /v1/backup":
		return access.Admin
	case strings.HasSuffix(pattern, "/events") || strings.HasSuffix(r.URL.Path, "/solve"):
		return access.Write
	}
	return access.Read
}

// token returns that of a request.
func (h *Handler) token(r *http.Request) access.Token {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		secret = ""
	}
	return h.opt.Tokens.Find(secret)
}

// checkSpace returns an error if a request's route names a space that its token does not cover.
func checkSpace(r *http.Request) error {
	if !strings.Contains(r.Pattern, "{space}") {
		return nil
	}
	if err := access.From(r.Context()).Check(r.PathValue("space")); err != nil {
		return statusError{status: http.StatusForbidden, error: err}
	}
	return nil
}

// admit reports whether a request is to be served. If not, it has been answered.
func (h *Handler) admit(w http.ResponseWriter, r *http.Request) bool {
	_, pattern := h.mux.Handler(r)
	if !h.ownHost(r.Host) && !isProbe(pattern) {
		respond(w, nil, forbidden("this daemon does not answer to the host %.100q; list it under hosts in the config", r.Host))
		return false
	}
	w.Header().Add("Vary", "Origin")
	origin := r.Header.Get("Origin")
	listed := origin != "" && slices.Contains(h.opt.Origins, origin)
	if listed {
		w.Header().Set("Access-Control-Allow-Origin", origin)
		w.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type, Idempotency-Key")
		w.Header().Set("Access-Control-Expose-Headers", "Embedd-Version, Embedd-Seq, Content-Disposition")
	}
	switch have, need := access.From(r.Context()).Right, needs(r, pattern); {
	case listed && r.Method == http.MethodOptions:
		w.WriteHeader(http.StatusNoContent)
	case !listed && h.origins.Check(r) != nil:
		respond(w, nil, forbidden("pages of other sites may not post here, unless the config lists them under origins"))
	case have >= need:
		return true
	case have == access.None:
		w.Header().Set("WWW-Authenticate", "Bearer")
		respond(w, nil, api.Errorf(api.Unauthorized, "send a valid token in the header Authorization: Bearer"))
	default:
		respond(w, nil, forbidden("this takes a token with %s rights, and yours has %s rights", need, have))
	}
	return false
}
