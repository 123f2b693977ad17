package load

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/par"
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
	// Edges keeps the input's rows in memory, so a caller that has no use for it sets it to nil.
	Edges func() []api.Edge
	// WantClusters has Solve give the map its clusters, and each node its cluster and novelty.
	WantClusters bool

	view *space.View // of a space with the input, if that has times and is Linked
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

func (c *collector) Edge(e format.Edge) error {
	c.addEdge(&e, c.file)
	return nil
}

func (c *collector) Bulk() func([]format.Edge) (take func()) {
	return func(run []format.Edge) func() { return c.prepare(run, c.file) }
}

func (c *collector) Event(text json.RawMessage, line int) error {
	c.events, c.lines = append(c.events, text), append(c.lines, fmt.Sprintf("%s, line %d", c.sources[c.file], line))
	return nil
}

// Read reads an input whole. The patch beats the settings that the input implies.
func Read(ctx context.Context, in Input, patch api.Patch) (*Graph, error) {
	in, patch, err := withTextSettings(in, patch)
	if err != nil {
		return nil, err
	}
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
	var attrs []string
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
		if attrs = append(attrs, report.Attrs...); report.OnlyNodes != nil {
			onlyNodes = fmt.Errorf("%s: %w", sources[c.file], report.OnlyNodes)
		}
	}
	if err := rows.check(in, sources); err != nil {
		return nil, err
	}
	if err := c.checkContent(in, attrs, onlyNodes); err != nil {
		return nil, err
	}
	maps.Copy(implied, patch)
	g, err := c.graph(ctx, in, implied)
	if err != nil {
		return nil, err
	}
	if len(g.Map.Nodes) == 0 {
		return nil, errors.New("the input has no nodes")
	}
	if err := g.takeStarts(in, initial); err != nil {
		return nil, err
	}
	if err := g.encodeTexts(ctx, in); err != nil {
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

// checkContent returns an error if the rows have nothing to make a map of, or not the texts that were named.
func (c *collector) checkContent(in Input, attrs []string, onlyNodes error) error {
	switch {
	case len(c.events) > 0 || c.ids.Len() == 0:
		return nil
	case in.Format.Text != nil && c.withVectors > 0:
		return errors.New("the vectors are made of the texts, and the input has vectors of its own too; leave out those, or --text")
	case in.Format.Text != nil:
		return in.checkTextAttrs(attrs)
	case c.links+c.withVectors == 0:
		return onlyNodes
	}
	return nil
}

// graph returns what has been read.
func (c *collector) graph(ctx context.Context, in Input, patch api.Patch) (*Graph, error) {
	c.gather(ctx)
	frozen, pairs := graph.Build(ctx, c.ids.Len(), c.edges.Rows)
	c.tell(ctx, in, pairs)
	settings, err := api.DefaultSettings().With(patch)
	if err != nil {
		return nil, err
	}
	emptied, err := c.checkVectors(ctx, in, settings.Metric)
	if err != nil {
		return nil, err
	}
	if emptied != nil {
		c.remove(emptied)
		frozen, _ = graph.Build(ctx, c.ids.Len(), c.edges.Rows)
	}
	if len(c.events) > 0 || settings.Window > 0 {
		return c.throughSpace(ctx, in, patch)
	}
	names, edges := c.ids.All(), c.edges
	g := &Graph{Settings: settings, EdgeCount: pairs, Job: solve.NewJob(settings, recipe.Task{Graph: frozen})}
	g.Edges = sync.OnceValue(func() []api.Edge { return edges.list(ctx, names) })
	if err := c.checkWeights(ctx, g); err != nil {
		return nil, err
	}
	if err := c.listNodes(ctx, g); err != nil || !in.Linked || c.edges.time == nil {
		return g, err
	}
	loaded, err := c.throughSpace(ctx, in, patch)
	if err != nil {
		return nil, err
	}
	g.view = loaded.view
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

// nodesInTask is how many nodes one task deals with.
const nodesInTask = 4096

// checkVectors refuses what a space would. It returns the nodes that are then left with neither a vector nor an edge.
func (c *collector) checkVectors(ctx context.Context, in Input, metric string) (emptied []int32, _ error) {
	length := 0 // of the first that is taken
	for slot := int32(0); int(slot) < c.nodes.Len() && length == 0 && c.withVectors > 0; slot++ {
		if v := c.node(slot).vector; vectors.Check(v, 0, metric) == nil {
			length = len(v)
		}
	}
	unfit := slices.Concat(par.Map(ctx, c.nodes.Len(), nodesInTask, func(lo, hi int) (unfit []int32) {
		for slot := int32(lo); int(slot) < hi; slot++ {
			if n := c.node(slot); n.hasVector && vectors.Check(n.vector, length, metric) != nil {
				unfit = append(unfit, slot)
			}
		}
		return unfit
	})...)
	if len(unfit) == 0 {
		return nil, nil
	}
	rows, refused, linked := c.withVectors, refusals{in: in}, c.linked(ctx)
	for _, slot := range unfit {
		n := c.nodes.Edit(slot)
		refused.add(fmt.Sprintf("%s, line %d", c.sources[n.origin.file], n.origin.line), vectors.Check(n.vector, length, metric))
		if n.vector, n.hasVector = nil, false; !linked.Has(int(slot)) {
			emptied = append(emptied, slot)
		}
	}
	c.withVectors -= len(unfit)
	return emptied, refused.err(rows)
}

// checkWeights refuses a pair whose sum the solve cannot take. It needs the sums only if the rows give cause for doubt.
func (c *collector) checkWeights(ctx context.Context, g *Graph) error {
	unfit := func(weight float64) bool {
		return event.Overflows(weight) || weight < 0 && g.Settings.Preserve == api.Distances
	}
	bound := par.Sum(ctx, len(c.edges.Weight), 64<<10, func(lo, hi int) (sum float64) {
		for _, weight := range c.edges.Weight[lo:hi] {
			if sum += math.Abs(weight); unfit(weight) {
				return math.Inf(1)
			}
		}
		return sum
	})
	if !unfit(2 * bound) {
		return nil
	}
	for _, e := range slices.Backward(g.Edges()) {
		if unfit(e.Weight) {
			return fmt.Errorf("the edge from %q to %q has the weight %v, which %s cannot take", e.Source, e.Target, e.Weight, "preserve: "+g.Settings.Preserve)
		}
	}
	return nil
}

// listNodes gives the map its nodes, and the task their vectors.
func (c *collector) listNodes(ctx context.Context, g *Graph) error {
	names, noAttrs := c.ids.All(), json.RawMessage("{}")
	firstTimes := c.earliest()
	if g.Map.Nodes = huge.Make[api.Node](len(names)); c.withVectors > 0 {
		g.Job.Task.Vectors = huge.Make[[]float32](len(names))
	}
	return cmp.Or(par.Map(ctx, len(names), nodesInTask, func(lo, hi int) (err error) {
		for slot := lo; slot < hi && err == nil; slot++ {
			own, n := c.node(int32(slot)), &g.Map.Nodes[slot]
			if n.ID, n.State, n.Attrs = names[slot], api.StateSolved, noAttrs; own.attrs != nil {
				maps.DeleteFunc(own.attrs, func(_ string, v any) bool { return v == nil })
				n.Attrs, err = jsonout.Marshal(own.attrs)
			}
			n.Time = timeOf(earlier(own.timeOr(untimed), valueAt(firstTimes, int32(slot), untimed)))
			if own.hasVector {
				g.Job.Task.Vectors[slot] = own.vector
			}
		}
		return err
	})...)
}

func (c *collector) throughSpace(ctx context.Context, in Input, patch api.Patch) (*Graph, error) {
	s, now := space.New(api.DefaultSpace, space.Config{Defaults: patch, Rules: space.CurrentRules, Once: true}), time.Now()
	var rows []api.Event
	linked := c.linked(ctx)
	for _, slot := range c.inOrderOfTime() {
		if n := c.node(slot); n.attrs != nil || n.hasVector || !linked.Has(int(slot)) {
			rows = append(rows, api.Event{Op: api.OpNode, ID: c.ids.ID(slot), Attrs: n.attrs, Vector: n.vector, Time: timeOf(n.timeOr(c.latest))})
		}
	}
	arrange, firsts := c.edges.arranger(c.ids.All()), c.edges.merge(ctx, false)
	slices.Sort(firsts) // as load sends them
	arrange(firsts)
	for _, row := range firsts {
		e, source, target := c.edges.edge(row, c.ids.All()), c.ids.ID(c.edges.A[row]), c.ids.ID(c.edges.B[row])
		rows = append(rows, api.Event{Op: api.OpEdge, Source: source, Target: target, Weight: &e.Weight, Distance: &e.Distance, Time: timeOf(c.edges.at(row).Time)})
	}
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
	if in.Linked {
		g.view = view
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
	if g.WantClusters {
		attrs = make([]string, len(g.Map.Nodes))
	}
	par.Ranges(ctx, len(attrs), nodesInTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			attrs[i] = string(g.Map.Nodes[i].Attrs)
		}
	})
	job := *g.Job // the solve links its graph
	job.Options.Progress, job.Options.Note = progress, note
	x, set, err := job.SolveOnce(ctx, attrs)
	if err != nil {
		return err
	}
	par.Ranges(ctx, len(g.Map.Nodes), nodesInTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			g.Map.Nodes[i].Coords = points.Row(x, g.Map.Dim, i)
		}
	})
	if set != nil {
		g.takeClusters(set)
	}
	return nil
}
