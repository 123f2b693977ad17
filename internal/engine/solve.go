package engine

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"time"

	"github.com/embedd/embedd/api"
)

var errDeposed = api.Errorf(api.Unavailable, "the leader has changed")

// A follower asks the leader again and again under one ticket, which counts once. So nothing
// depends on one message, or on one leader.
const poll = time.Second

type ticket struct {
	*request
	asked time.Time
}

// solve answers a solve query. Whoever leads takes it up, and the next leader if that one fails.
func (e *Engine) solve(q query, req *api.SolveRequest, reply *api.SolveReply) error {
	for id := rand.Text(); ; {
		var err error
		if t := e.term.Load(); t != nil {
			err = e.solveHere(q, t, id, req, reply)
		} else {
			err = e.passOn(q, id, *req, reply)
		}
		if err == nil || !errors.Is(err, api.Timeout) && (!errors.Is(err, api.Unavailable) || api.AsError(err).Message == shortOfDisk) {
			return err
		}
		if pause(q.ctx, 20*time.Millisecond) {
			continue
		} else if errors.Is(q.ctx.Err(), context.DeadlineExceeded) {
			return api.Errorf(api.Timeout, "the re-solve did not end in time, or no daemon leads; one that has begun goes on")
		}
		return errStopping
	}
}

func (e *Engine) solveHere(q query, t *term, id string, req *api.SolveRequest, reply *api.SolveReply) error {
	if e.short.Load() {
		return errShort
	}
	var r *request
	err := e.read(q.space, &reply.Reply, nil, func(en *entry) error {
		r = t.redeem(id, func() *request { return en.solves.ask(req.Fresh) })
		return nil
	})
	if signal(e.scheduler.wake); err != nil || !req.Wait {
		return err
	}
	select {
	case <-r.done:
		if errors.Is(r.err, api.Unavailable) { // the asker tries again
			t.redeem(id, nil)
		}
		reply.Reply, reply.Snapshot = api.Reply{Space: q.space, Version: r.event.Version, Seq: r.event.AppliedSeq}, &r.event
		return r.err
	case <-t.over:
		return errDeposed
	case <-q.ctx.Done():
		return api.Errorf(api.Timeout, "the re-solve goes on")
	}
}

// redeem returns the request with a ticket, which ask makes if there is none. Without ask it forgets the ticket.
func (t *term) redeem(id string, ask func() *request) *request {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.swept) > time.Minute {
		maps.DeleteFunc(t.tickets, func(_ string, old ticket) bool { return old.asked.Before(t.swept) })
		t.swept = time.Now()
	}
	r := t.tickets[id].request
	if delete(t.tickets, id); ask == nil {
		return nil
	} else if r == nil {
		r = ask()
	}
	t.tickets[id] = ticket{r, time.Now()}
	return r
}

func (e *Engine) passOn(q query, id string, req api.SolveRequest, reply *api.SolveReply) error {
	ctx, cancel := context.WithTimeout(q.ctx, poll+poll/4)
	defer cancel()
	req.MinSeq = e.applied.load()
	if err := e.bus.AskLeader(ctx, q.space, id, req, reply); err != nil {
		return err
	}
	return e.Await(q.ctx, reply.Seq)
}

// takeUp answers a follower's passOn. It is a stream.Handler.
func (e *Engine) takeUp(ctx context.Context, space, id string, body []byte, _ int) (any, error) {
	ctx, cancel := context.WithTimeout(ctx, poll)
	defer cancel()
	t, req, reply := e.term.Load(), new(api.SolveRequest), new(api.SolveReply)
	if t == nil {
		return nil, errDeposed
	} else if err := Decode(body, req); err != nil {
		return nil, err
	} else if err := e.Await(ctx, req.MinSeq); err != nil {
		return nil, err
	}
	return reply, e.solveHere(query{ctx: ctx, space: space}, t, id, req, reply)
}
