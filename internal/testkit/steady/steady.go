// Package steady replays a stream whose topics never change through a live map, and measures how well
// the map, its clusters and the user's names for them last.
package steady

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/livemap"
)

// Day is a duration.
const Day = 24 * time.Hour

// Stream is some items that arrive in batches, with a solve after each.
type Stream struct {
	// The items come in their order, and again under new ids once they are used up.
	testbed.Blobs
	Texts []string // nil, or one for each item, as the attribute text; they may stand in for the vectors

	Batch, Batches int
	Every          time.Duration // all items of a batch have one time
	Settings       map[string]any
	// Settled is the number of batches after which the user names every cluster, and changes begin to count.
	Settled int
}

// Run is a map that has got some of a stream.
type Run struct {
	Stream
	Map *livemap.Map
	// States has one for each solve so far.
	States []*State
	// given has the labels that each of the user's names was given to.
	given map[string]Counts
	sent  int
}

var beginning = time.Date(2020, 1, 6, 0, 0, 0, 0, time.UTC)

// Replay returns the run of a whole stream.
func Replay(ctx context.Context, s Stream) (r *Run, err error) {
	r = &Run{Stream: s}
	if r.Map, err = livemap.New(s.Settings); err != nil {
		return nil, err
	}
	for batch := range s.Batches {
		var events []api.Event
		for ; len(events) < s.Batch; r.sent++ {
			e := api.Event{Op: api.OpNode, ID: strconv.Itoa(r.sent), Time: beginning.Add(time.Duration(batch) * s.Every)}
			if s.Vectors != nil {
				e.Vector = s.Vectors[r.item(r.sent)]
			}
			if s.Texts != nil {
				e.Attrs = map[string]any{"text": s.Texts[r.item(r.sent)]}
			}
			events = append(events, e)
		}
		if err := r.step(ctx, events); err != nil {
			return nil, err
		}
		if batch+1 == s.Settled {
			if err := r.nameClusters(); err != nil {
				return nil, err
			}
		}
	}
	return r, nil
}

// ChangeModel gives the nodes other vectors, one for each item of the stream, in some parts with a solve after each.
func (r *Run) ChangeModel(ctx context.Context, vectors [][]float32, parts int) error {
	var events []api.Event
	for _, number := range r.Last().numbers {
		events = append(events, api.Event{Op: api.OpNode, ID: strconv.Itoa(number), Vector: vectors[r.item(number)]})
	}
	for part := range slices.Chunk(events, (len(events)+parts-1)/parts) {
		if err := r.step(ctx, part); err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) item(number int) int { return number % max(len(r.Vectors), len(r.Texts)) }

// Last returns the state after the last solve.
func (r *Run) Last() *State { return r.States[len(r.States)-1] }

// step sends events in messages of 500, as a client would, and solves.
func (r *Run) step(ctx context.Context, events []api.Event) error {
	for message := range slices.Chunk(events, 500) {
		if err := r.Map.Apply(message...); err != nil {
			return err
		}
	}
	state, err := r.solve(ctx, r.Map)
	r.States = append(r.States, state)
	return err
}

func (r *Run) nameClusters() error {
	r.given = map[string]Counts{}
	for _, c := range r.Last().Clusters {
		name := fmt.Sprint("mine ", c.ID)
		r.given[name] = r.Last().Members[c.ID]
		if err := r.Map.Apply(api.Event{Op: api.OpNameCluster, Cluster: c.ID, Name: name}); err != nil {
			return err
		}
	}
	return nil
}

// FromScratch returns the state of a new map that gets the last state's items at once.
func (r *Run) FromScratch(ctx context.Context) (*State, error) {
	m, err := livemap.New(r.Settings)
	if err != nil {
		return nil, err
	}
	var events []api.Event
	for _, number := range r.Last().numbers {
		events = append(events, api.Event{Op: api.OpNode, ID: strconv.Itoa(number), Vector: r.Vectors[r.item(number)]})
	}
	if err := m.Apply(events...); err != nil {
		return nil, err
	}
	return r.solve(ctx, m)
}
