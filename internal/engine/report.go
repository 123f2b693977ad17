package engine

import (
	"context"
	"errors"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/query/report"
	"github.com/embedd/embedd/internal/space"
)

// judge answers a report query. It copies a graph, so only one runs at a time.
func (e *Engine) judge(q query, req *api.ReportRequest, reply *api.ReportReply) (err error) {
	if err = report.Check(*req); err == nil {
		err = e.gate.reporting.Acquire(q.ctx, 1)
	}
	if err == nil {
		defer e.gate.reporting.Release(1)
		var subject space.Subject
		err = e.read(q.space, &reply.Reply, nil, func(en *entry) (err error) { subject, err = en.Subject(req.GroupBy); return err })
		if err == nil {
			reply.Report, err = report.Make(e.demand.yielding(q.ctx), subject, report.Options{ReportRequest: *req})
		}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return api.Errorf(api.Timeout, "the report was not ready in time")
	} else if errors.Is(err, context.Canceled) {
		return errStopping
	}
	return err
}
