package service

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
	spaces           sync.Map // of *spaceGate, by name
}

func newGate(cores int) *gate {
	return &gate{
		waiting: semaphore.NewWeighted(queryBytes),
		reports: make(chan struct{}, 1), indexes: make(chan struct{}, max(1, cores/4)),
	}
}

func (g *gate) enter(body []byte) (leave func(), err error) {
	weight := int64(max(queryBytes/MaxQueries, 4*len(body)))
	if !g.waiting.TryAcquire(weight) {
		return nil, api.Errorf(api.Overloaded, "too many queries are under way; the limit is %d, or fewer large ones", MaxQueries)
	}
	return func() { g.waiting.Release(weight) }, nil
}

// spaceGate has the tokens of one space. The queries of other spaces do not wait for them.
type spaceGate struct {
	turns     chan struct{} // of heavy queries
	stretches chan struct{} // see Pace
}

func (s *Service) gateOf(name string) *spaceGate {
	if !s.Engine.Read(name).Exists() { // names that are no space share a gate, and so take no memory
		name = ""
	}
	found, ok := s.gate.spaces.Load(name)
	if !ok {
		cores := s.Demand.Cores()
		found, _ = s.gate.spaces.LoadOrStore(name, &spaceGate{turns: make(chan struct{}, max(2, cores)), stretches: make(chan struct{}, max(1, cores-1))})
	}
	return found.(*spaceGate)
}
