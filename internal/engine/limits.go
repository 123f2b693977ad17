package engine

import (
	"context"

	"golang.org/x/sync/semaphore"

	"github.com/embedd/embedd/api"
)

// census counts what the limits of a whole deployment apply to.
type census struct {
	spaces int
	memory int64
}

// count brings the census up to date with a space.
func (e *Engine) count(en *entry) {
	now := census{memory: en.Memory()}
	if en.Exists() {
		now.spaces = 1
	}
	e.census.spaces += now.spaces - en.counted.spaces
	e.census.memory += now.memory - en.counted.memory
	en.counted = now
}

// admit returns an error unless a space exists, or may be created. The name of a dropped
// one is remembered, for its version numbers.
func (e *Engine) admit(name string) error {
	if err := api.CheckSpace(name); err != nil {
		return err
	}
	switch en, limit := e.entry(name), e.config.Limits.Spaces; {
	case limit == 0 || en != nil && en.Exists():
	case e.census.spaces >= limit:
		return api.Errorf(api.TooLarge, "there are %d spaces, which is the limit (limits.spaces)", limit)
	case en == nil && len(e.spaces) >= 100*limit:
		return api.Errorf(api.TooLarge, "%d names of spaces were used, which is the limit (100 times limits.spaces); use one again", 100*limit)
	}
	return nil
}

const (
	// maxQueries bounds the queries under way, most of which only wait. Each counts for
	// at least its share of queryBytes.
	maxQueries = 4096
	queryBytes = 128 << 20
	// maxAnswers bounds the replies that are being put together.
	maxAnswers = 16
)

// gate bounds the memory that queries take.
type gate struct{ waiting, answering, reporting *semaphore.Weighted }

func newGate() gate {
	return gate{semaphore.NewWeighted(queryBytes), semaphore.NewWeighted(maxAnswers), semaphore.NewWeighted(1)}
}

func (g gate) enter(body []byte) (leave func(), err error) {
	weight := int64(max(queryBytes/maxQueries, 4*len(body)))
	if !g.waiting.TryAcquire(weight) {
		return nil, api.Errorf(api.Overloaded, "too many queries are under way; the limit is %d, or fewer large ones", maxQueries)
	}
	return func() { g.waiting.Release(weight) }, nil
}

func (g gate) answer(ctx context.Context, work func() error) error {
	if !g.answering.TryAcquire(1) && g.answering.Acquire(ctx, 1) != nil {
		return errStopping
	}
	defer g.answering.Release(1)
	return work()
}
