package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/text"
)

// How long a query goes on waiting for vectors while their encoder fails, however long it may take otherwise.
const (
	minSeqOutage = time.Minute
	solveOutage  = 3 * time.Second
)

var errEncoderFails = errors.New("the encoder fails")

// needsVectors reports whether a request's min_seq also waits for the vectors of texts.
func needsVectors(request any) bool {
	switch r := request.(type) {
	// A later page has the seq of the first as its min_seq, and the first did not wait for all of that.
	case *api.ListRequest:
		return r.Cursor == ""
	case *api.EdgesRequest:
		return r.Cursor == ""
	case *api.ClustersRequest:
		return r.Cursor == ""
	case *api.DiffRequest:
		return r.Cursor == ""
	case *api.RejectedRequest: // a text that still waits can only be refused at a later position
		return r.ToSeq == 0 || r.ToSeq > r.MinSeq
	}
	return true
}

// reachVectors waits for those of the texts up to seq, which the space has applied.
func (s *Service) reachVectors(ctx context.Context, name string, seq uint64) error {
	err := s.awaitEncoder(ctx, name, minSeqOutage, func(r engine.Reading) bool { return r.EncodedUpTo(seq) })
	if r := s.Engine.Read(name); r.Exists() && (errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errEncoderFails)) {
		late := fmt.Sprintf("the events up to %d are applied, but their texts did not get vectors in time; %d texts wait", seq, r.Encoding())
		return s.explain(ctx, api.Errorf(api.Timeout, "%s", joinNotices(late, s.whyTextsWait(name))))
	}
	return err
}

// letEncoderFinish keeps a re-solve from running ahead of the texts that wait now, or of a change of
// the encoder. While that fails, the re-solve takes what there is.
func (s *Service) letEncoderFinish(ctx context.Context, name string) {
	seq := s.Engine.Read(name).Seq
	_ = s.awaitEncoder(ctx, name, solveOutage, func(r engine.Reading) bool { // the re-solve sees for itself if ctx has ended
		return r.EncodedUpTo(seq) && (!r.Swapping() || r.AllStaged())
	})
}

// awaitEncoder returns once a condition holds or the space is gone, or with errEncoderFails after an outage.
func (s *Service) awaitEncoder(ctx context.Context, name string, outage time.Duration, holds func(engine.Reading) bool) error {
	done := func(r engine.Reading) bool { return !r.Exists() || holds(r) }
	for worked := time.Now(); !done(s.Engine.Read(name)); {
		if s.whyTextsWait(name) == "" {
			worked = time.Now()
		} else if time.Since(worked) > outage {
			return errEncoderFails
		}
		briefly, cancel := context.WithTimeout(ctx, 250*time.Millisecond)
		err := s.Engine.AwaitReading(briefly, name, done)
		cancel()
		if err != nil && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// whyTextsWait returns the failure of a space's encoder, on whichever daemon leads, or "".
func (s *Service) whyTextsWait(name string) string {
	if s.Team.Leading() {
		return s.Encoders.Failures()[name]
	}
	return s.Team.EncoderFailure(name)
}

// phrase is the text of a query, with the vector that an outside encoder has given it.
type phrase struct {
	encoder string
	vector  []float32
}

// encodeAhead gets the vector for a near query before that takes its turn, so that a slow encoder holds up no
// other query. The query itself judges the request.
func (s *Service) encodeAhead(q *call, request any) (err error) {
	near, ok := request.(*api.NearRequest)
	if !ok || near.Text == "" {
		return nil
	}
	r := s.Engine.Read(q.space)
	if given := text.Cut(near.Text); r.Exists() && given != "" && r.Vectors.Len() > 0 && servedFromOutside(r.View) {
		q.phrase.vector, err = s.encodePhrase(*q, r.View, r.TextSpec().Encoder, given)
		q.phrase.encoder = r.TextSpec().Encoder
	}
	return err
}

func servedFromOutside(view *space.View) bool {
	spec := view.TextSpec()
	return !spec.IsZero() && !spec.Builtin() && !view.Replaced(spec)
}

func (s *Service) encodePhrase(q call, view *space.View, encoder, given string) ([]float32, error) {
	if q.phrase.encoder == encoder {
		return q.phrase.vector, nil
	}
	ctx := q.ctx
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, usualWait)
		defer cancel()
	}
	return s.Encoders.Clients.Phrase(ctx, view, given)
}
