package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/query"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/internal/vectors"
	"github.com/embedd/embedd/solver/recipe"
)

// Graph is an input, read and ready to be solved without a daemon.
type Graph struct {
	Settings api.Settings
	Job      *solve.Job
	// Map has the task's nodes, without coordinates until Solve.
	Map       format.Map
	EdgeCount int
	Edges     func() []api.Edge
	// WantClusters has Solve give the map its clusters, and each node its cluster and novelty.
	WantClusters bool
}

// collector gathers an input. Rows go to the tally. Events, and rows under a
// window, need the daemon's own rules, and so go through a space.
type collector struct {
	tally
	events  []json.RawMessage
	lines   []string // where each comes from
	sources []source
	file    int // the one being read
	heap    heapWatch
}

func (c *collector) Node(n format.Node) error {
	c.heap.add(n.Vector)
	c.addNode(n, c.file, c.sources[c.file].opt.Nodes)
	return nil
}
func (c *collector) Edge(e format.Edge) error { c.addEdge(e); return nil }

func (c *collector) Event(text json.RawMessage, line int) error {
	c.events, c.lines = append(c.events, text), append(c.lines, fmt.Sprintf("%s, line %d", c.sources[c.file], line))
	return nil
}

// Read reads an input whole. The patch beats the settings that the input implies.
func Read(ctx context.Context, in Input, patch api.Patch) (*Graph, error) {
	sources, err := in.sources(ctx)
	if err != nil {
		return nil, err
	}
	initial, err := in.readStarts(ctx)
	if err != nil {
		return nil, err
	}
	c, implied := &collector{tally: newTally(), sources: sources}, api.Patch{}
	var rows rowCount
	var onlyNodes error
	for c.file = range sources {
		report, err := in.readUntil(ctx, sources[c.file], c)
		if err != nil {
			return nil, err
		}
		if _, chosen := patch["preserve"]; report.AllPairs && !chosen {
			report.Notices = append(report.Notices, "a distance matrix is embedded with --preserve distances")
		}
		if report.AllPairs {
			implied = api.Patch{"preserve": []byte(`"distances"`), "pairs": []byte(`"edges"`)}
		}
		in.tell(sources[c.file], report)
		rows.add(sources, c.file, report)
		if report.OnlyNodes != nil {
			onlyNodes = fmt.Errorf("%s: %w", sources[c.file], report.OnlyNodes)
		}
	}
	if err := rows.check(in, sources); err != nil {
		return nil, err
	}
	if onlyNodes != nil && c.graph.Edges()+len(c.vectors)+len(c.events) == 0 {
		return nil, onlyNodes
	}
	c.tell(in)
	maps.Copy(implied, patch)
	settings, err := api.DefaultSettings().With(implied)
	if err != nil {
		return nil, err
	}
	if err := c.checkVectors(in, settings.Metric); err != nil {
		return nil, err
	}
	var g *Graph
	if len(c.events) > 0 || settings.Window > 0 {
		g, err = c.throughSpace(in, implied)
	} else {
		g, err = c.direct(settings)
	}
	if err != nil {
		return nil, err
	}
	if len(g.Map.Nodes) == 0 {
		return nil, errors.New("the input has no nodes")
	}
	if err := g.takeStarts(in, initial); err != nil {
		return nil, err
	}
	if c.measured && g.Settings.Preserve != api.Distances {
		in.Tell("notice: the map is to scale only with --preserve distances; otherwise distances at most pick the nearest in a dense graph")
	}
	if g.EdgeCount == 0 && g.Job.Task.Vectors == nil && len(g.Map.Nodes) > 1 {
		in.Tell("notice: the input has neither edges nor vectors, so the positions mean nothing")
	}
	g.Map.Name, g.Map.Dim, g.Map.Settings = api.DefaultSpace, g.Settings.Dim, g.Settings
	return g, nil
}

// refusals collects the rows that a space would refuse.
type refusals struct {
	in    Input
	first error
	count int
}

func (r *refusals) add(where string, cause error) {
	r.count++
	if r.in.Format.SkipBad {
		r.in.Tell(fmt.Sprintf("%s: skipped: %v", where, cause))
	} else if r.first == nil {
		r.first = fmt.Errorf("%s: %w", where, cause)
	}
}

// err returns the error for the first, unless they are skipped.
func (r *refusals) err(rows int) error {
	if r.first == nil {
		return nil
	}
	return fmt.Errorf("%w%s", r.first, format.Advice(r.count, max(rows, r.count)))
}

// checkVectors refuses what a space would.
func (c *collector) checkVectors(in Input, metric string) error {
	length, rows, refused := 0, len(c.vectors), refusals{in: in}
	for slot := range c.graph.All() {
		v, ok := c.vectors[slot]
		if !ok {
			continue
		}
		err := vectors.Check(v.values, length, metric)
		if err == nil {
			length = len(v.values)
			continue
		}
		refused.add(fmt.Sprintf("%s, line %d", c.sources[v.origin.file], v.origin.line), err)
		delete(c.vectors, slot)
		if c.graph.Degree(slot) == 0 {
			c.graph.Remove(slot)
		}
	}
	return refused.err(rows)
}

// edges returns the tally's edges, with distances that were not given as 1.
func (c *collector) edges(yield func(a, b int32, e graph.Edge)) {
	for a := range c.graph.All() {
		for b, e := range c.graph.Neighbors(a, a) {
			if math.IsNaN(e.Distance) {
				e.Distance = 1
			}
			yield(a, b, e)
		}
	}
}

