package httpapi

import (
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/service"
)

func ask(s *service.Service, r *http.Request) (any, error) {
	verb, err := service.FindVerb(r.PathValue("verb"))
	if allowed, ok := map[string]string{"events": http.MethodPost, "watch": http.MethodGet, "export": http.MethodGet}[r.PathValue("verb")]; ok {
		return nil, wrongMethod(r, allowed)
	} else if err != nil {
		return nil, statusError{status: http.StatusNotFound, error: err}
	}
	if r.Method != http.MethodPost && (verb.Writes || r.Method != http.MethodGet && r.Method != http.MethodHead) {
		return nil, wrongMethod(r, http.MethodPost)
	}
	body, err := readBody(r, maxQuery)
	if err == nil && r.URL.RawQuery != "" {
		body, err = withParameters(body, splitIDs(s, r), verb.Request)
	}
	if err != nil {
		return nil, err
	}
	return s.Query(r.Context(), r.PathValue("space"), verb.Name, body, pageBudget)
}

// splitIDs returns the parameters of a URL, in which an exclude or a basket with commas has become a list,
// unless it is a node's id. Taken for one unknown id, it would count for nothing.
func splitIDs(s *service.Service, r *http.Request) string {
	lists := []string{"exclude"}
	if r.PathValue("verb") == "suggest" {
		lists = append(lists, "ids")
	}
	parameters, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil || !slices.ContainsFunc(lists, parameters.Has) {
		return r.URL.RawQuery
	}
	at := s.Engine.Read(r.PathValue("space"))
	for _, name := range lists {
		var ids []string
		for _, value := range parameters[name] {
			if !strings.Contains(value, ",") || at.Exists() && at.HasNode(value) {
				ids = append(ids, value)
			} else {
				ids = append(ids, strings.Split(value, ",")...)
			}
		}
		parameters[name] = ids
	}
	return parameters.Encode()
}

func wrongMethod(r *http.Request, allowed string) error {
	return statusError{http.StatusMethodNotAllowed, allowed, api.Errorf(api.BadRequest, "%s does not take %s; use %s", r.PathValue("verb"), r.Method, allowed)}
}

// parameters reads those of the URL into a request.
func parameters(r *http.Request, request any) error {
	body, err := withParameters(nil, r.URL.RawQuery, reflect.TypeOf(request).Elem())
	if err != nil {
		return err
	}
	return service.Decode(body, request)
}

// open reads a request from the URL, waits for its min_seq, and checks that the space exists.
func open(s *service.Service, r *http.Request, request interface{ Common() *api.Request }) error {
	if err := parameters(r, request); err != nil {
		return err
	}
	name := r.PathValue("space")
	if err := s.Reach(r.Context(), name, *request.Common()); err != nil {
		return err
	}
	_, err := s.Read(r.Context(), name, 0)
	return err
}

func publish(s *service.Service, r *http.Request) (any, error) {
	var req api.PublishRequest
	if err := parameters(r, &req); err != nil {
		return nil, err
	}
	body, err := readBody(r, maxEvents)
	if err != nil {
		return nil, err
	}
	if len(body) == 0 {
		return nil, api.Errorf(api.BadRequest, "the body is empty; send one event, an array of them, or JSON Lines")
	}
	return s.Publish(r.Context(), r.PathValue("space"), r.Header.Get("Idempotency-Key"), body, req)
}

func (h *Handler) backup(_ *service.Service, w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Disposition", `attachment; filename="embedd.backup"`)
	if h.opt.Backup(r.Context(), startStream(w, "application/octet-stream")) != nil {
		panic(http.ErrAbortHandler)
	}
	return nil
}
