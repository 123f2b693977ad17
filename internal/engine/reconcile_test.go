package engine

import (
	"context"
	"errors"
	"testing"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/engine/ports"
)

var errAway = errors.New("the bucket is away")

// absentBucket fails every List.
type absentBucket struct{ ports.Bucket }

func (absentBucket) List(context.Context) ([]string, error) { return nil, errAway }

func TestNoLossIsAcceptedWhileACheckpointMayCoverIt(t *testing.T) {
	s := &shared{Options: Options{Outside: ports.Outside{Work: absentBucket{}}, Log: zerolog.Nop(), AcceptLoss: true}}
	if err := s.lost(t.Context(), 1, errors.New("a gap")); !errors.Is(err, errAway) {
		t.Errorf("got %v", err)
	}
}