func (c *collector) direct(settings api.Settings) (g *Graph, err error) {
	g = &Graph{Settings: settings, EdgeCount: c.graph.Edges(), Edges: func() (all []api.Edge) {
		c.edges(func(a, b int32, e graph.Edge) {
			all = append(all, api.Edge{Source: c.graph.ID(a), Target: c.graph.ID(b), Weight: e.Weight, Distance: e.Distance})
		})
		return all
	}}
	c.edges(func(a, b int32, e graph.Edge) {
		if event.Overflows(e.Weight) || e.Weight < 0 && settings.Preserve == api.Distances {
			err = fmt.Errorf("the edge from %q to %q has the weight %v, which %s cannot take", c.graph.ID(a), c.graph.ID(b), e.Weight, "preserve: "+settings.Preserve)
		}
		c.graph.SetEdge(a, b, e) // in place, which the walk allows
	})
	frozen, _ := c.graph.Freeze()
	g.Job = solve.NewJob(settings, recipe.Task{Graph: frozen})
	g.Map.Nodes = make([]api.Node, 0, c.graph.Nodes())
	noAttrs := json.RawMessage("{}")
	for slot := range c.graph.All() {
		n := api.Node{ID: c.graph.ID(slot), State: api.StateSolved, Attrs: noAttrs}
		if attrs := c.attrs[slot]; attrs != nil && err == nil {
			maps.DeleteFunc(attrs, func(_ string, v any) bool { return v == nil })
			n.Attrs, err = jsonout.Marshal(attrs)
		}
		if g.Map.Nodes = append(g.Map.Nodes, n); len(c.vectors) > 0 {
			g.Job.Task.Vectors = append(g.Job.Task.Vectors, c.vectors[slot].values)
		}
	}
	c.attrs, c.vectors = nil, nil // g.Edges keeps the collector
	return g, err
}

func (c *collector) throughSpace(in Input, patch api.Patch) (*Graph, error) {
	s, now := space.New(api.DefaultSpace, space.Config{Defaults: patch, Rules: space.CurrentRules, Once: true}), time.Now()
	var rows []api.Event
	for slot := range c.graph.All() {
		if c.attrs[slot] != nil || c.vectors[slot].values != nil || c.graph.Degree(slot) == 0 {
			rows = append(rows, api.Event{Op: api.OpNode, ID: c.graph.ID(slot), Attrs: c.attrs[slot], Vector: c.vectors[slot].values, Time: timeOf(c.latest)})
		}
	}
	c.edges(func(a, b int32, e graph.Edge) {
		rows = append(rows, api.Event{Op: api.OpEdge, Source: c.graph.ID(a), Target: c.graph.ID(b), Weight: &e.Weight, Distance: &e.Distance, Time: timeOf(e.Time)})
	})
	// The command line has the last word on the settings.
	for _, row := range append(rows, api.Event{Op: api.OpConfigure, Settings: asMap(patch)}) {
		text, err := row.MarshalJSON()
		if err != nil {
			return nil, err
		}
		c.events, c.lines = append(c.events, text), append(c.lines, "the input")
	}
	refused := refusals{in: in}
	for k, text := range c.events {
		for _, r := range s.Apply(space.Message{Seq: uint64(k + 1), Time: now, Data: text}) {
			refused.add(c.lines[k], errors.New(r.Message))
		}
		if k%1024 == 0 { // so that its journal stays short
			s.Flush()
		}
	}
	if err := refused.err(len(c.events) - 1); err != nil { // the last is the command line's
		return nil, err
	}
	view := s.Flush().View
	g := &Graph{
		Settings: s.Settings(), Job: solve.Freeze(view, 0, solve.Request{}), Map: format.Map{Nodes: slices.Collect(view.Listing().All(nil))},
		EdgeCount: view.Graph.Edges(), Edges: (&query.Reader{View: view}).AllEdges,
	}
	for i, n := range g.Map.Nodes {
		if n.State == api.StatePlaced {
			g.Map.Nodes[i].State = api.StateSolved
		}
	}
	return g, nil
}

func asMap(patch api.Patch) map[string]any {
	settings := map[string]any{"resolve.auto": false}
	for key, value := range patch {
		settings[key] = value
	}
	return settings
}

func (g *Graph) vectors() (count int) {
	for _, v := range g.Job.Task.Vectors {
		count += min(1, len(v))
	}
	return count
}

// Solve gives the map its coordinates.
func (g *Graph) Solve(ctx context.Context, progress func(share float64), note func(text string)) error {
	if err := methods.Of(g.Settings.Method).Check(len(g.Map.Nodes), g.vectors()); err != nil {
		return err
	}
	var attrs []string
	for i := 0; g.WantClusters && i < len(g.Map.Nodes); i++ {
		attrs = append(attrs, string(g.Map.Nodes[i].Attrs))
	}
	job := *g.Job // the solve links its graph
	job.Options.Progress, job.Options.Note = progress, note
	x, set, err := job.SolveOnce(ctx, attrs)
	if err != nil {
		return err
	}
	for i := range g.Map.Nodes {
		g.Map.Nodes[i].Coords = points.Row(x, g.Map.Dim, i)
	}
	if set != nil {
		g.takeClusters(set)
	}
	return nil
}
