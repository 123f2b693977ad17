package httpapi

import (
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/engine"
)

// A handler that is not ready answers 503 to what it admits.
func TestWhoIsAdmitted(t *testing.T) {
	const admitted = http.StatusServiceUnavailable
	h := New(Options{
		Tokens:  access.Tokens{"reader": {Right: access.Read}, "writer": {Right: access.Write, Spaces: []string{"team-*"}}},
		Hosts:   []string{"*.maps.example"},
		Origins: []string{"https://listed.example"},
		Stalled: func(access.Token) error { return nil },
	})
	for _, c := range []struct {
		request, token, origin string
		want                   int
	}{
		{request: "GET other.example/healthz", want: http.StatusOK},
		{request: "GET localhost/openapi.json", want: http.StatusOK},
		{request: "GET localhost/v1/spaces", want: http.StatusUnauthorized},
		{request: "GET localhost/v1/spaces", token: "wrong", want: http.StatusUnauthorized},
		{request: "GET [::1]:8080/v1/spaces", token: "reader", want: admitted},
		{request: "GET eu.maps.example/v1/spaces", token: "reader", want: admitted},
		{request: "GET other.example/v1/spaces", token: "reader", want: http.StatusForbidden},
		{request: "POST localhost/v1/spaces/a/near", token: "reader", want: admitted},
		{request: "POST localhost/v1/spaces/a/solve", token: "reader", want: http.StatusForbidden},
		{request: "POST localhost/v1/spaces/a/events", token: "reader", want: http.StatusForbidden},
		{request: "POST localhost/v1/spaces/a/events", token: "writer", want: http.StatusForbidden},
		{request: "POST localhost/v1/spaces/team-a/events", token: "writer", want: admitted},
		{request: "POST localhost/v1/spaces/team-a/events", token: "writer", origin: "https://other.example", want: http.StatusForbidden},
		{request: "POST localhost/v1/spaces/team-a/events", token: "writer", origin: "https://listed.example", want: admitted},
		{request: "OPTIONS localhost/v1/spaces/a/events", origin: "https://listed.example", want: http.StatusNoContent},
		{request: "GET localhost/v1/backup", token: "writer", want: http.StatusForbidden},
		{request: "GET localhost/v2", token: "reader", want: http.StatusNotFound},
	} {
		method, target, _ := strings.Cut(c.request, " ")
		r, w := httptest.NewRequestWithContext(t.Context(), method, "http://"+target, nil), httptest.NewRecorder()
		r.Header.Set("Authorization", "Bearer "+c.token)
		r.Header.Set("Origin", c.origin)
		if h.ServeHTTP(w, r); w.Code != c.want {
			t.Errorf("%+v gives %d: %.200s", c, w.Code, w.Body)
		}
	}
}

func TestParametersBecomeTheRequest(t *testing.T) {
	for _, c := range []struct {
		request           any
		body, query, want string
	}{
		{api.CoordsRequest{}, "", "id=a&id=7", `{"ids":["a","7"]}`},
		{api.NearRequest{}, `{"k":3}`, "id=7&original", `{"id":"7","k":3,"original":true}`},
		{api.NearRequest{}, "", "coords=0.5,-2", `{"coords":[0.5,-2]}`},
		{api.NearRequest{}, `{"where":{"degree":{"lt":9}}}`, "where=degree>=5", `{"where":{"degree":{"gte":5,"lt":9}}}`},
		{api.ProjectRequest{}, "", "target=a&target=b", `{"edges":[{"target":"a"},{"target":"b"}]}`},
		{api.ListRequest{}, "", "box=0,0,2,1", `{"box":[[0,0],[2,1]]}`},
		{api.ListRequest{}, "", "limit=1&limit=2", `"limit" appears twice`},
		{api.ListRequest{}, "", "limit=ten", `"limit" cannot be "ten"`},
		{api.ListRequest{}, "", "limt=1", `"limit"`},
		{api.ListRequest{}, "", "attrs.kind=film", "where=attrs.kind=film"},
		{api.ListRequest{}, "[]", "limit=1", "must be a JSON object"},
	} {
		got, err := withParameters([]byte(c.body), c.query, reflect.TypeOf(c.request))
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.Contains(string(got), c.want) {
			t.Errorf("%s gives %s, want %s", c.query, got, c.want)
		}
	}
}

func TestAPageLearnsWhatChangedSinceItLastAsked(t *testing.T) {
	log := &changeLog{begun: 10, through: 10}
	log.note(&engine.Commit{Feed: &api.Placed{Seq: 11, Reset: true}, Slots: []int32{4}})
	log.note(&engine.Commit{Feed: &api.Placed{Seq: 12}, Slots: []int32{2, 0}})
	for after, want := range map[uint64]changes{
		9:  {moved: true},
		10: {known: true, moved: true, slots: []int32{0, 2, 4}},
		11: {known: true, slots: []int32{0, 2}},
		12: {known: true},
	} {
		if got := log.since(after); got.through != 12 || got.known != want.known || got.moved != want.moved || !slices.Equal(got.slots, want.slots) {
			t.Errorf("after %d: got %+v, want %+v", after, got, want)
		}
	}
}
