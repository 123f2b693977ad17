package engine

import (
	"context"
	"errors"
	"time"

	"github.com/embedd/embedd/api"
)

var errDeposed = api.Errorf(api.Unavailable, "the leader has changed")

// solve answers a solve query. Whoever leads takes it up, and the next leader if that one fails.
func (e *Engine) solve(q query, req *api.SolveRequest, reply *api.SolveReply) (err error) {
	for err = errDeposed; errors.Is(err, api.Unavailable) && api.AsError(err).Message != shortOfDisk && q.ctx.Err() == nil; pause(q.ctx, 50*time.Millisecond) {
		if term := e.term.Load(); term != nil {
			err = e.solveHere(q, term, req, reply)
		} else {
			err = e.passOn(q, *req, reply)
		}
		if err == nil {
			return nil
		}
	}
	if errors.Is(q.ctx.Err(), context.DeadlineExceeded) {
		return api.Errorf(api.Timeout, "the re-solve did not end in time, or no daemon leads; one that has begun goes on")
	} else if q.ctx.Err() != nil {
		return errStopping
	}
	return err
}

func (e *Engine) solveHere(q query, t *term, req *api.SolveRequest, reply *api.SolveReply) error {
	if e.short.Load() {
		return errShort
	}
	var r *request
	err := e.read(q.space, &reply.Reply, nil, func(en *entry) error { r = en.solves.ask(req.Fresh); return nil })
	if signal(e.scheduler.wake); err != nil || !req.Wait {
		return err
	}
	select {
	case <-r.done:
		reply.Reply, reply.Snapshot = api.Reply{Space: q.space, Version: r.event.Version, Seq: r.event.AppliedSeq}, &r.event
		return r.err
	case <-t.over:
		return errDeposed
	case <-q.ctx.Done():
		return errStopping
	}
}

// passOn asks the leader, for as long as it is the same.
func (e *Engine) passOn(q query, req api.SolveRequest, reply *api.SolveReply) error {
	ctx, cancel := context.WithCancel(q.ctx)
	defer cancel()
	go func(leader string) {
		for pause(ctx, beat/2) && e.roster.Load().leader == leader {
			continue
		}
		cancel()
	}(e.roster.Load().leader)
	req.MinSeq, req.TimeoutMS = e.applied.load(), 0
	if err := e.bus.AskLeader(ctx, q.space, "solve", req, reply); err != nil {
		return err
	}
	return e.Await(q.ctx, reply.Seq)
}
