package service

import (
	"context"
	"errors"
	"time"

	"github.com/embedd/embedd/api"
)

const (
	// usualWait and longestWait bound how long a query waits.
	usualWait   = 10 * time.Second
	longestWait = time.Hour
)

var errStopping = api.Errorf(api.Unavailable, "the daemon is stopping")

// patience returns how long a request may take, by its timeout_ms or else as is usual.
func patience(milliseconds int64, usual time.Duration) time.Duration {
	if milliseconds > 0 {
		return time.Duration(min(milliseconds, longestWait.Milliseconds())) * time.Millisecond
	}
	return usual
}

// Patience returns how long a request may take until its answer begins.
func Patience(req api.Request) time.Duration { return patience(req.TimeoutMS, longestWait) }

// Reach waits until a space is applied up to a request's MinSeq, with the vectors of its texts, as long as the request allows.
func (s *Service) Reach(ctx context.Context, name string, req api.Request) error {
	return s.reach(ctx, name, req.MinSeq, true, patience(req.TimeoutMS, usualWait))
}

func (s *Service) reach(ctx context.Context, name string, seq uint64, withVectors bool, patience time.Duration) error {
	if seq == 0 {
		return nil
	}
	if r := s.Engine.Read(name); r.Seq >= seq && (!r.Exists() || r.EncodedUpTo(seq)) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := s.Engine.Await(ctx, name, seq)
	if errors.Is(err, context.DeadlineExceeded) {
		return s.explain(ctx, api.Errorf(api.Timeout, "the space is applied up to %d, and did not reach %d in time", s.Engine.Read(name).Seq, seq))
	}
	if err == nil && withVectors {
		err = s.reachVectors(ctx, name, seq)
	}
	return Overdue(err, "")
}

// Overdue words the error of a context that has ended, and leaves others as they are.
func Overdue(err error, timeout string) error {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return api.Errorf(api.Timeout, "%s", timeout)
	case errors.Is(err, context.Canceled):
		return errStopping
	}
	return err
}
