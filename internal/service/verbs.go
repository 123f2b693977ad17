package service

import (
	"cmp"
	"encoding/json"
	"runtime"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/refusals"
	"github.com/embedd/embedd/internal/query"
	"github.com/embedd/embedd/internal/query/report"
)

// onView makes a verb of one that needs only a view of its space.
func onView[Req, Rep any](answer func(*query.Reader, *Req, *Rep) error) func(*Service, call, *Req, *Rep) error {
	return func(s *Service, q call, req *Req, reply *Rep) error {
		r, err := s.Read(q.ctx, q.space, 0)
		if err != nil {
			return err
		}
		r.Budget = q.budget
		r.Encode = func(encoder, text string) ([]float32, error) { return s.encodePhrase(q, r.View, encoder, text) }
		defer runtime.KeepAlive(r.View) // and so its segments mapped
		return answer(r.Reader, req, reply)
	}
}

// buildIndex does so in the background, unless enough are being built. A later query then asks again.
func (s *Service) buildIndex(work func()) {
	select {
	case s.gate.indexes <- struct{}{}:
		go func() {
			defer func() { <-s.gate.indexes }()
			defer s.survive(new(error))
			work()
		}()
	default:
	}
}

func (s *Service) solve(q call, req *api.SolveRequest, reply *api.SolveReply) error {
	if req.Wait {
		s.letEncoderFinish(q.ctx, q.space)
	}
	err := s.Scheduler.Solve(q.ctx, q.space, req, reply)
	return Overdue(err, "the re-solve did not end in time, or no daemon leads; one that has begun goes on")
}

// report copies a graph, so only one runs at a time.
func (s *Service) report(q call, req *api.ReportRequest, reply *api.ReportReply) error {
	if err := report.Check(*req); err != nil {
		return err
	}
	err := s.holding(q.ctx, s.gate.reports, func() error {
		r, err := s.Read(q.ctx, q.space, 0)
		if err != nil {
			return err
		}
		return r.Report(s.Demand.Yielding(q.ctx), req, reply)
	})
	return Overdue(err, "the report was not ready in time")
}

// rejected also answers for a space that was dropped, or could not be created.
func (s *Service) rejected(q call, req *api.RejectedRequest, reply *api.RejectedReply) error {
	if req.Limit < 0 || req.FromIndex < 0 {
		return api.Errorf(api.BadRequest, `"limit" and "from_index" cannot be negative`)
	}
	at := s.Engine.Read(q.space)
	reply.Reply, reply.Rejected = api.Reply{Space: q.space, Seq: at.Seq}, []api.Rejection{}
	if at.Exists() {
		reply.Version = at.Version()
	}
	return refusals.Read(s.Store, q.space, at.Seq, *req, func(r api.Rejection) bool {
		text, _ := json.Marshal(r) // it was read from JSON
		q.budget -= len(text) + 1
		reply.More = len(reply.Rejected) == cmp.Or(req.Limit, 100) || q.budget < 0
		if !reply.More {
			reply.Rejected = append(reply.Rejected, r)
		}
		return !reply.More
	})
}
