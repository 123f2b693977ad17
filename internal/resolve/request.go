package resolve

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/engine"
)

var errDeposed = api.Errorf(api.Unavailable, "the leader has changed")

// A follower asks the leader again and again under one ticket, which counts once. So nothing
// depends on one message, or on one leader.
const poll = time.Second

// term is one stretch of leading, with the tickets that were used in it.
type term struct {
	over <-chan struct{}

	mu      sync.Mutex
	tickets map[string]ticket
	swept   time.Time
}

type ticket struct {
	*request
	asked time.Time
}

// redeem returns the request with a ticket, which ask makes if there is none.
func (t *term) redeem(id string, ask func() *request) *request {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.swept) > time.Minute {
		maps.DeleteFunc(t.tickets, func(_ string, old ticket) bool { return old.asked.Before(t.swept) })
		t.swept = time.Now()
	}
	r := t.tickets[id].request
	if r == nil {
		r = ask()
	}
	t.tickets[id] = ticket{request: r, asked: time.Now()}
	return r
}

func (t *term) forget(id string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.tickets, id)
}

// Solve answers a solve query. Whoever leads takes it up, and the next leader if that one fails.
// Once ctx ends it returns that error, and a re-solve that has begun goes on.
func (s *Scheduler) Solve(ctx context.Context, name string, req *api.SolveRequest, reply *api.SolveReply) error {
	id := rand.Text()
	for {
		var err error
		if t := s.term.Load(); t != nil {
			err = s.request(ctx, t, name, id, req, reply)
		} else {
			err = s.passOn(ctx, name, id, *req, reply)
		}
		if !worthAskingAgain(err) {
			return err
		}
		if !wait.Pause(ctx, 20*time.Millisecond) {
			return ctx.Err()
		}
	}
}

// worthAskingAgain reports whether another leader, or more time, may do better.
func worthAskingAgain(err error) bool {
	if err == nil {
		return false
	}
	_, noRoom := errors.AsType[capacity.Reason](err)
	code := api.AsError(err).Code
	return code == api.Timeout || code == api.Unavailable && !noRoom
}

func (s *Scheduler) request(ctx context.Context, t *term, name, id string, req *api.SolveRequest, reply *api.SolveReply) error {
	if err := s.CheckRoom(0); err != nil {
		return err
	}
	at := s.Engine.Read(name)
	if !at.Exists() {
		return engine.UnknownSpace(name)
	}
	reply.Reply = api.Reply{Space: name, Version: at.Version(), Seq: at.Seq}
	r := t.redeem(id, func() *request { return s.ask(name, req.Fresh) })
	s.activate(name)
	if !req.Wait {
		return nil
	}
	select {
	case <-r.done:
		if errors.Is(r.err, api.Unavailable) { // the asker tries again
			t.forget(id)
		}
		reply.Reply, reply.Snapshot = api.Reply{Space: name, Version: r.event.Version, Seq: r.event.AppliedSeq}, &r.event
		return r.err
	case <-t.over:
		return errDeposed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// leaderReply is the answer to passOn. A shortage of room travels in it, since as a failure it would lose its type.
type leaderReply struct {
	*api.SolveReply
	Shortage capacity.Reason `json:"shortage,omitempty"`
}

func (s *Scheduler) passOn(ctx context.Context, name, id string, req api.SolveRequest, reply *api.SolveReply) error {
	asking, cancel := context.WithTimeout(ctx, poll+poll/4)
	defer cancel()
	req.MinSeq = s.Engine.Read(name).Seq
	answer := leaderReply{SolveReply: reply}
	if err := s.Bus.AskLeader(asking, name, id, req, &answer); err != nil {
		return err
	} else if answer.Shortage != "" {
		return answer.Shortage
	}
	return s.Engine.Await(ctx, name, reply.Seq)
}

// takeUp answers a follower's passOn. It is a stream.Handler.
func (s *Scheduler) takeUp(ctx context.Context, name, id string, body []byte, _ int) (any, error) {
	ctx, cancel := context.WithTimeout(ctx, poll)
	defer cancel()
	t, req, reply := s.term.Load(), new(api.SolveRequest), new(api.SolveReply)
	if t == nil {
		return nil, errDeposed
	}
	if err := json.Unmarshal(body, req); err != nil {
		return nil, err
	}
	if err := s.Engine.Await(ctx, name, req.MinSeq); err != nil {
		return nil, err
	}
	err := s.request(ctx, t, name, id, req, reply)
	if shortage, ok := errors.AsType[capacity.Reason](err); ok {
		return leaderReply{SolveReply: reply, Shortage: shortage}, nil
	}
	return reply, err
}
