package query

import (
	"cmp"
	"context"
	"runtime"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/walks"
	"github.com/embedd/embedd/internal/query/report"
)

// Report answers a report query. It copies the graph, and can take some seconds.
func (s *Reader) Report(ctx context.Context, req *api.ReportRequest, reply *api.ReportReply) error {
	defer runtime.KeepAlive(s.View) // and so the subject's vectors mapped
	reply.Reply = s.Head()
	subject, err := s.subject(req.GroupBy)
	if err = cmp.Or(report.Check(*req), err); err == nil {
		reply.Report, err = report.Make(ctx, subject, report.Options{ReportRequest: *req})
	}
	return err
}

// Links returns all that suggest ranks by, as a query about nobody.
func (s *Reader) Links() walks.Query { return s.walkQuery(walks.Nobody, 0) }

// subject returns the current snapshot with today's graph, and the values of an attribute.
func (s *Reader) subject(attribute string) (sub report.Subject, err error) {
	if s.Current() == nil {
		return sub, api.Errorf(api.UnknownVersion, "the space has no snapshot yet; ask for a solve first")
	}
	g, slots := s.Graph.Freeze()
	sub = report.Subject{Settings: s.Meta().Active, Graph: g, Links: s.Links(), LinkedID: s.Graph.ID, Rows: []int32{}}
	sub.Settings.Method = s.Latest().Method
	x, dim := s.Current().Reference.Coords()
	for i, slot := range slots {
		if s.Vectors.Len() > 0 {
			sub.Vectors = append(sub.Vectors, s.Vectors.Vector(slot))
		}
		if row, ok := s.Current().Row(slot, s.Nodes.At(slot).Serial); ok {
			sub.Rows, sub.X, sub.IDs = append(sub.Rows, int32(i)), append(sub.X, points.Row(x, dim, row)...), append(sub.IDs, s.Graph.ID(slot))
			if attribute != "" {
				sub.Groups = append(sub.Groups, nodes.Attribute(s.Nodes.At(slot).Attrs, attribute))
			}
		}
	}
	if s.Vectors.Len() > 0 {
		sub.Near = s.Vectors.Lists(slots)
	}
	return sub, nil
}
