package livemap

import (
	"context"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/snapshot"
)

// Solve re-solves the map, and returns once the new snapshot has taken effect, whatever the request's
// Wait says. Nodes that arrive meanwhile are placed in it. Calls take turns.
func (m *Map) Solve(ctx context.Context, req api.SolveRequest) (*api.SolveReply, error) {
	return m.solveIf(ctx, req.Fresh, func(*state) string { return "request" })
}

// SolveIfDue is Solve if the settings under resolve call for one, as they would in the daemon. If not,
// it returns at once with a reply that has no Snapshot. Call it after Apply, or every second.
func (m *Map) SolveIfDue(ctx context.Context) (*api.SolveReply, error) {
	return m.solveIf(ctx, false, m.due)
}

// due returns what calls for a re-solve, or "".
func (m *Map) due(at *state) string {
	return solve.Due(at.View, time.Now(), snapshot.Pending{Idle: time.Since(m.lastEnd), LastTook: m.lastTook, Surge: m.lookout.Surge(at.View, time.Now())})
}

func (m *Map) solveIf(ctx context.Context, fresh bool, trigger func(*state) string) (*api.SolveReply, error) {
	select {
	case m.solving <- struct{}{}:
		defer func() { <-m.solving }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for { // a drop or a change of the objective may overtake a re-solve
		at := m.shown.Load()
		cause := trigger(at)
		if cause == "" {
			return &api.SolveReply{Reply: at.reader().Head()}, nil
		}
		if !at.Exists() {
			return nil, errDropped
		}
		event, err := m.solve(ctx, at, cause, fresh)
		if err != nil {
			return nil, err
		}
		if event != nil {
			return &api.SolveReply{Reply: api.Reply{Space: event.Space, Version: event.Version, Seq: event.AppliedSeq}, Snapshot: event}, nil
		}
	}
}

// solve returns nil if the result is of no use by the time that it is ready.
func (m *Map) solve(ctx context.Context, at *state, trigger string, fresh bool) (event *api.Snapshot, err error) {
	started := time.Now()
	solved, err := solve.Run(ctx, at.View, at.seq, solve.Request{Fresh: fresh, Full: solve.FullIsDue(at.View, started)})
	if err != nil {
		return nil, err
	}
	m.lastEnd, m.lastTook = time.Now(), time.Since(started)
	e := &solved.Marker.Event
	e.Trigger, e.Epoch, e.Time, e.DurationMS = trigger, 1, m.lastEnd.UTC().Truncate(time.Millisecond), m.lastTook.Milliseconds()

	m.applying.Lock()
	defer m.applying.Unlock()
	if m.space.Accepts(solved.Marker) {
		seq := m.shown.Load().seq + 1
		event = new(m.space.Adopt(seq, solved.Marker, solved.Version, nil))
		m.show(seq, version{Version: solved.Version, ids: solved.IDs})
	}
	return event, nil
}
