package service

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
)

func (s *Service) status(q call, _ *api.StatusRequest, reply *api.StatusReply) error {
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
	reply.Dropped = s.Dropped().Messages
	leaders := s.Team.Describe(reply, logEnd, r.Latest().AppliedSeq)
	var losses []string
	reply.Sources, losses = s.Sources.Describe(ctx, r.View)
	var encoder string
	if reply.Encoding > 0 && !s.Team.Leading() { // the leader has it on its own board
		encoder = s.Team.EncoderFailure(name)
	}
	reply.Notice = joinNotices(s.notice(ctx), encoder, cmp.Or(leaders, failure), reply.Notice, joinNotices(losses...))
	return nil
}

// notice returns what an operator should know of the whole daemon.
func (s *Service) notice(ctx context.Context) string {
	notices := []string{s.Capacity.Notice()}
	if d := s.Dropped(); time.Since(d.Last) < 24*time.Hour {
		notices = append(notices, fmt.Sprintf("%d messages were dropped, whose publishers had asked for no acknowledgement; the last at %s, since %s",
			d.Messages, d.Last.UTC().Format(time.RFC3339), d.Cause))
	}
	for _, p := range s.Health.Problems() {
		notices = append(notices, p.For(access.From(ctx)))
	}
	return joinNotices(notices...)
}

func joinNotices(notices ...string) string {
	return strings.Join(slices.DeleteFunc(notices, func(text string) bool { return text == "" }), "; ")
}

// Spaces returns the status of every space that the asker may read.
func (s *Service) Spaces(ctx context.Context) *api.SpacesReply {
	reply := &api.SpacesReply{Seq: s.Engine.Floor(), Spaces: []api.StatusReply{}, Notice: s.notice(ctx)}
	logEnd := s.Engine.LogEnd(ctx)
	for _, name := range s.Engine.Names() {
		var status api.StatusReply
		if access.From(ctx).Covers(name) && s.statusAt(ctx, name, logEnd, &status) == nil {
			reply.Spaces = append(reply.Spaces, status)
		}
	}
	return reply
}
