// Package tickets streams labelled items through a live map as a help desk would get them, with busy Mondays and quiet
// nights, and notes the surges that are announced.
package tickets

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/livemap"
)

// Item is a text or a vector, with its true topic.
type Item struct {
	Text   string
	Vector []float32
	Label  string
}

// Stream says how items arrive.
type Stream struct {
	Items        []Item // in random order
	PerDay       int    // on an ordinary day
	SolvesPerDay int
	Settings     map[string]any
}

// Announcement is one cluster's surge.
type Announcement struct {
	Day     int
	Cluster int
	Name    string
	// Label is the commonest among the cluster's arrivals of the last 24 hours.
	Label string
	// Extras are the day's extra items that had arrived.
	Extras int
	// Repeated says that most nodes of an earlier announcement are among those arrivals.
	Repeated bool

	nodes map[string]bool
}

// Run is a map that has got some days of a stream.
type Run struct {
	Stream
	Map       *livemap.Map
	Days      int
	Announced []Announcement

	used   int      // of the items
	labels []string // of the nodes, whose ids are their places here
	random rng.Source
}

// monday is the first day.
var monday = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// volumes are those of the days of a week.
var volumes = [7]float64{2, 1, 1, 1, 1, 0.5, 0.5}

// Start returns a run without any day.
func Start(s Stream) (*Run, error) {
	m, err := livemap.New(s.Settings)
	return &Run{Stream: s, Map: m, random: rng.New(1)}, err
}

// Fork returns a copy that goes on by itself, with nothing announced.
func (r *Run) Fork() (*Run, error) {
	var saved bytes.Buffer
	fork, err := *r, r.Map.Save(&saved)
	if err == nil {
		fork.Map, err = livemap.Load(&saved)
	}
	fork.Announced, fork.labels = nil, slices.Clone(r.labels)
	return &fork, err
}

// Spare returns some items with a label, of those that the stream uses last.
func (r *Run) Spare(label string, count int) (spare []Item) {
	for _, item := range slices.Backward(r.Items) {
		if item.Label == label && len(spare) < count {
			spare = append(spare, item)
		}
	}
	return spare
}

// arrival is an item with the share of its day that has passed.
type arrival struct {
	Item
	at    float64
	extra bool
}

// Day sends the next day's items, with some extra ones among them.
func (r *Run) Day(ctx context.Context, extra ...Item) error {
	var arrivals []arrival
	timeOfDay := func() float64 { return (r.random.Float() + r.random.Float()) / 2 } // most come around noon
	for range int(float64(r.PerDay) * volumes[r.Days%7]) {
		arrivals = append(arrivals, arrival{r.Items[r.used%len(r.Items)], timeOfDay(), false})
		r.used++
	}
	for _, item := range extra {
		arrivals = append(arrivals, arrival{item, timeOfDay(), true})
	}
	slices.SortStableFunc(arrivals, func(a, b arrival) int { return cmp.Compare(a.at, b.at) })
	extras := 0
	for batch := range slices.Chunk(arrivals, (len(arrivals)+r.SolvesPerDay-1)/r.SolvesPerDay) {
		var events []api.Event
		for _, a := range batch {
			at := monday.AddDate(0, 0, r.Days).Add(time.Duration(a.at * float64(24*time.Hour)))
			events = append(events, api.Event{Op: api.OpNode, ID: strconv.Itoa(len(r.labels)), Time: at, Vector: a.Vector, Attrs: map[string]any{"text": a.Text}})
			if r.labels = append(r.labels, a.Label); a.extra {
				extras++
			}
		}
		if err := r.step(ctx, events, extras); err != nil {
			return err
		}
	}
	r.Days++
	return nil
}

// step applies events and solves.
func (r *Run) step(ctx context.Context, events []api.Event, extras int) error {
	if err := r.Map.Apply(events...); err != nil {
		return err
	}
	solved, err := r.Map.Solve(ctx, api.SolveRequest{})
	if err != nil {
		return err
	}
	changes, since := solved.Snapshot.Clusters, events[len(events)-1].Time.Add(-24*time.Hour)
	for _, id := range changes.Surging {
		page, err := r.Map.List(ctx, api.ListRequest{Where: &api.Where{"cluster": id, "time": map[string]any{"gt": since}}})
		if err != nil {
			return err
		}
		a, counts := Announcement{Day: r.Days, Cluster: id, Name: changes.Names[id], Extras: extras, nodes: map[string]bool{}}, map[string]int{}
		for _, n := range page.Nodes {
			a.nodes[n.ID] = true
			number, _ := strconv.Atoi(n.ID) // it was written so
			if counts[r.labels[number]]++; counts[r.labels[number]] > counts[a.Label] {
				a.Label = r.labels[number]
			}
		}
		a.Repeated = slices.ContainsFunc(r.Announced, func(earlier Announcement) bool {
			return 2*len(slices.DeleteFunc(slices.Clone(page.Nodes), func(n api.Node) bool { return !earlier.nodes[n.ID] })) > len(earlier.nodes)
		})
		r.Announced = append(r.Announced, a)
	}
	return nil
}
