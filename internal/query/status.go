package query

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
)

func (s *Service) status(q query, _ *api.StatusRequest, reply *api.StatusReply) error {
	return s.statusAt(q.ctx, q.space, s.Engine.LogEnd(q.ctx), reply)
}

func (s *Service) statusAt(ctx context.Context, name string, logEnd uint64, reply *api.StatusReply) error {
	solving, failure := s.Scheduler.Status(name) // first, so that a re-solve that has ended shows in the view
	r, err := s.Read(ctx, name, 0)
	if err != nil {
		return err
	}
	r.Status(reply)
	reply.Reply, reply.Epoch, reply.Lag, reply.Solving = r.Reply, s.Engine.Origin().Epoch, s.Engine.Lag(logEnd), solving
	leaders := s.Team.Describe(reply, logEnd, r.SolvedAt())
	var losses []string
	reply.Sources, losses = s.Sources.Describe(ctx, r.View)
	reply.Notice = joinNotices(s.notice(), cmp.Or(leaders, failure), reply.Notice, joinNotices(losses...))
	return nil
}

// notice returns what an operator should know of the whole daemon.
func (s *Service) notice() string {
	notices := []string{s.Guard.Notice()}
	for _, p := range s.Health.Problems() {
		notices = append(notices, p.String())
	}
	return joinNotices(notices...)
}

func joinNotices(notices ...string) string {
	return strings.Join(slices.DeleteFunc(notices, func(text string) bool { return text == "" }), "; ")
}

// Spaces returns the status of every space.
func (s *Service) Spaces(ctx context.Context) *api.SpacesReply {
	reply := &api.SpacesReply{Seq: s.Engine.Floor(), Spaces: []api.StatusReply{}, Notice: s.notice()}
	logEnd := s.Engine.LogEnd(ctx)
	for _, name := range s.Engine.Names() {
		var status api.StatusReply
		if s.statusAt(ctx, name, logEnd, &status) == nil {
			reply.Spaces = append(reply.Spaces, status)
		}
	}
	return reply
}
