package query

import (
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/embedd/embedd/api"
)

const (
	// MaxQueries bounds the queries under way, most of which only wait. Each counts for
	// at least its share of queryBytes.
	MaxQueries = 4096
	queryBytes = 128 << 20
)

// gate bounds the memory and the processors that queries take.
type gate struct {
	waiting *semaphore.Weighted
	// Each of these holds a token for what is under way.
	reports, indexes chan struct{}
	perSpace         int
	spaces           sync.Map // of tokens, by name
}

func newGate(cores int) *gate {
	return &gate{
		waiting: semaphore.NewWeighted(queryBytes),
		reports: make(chan struct{}, 1), indexes: make(chan struct{}, max(1, cores/4)), perSpace: max(2, cores),
	}
}

func (g *gate) enter(body []byte) (leave func(), err error) {
	weight := int64(max(queryBytes/MaxQueries, 4*len(body)))
	if !g.waiting.TryAcquire(weight) {
		return nil, api.Errorf(api.Overloaded, "too many queries are under way; the limit is %d, or fewer large ones", MaxQueries)
	}
	return func() { g.waiting.Release(weight) }, nil
}

// turns returns the tokens of a space's heavy queries. Those of other spaces do not wait for them.
func (g *gate) turns(name string) chan struct{} {
	tokens, ok := g.spaces.Load(name)
	if !ok {
		tokens, _ = g.spaces.LoadOrStore(name, make(chan struct{}, g.perSpace))
	}
	return tokens.(chan struct{})
}
