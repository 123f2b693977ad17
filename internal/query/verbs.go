package query

import (
	"cmp"
	"encoding/json"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/refusals"
	"github.com/embedd/embedd/internal/query/report"
	"github.com/embedd/embedd/internal/space"
)

// read is Read for a query, whose reply it starts.
func (s *Service) read(q query, version uint64, reply *api.Reply) (Reading, error) {
	r, err := s.Read(q.ctx, q.space, version)
	*reply = r.Reply
	return r, err
}

func (s *Service) coords(q query, req *api.CoordsRequest, reply *api.CoordsReply) error {
	r, err := s.read(q, req.Version, &reply.Reply)
	if err != nil {
		return err
	}
	return r.Coords(req, r.At, reply)
}

func (s *Service) list(q query, req *api.ListRequest, reply *api.ListReply) error {
	r, err := s.read(q, space.ListedVersion(req), &reply.Reply)
	if err != nil {
		return err
	}
	return r.List(req, r.At, q.budget, reply)
}

func (s *Service) edges(q query, req *api.EdgesRequest, reply *api.EdgesReply) error {
	r, err := s.read(q, 0, &reply.Reply)
	if err != nil {
		return err
	}
	return r.Edges(req, q.budget, reply)
}

func (s *Service) near(q query, req *api.NearRequest, reply *api.NearReply) error {
	r, err := s.read(q, req.Version, &reply.Reply)
	if err != nil {
		return err
	}
	return r.Near(req, r.At, reply, s.buildIndex)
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

func (s *Service) project(q query, req *api.ProjectRequest, reply *api.ProjectReply) error {
	r, err := s.read(q, 0, &reply.Reply)
	if err != nil {
		return err
	}
	return r.Project(req, reply)
}

func (s *Service) snapshots(q query, req *api.SnapshotsRequest, reply *api.SnapshotsReply) error {
	r, err := s.read(q, 0, &reply.Reply)
	if err != nil {
		return err
	}
	return r.Snapshots(req, reply)
}

func (s *Service) solve(q query, req *api.SolveRequest, reply *api.SolveReply) error {
	err := s.Scheduler.Solve(q.ctx, q.space, req, reply)
	return Overdue(err, "the re-solve did not end in time, or no daemon leads; one that has begun goes on")
}

// report copies a graph, so only one runs at a time.
func (s *Service) report(q query, req *api.ReportRequest, reply *api.ReportReply) error {
	if err := report.Check(*req); err != nil {
		return err
	}
	err := s.holding(q.ctx, s.gate.reports, func() error {
		r, err := s.read(q, 0, &reply.Reply)
		if err != nil {
			return err
		}
		subject, err := r.Subject(req.GroupBy)
		if err != nil {
			return err
		}
		reply.Report, err = report.Make(s.Demand.Yielding(q.ctx), subject, report.Options{ReportRequest: *req})
		return err
	})
	return Overdue(err, "the report was not ready in time")
}

// rejected also answers for a space that was dropped, or could not be created.
func (s *Service) rejected(q query, req *api.RejectedRequest, reply *api.RejectedReply) error {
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
