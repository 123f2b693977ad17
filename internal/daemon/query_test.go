package daemon

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/service"
)

func FuzzQueries(f *testing.F) {
	r := newRig(f).start()
	r.send(`[{"op":"configure","settings":{"resolve.auto":false}},{"op":"edge","source":"a","target":"b"},{"op":"node","id":"v","vector":[1,2]}]`)
	for range 2 {
		ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, r.send(`{"op":"edge","source":"c","target":"b","add":1}`))
	}
	for verb := range service.Verbs {
		for _, body := range []string{
			``, `null`, `{"ids":["a",1,null],"version":1}`, `{"limit":-1,"cursor":"1.x"}`, `{"limit":1}`, `{"id":"a","k":99999999999}`, `{"coords":[1e38,-1e38],"k":2}`,
			`{"edges":[{"target":"a","weight":-1,"distance":0}]}`, `{"vector":"AACAPwAAAEA="}`, `{"from":2,"to":1}`, `{"min_seq":99,"timeout_ms":-5}`, `{"group_by":""}`,
		} {
			f.Add(uint8(verb), body)
		}
	}
	f.Fuzz(func(t *testing.T, verb uint8, body string) {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		reply, err := r.core.Load().queries.Query(ctx, "s", service.Verbs[int(verb)%len(service.Verbs)].Name, []byte(body), 1<<20)
		if err == nil {
			_, err = jsonout.Marshal(reply)
		}
		if err != nil && api.AsError(err).Code == api.Internal {
			t.Fatal(err)
		}
	})
}

func TestTooManyQueriesAreRefused(t *testing.T) {
	r := newRig(t).start()
	ask[api.StatusReply](r, "status", `{"min_seq":%d}`, r.send(`{"op":"node","id":"a"}`))
	var waiting sync.WaitGroup
	failures := make(chan error, service.MaxQueries+1)
	for range service.MaxQueries + 1 {
		waiting.Go(func() {
			_, err := r.core.Load().queries.Query(t.Context(), "s", "list", []byte(`{"min_seq":9,"timeout_ms":60000}`), 1<<20)
			failures <- err
		})
	}
	if err := <-failures; !errors.Is(err, api.Overloaded) {
		t.Errorf("got %v", err)
	}
	for r.send("[]") < 9 {
		continue
	}
	waiting.Wait()
	for range service.MaxQueries {
		if err := <-failures; err != nil {
			t.Fatal(err)
		}
	}
}
