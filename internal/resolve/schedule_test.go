package resolve

import (
	"errors"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

func TestASmallChangeWaitsForTheTimerAndARequestDoesNot(t *testing.T) {
	r := NewRig(t, `"resolve.every":"1m","resolve.drift":0`)
	r.Send(Grid(12)...)
	s := &schedule{lastEnd: LogTime}
	dueAfter := func(d time.Duration) string { return s.due(engine.Reading{View: r.View()}, LogTime.Add(d), false) }
	if got := dueAfter(0); got != "changed" {
		t.Errorf("a space without a snapshot is due for %q", got)
	}
	if r.Solve(); dueAfter(time.Hour) != "" {
		t.Errorf("an unchanged space is due for %q", dueAfter(time.Hour))
	}
	if r.Send(Edge("g0", "new")); dueAfter(59*time.Second) != "" || dueAfter(time.Minute) != "timer" {
		t.Errorf("a small change is due for %q, and after a minute for %q", dueAfter(59*time.Second), dueAfter(time.Minute))
	}
	if s.ask(false); dueAfter(0) != onRequest {
		t.Errorf("a request makes it due for %q", dueAfter(0))
	}
}

func TestARequestOutlastsARunThatCameToNothingButNotOneThatFailed(t *testing.T) {
	r, s := NewRig(t, `"resolve.auto":false`), &schedule{}
	asked, failure := s.ask(false), errors.New("no luck")
	if s.ask(false) != asked || s.ask(true) == asked {
		t.Error("only requests of one kind share a re-solve")
	}
	run := func(result error) *api.Snapshot {
		if s.begin(t.Context(), engine.Reading{View: r.View()}, LogTime) == nil {
			t.Fatal("no run began")
		}
		return s.end(s.takeRequests(), time.Second, result)
	}
	if run(nil) != nil || s.idle() {
		t.Error("an overtaken run has used up its requests")
	}
	run(failure)
	<-asked.done
	if _, notice := s.status(0); !errors.Is(asked.err, failure) || !s.idle() || notice != "the last re-solve failed: no luck" {
		t.Errorf("after a failure the request has %v, and the notice is %q", asked.err, notice)
	}
}
