package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/space/event"
)

// starts is the layout that --init or --like names, as it is matched with the input's nodes.
// nil stands for no layout.
type starts struct {
	*layoutFile
	flag    string
	groups  map[string]group // by node; nil for a file
	seen    map[string]bool  // the ids of the input so far
	missing int              // of those, how many the layout lacks
	example string           // the first of them
}

func (in Input) readStarts(ctx context.Context) (*starts, error) {
	if in.Init == "" {
		return nil, nil //nolint:nilnil // there is no layout
	}
	l, err := in.readLayout(ctx, in.Init)
	switch {
	case err != nil:
		return nil, fmt.Errorf("--init: %w", err)
	case len(l.at) == 0:
		return nil, fmt.Errorf("--init: %s has no coordinates", in.Init)
	case l.dim > api.MaxDim:
		return nil, fmt.Errorf("--init: %s has %d numbers for each node, and a map has at most %d dimensions", in.Init, l.dim, api.MaxDim)
	}
	in.Tell(l.String())
	return &starts{layoutFile: l, flag: "--init", seen: map[string]bool{}}, nil
}

func (s *starts) has(id string) bool { return s != nil && s.at[id] != nil }

// take notes that the input has a node, and returns its start or nil.
func (s *starts) take(id string) []float32 {
	if s == nil {
		return nil
	}
	at := s.at[id]
	if s.seen[id] {
		return at
	}
	id = strings.Clone(id)
	s.seen[id] = true
	if at == nil {
		s.missing++
	}
	if at == nil && s.example == "" {
		s.example = id
	}
	return at
}

// give is take for the event of a node, and reports whether that has a start then.
func (s *starts) give(e *api.Event) bool {
	if e.Start = s.take(e.ID); e.Start == nil {
		return false
	}
	e.Cluster, e.Part = s.groups[e.ID].cluster, s.groups[e.ID].part
	return true
}

// match tells of the ids that only one side has, once all of the input's were taken.
func (s *starts) match(in Input) error {
	if err := s.checkMatch(len(s.seen), s.missing, s.example); err != nil {
		return fmt.Errorf("%s: %w", s.flag, err)
	}
	if s.missing > 0 {
		in.Tell(fmt.Sprintf("notice: %s lacks %d of the %d nodes, such as %.60q; they are placed among the others", s.flag, s.missing, len(s.seen), s.example))
	}
	unused, example := 0, ""
	for id := range s.at {
		if s.seen[id] {
			continue
		}
		unused++
		if example == "" || id < example {
			example = id
		}
	}
	if unused > 0 {
		in.Tell(fmt.Sprintf("notice: %d ids of %s are not in the input, such as %.60q; they are left out", unused, s.flag, example))
	}
	return nil
}

// suit returns an error unless the layout has the map's dimension; remedy sets that, with a
// verb for the number. It tells what the settings will not keep of the layout.
func (s *starts) suit(in Input, settings api.Settings, remedy string) error {
	switch {
	case s.dim != settings.Dim:
		return fmt.Errorf("%s: %s has %d coordinates for each node, but the map has %d dimensions; "+remedy, s.flag, s.path, s.dim, settings.Dim, s.dim)
	case methods.Of(settings.Method).Direct:
		in.Tell(fmt.Sprintf("notice: the method %s takes no start, so its map is only turned and shifted to match %s", settings.Method, s.flag))
	case settings.Constraint == "standardized":
		in.Tell("notice: a standardized map has a unit and a centre of its own, and not those of " + s.flag)
	case settings.Preserve == api.Distances:
		in.Tell("notice: a map that preserves distances is in their unit, so " + s.flag + " is scaled about its centre")
	}
	return nil
}

// takeStarts gives the nodes their starts. These replace any that events have given.
func (g *Graph) takeStarts(in Input, s *starts) error {
	if s == nil {
		return nil
	}
	if err := s.suit(in, g.Settings, "pass --dim %d"); err != nil {
		return err
	}
	if g.Job.Started == nil {
		g.Job.Started = make([]bool, len(g.Map.Nodes))
	}
	if g.Job.Served == nil {
		g.Job.Served = make([]float32, len(g.Map.Nodes)*s.dim)
		points.Scatter(g.Job.Served, g.Job.Task.Pins, s.dim, g.Job.Task.Pinned)
	}
	for i, n := range g.Map.Nodes {
		if at := s.take(n.ID); at != nil && n.State != api.StatePinned {
			g.Job.Started[i] = true
			copy(points.Row(g.Job.Served, s.dim, i), at)
		}
	}
	return s.match(in)
}

// statusAfter publishes some events, and returns the space's status once they are applied.
func (p *publisher) statusAfter(ctx context.Context, events ...api.Event) (status *api.StatusReply, _ error) {
	seq, err := p.out.space.Publish(ctx, events...)
	for again := err == nil; again; again = errors.Is(err, api.Timeout) && ctx.Err() == nil { // a backlog
		status, err = p.out.space.Status(ctx, api.StatusRequest{Request: api.Request{MinSeq: seq}})
	}
	return status, err
}

// createdStatus returns the space's status. It creates the space, since only one that exists tells its settings.
func (p *publisher) createdStatus(ctx context.Context) (*api.StatusReply, error) {
	status, err := p.out.space.Status(ctx, api.StatusRequest{})
	if errors.Is(err, api.UnknownSpace) {
		return p.statusAfter(ctx, api.Event{Op: api.OpConfigure, Settings: map[string]any{"resolve.auto": nil}})
	}
	return status, err
}

// prepareForStarts checks that the space can take the layout.
func (p *publisher) prepareForStarts(ctx context.Context) error {
	status, err := p.createdStatus(ctx)
	if errors.Is(err, api.Unavailable) { // the events can wait for a daemon
		return nil
	} else if err != nil {
		return err
	}
	if err := p.starts.suit(p.in, status.Settings, "first run embedd configure dim=%d"); err != nil {
		return err
	}
	if status.Version > 0 {
		p.in.Tell("notice: the space has a snapshot, and --init does not move the nodes that are solved")
	}
	return nil
}

// sendStartsAfter follows an event of the input with the starts of the nodes that it is the first to name.
func (p *publisher) sendStartsAfter(text json.RawMessage, from origin) {
	var e event.Event
	if raw := event.Split(nil, string(text), 1); len(raw) != 1 || e.Parse(raw[0]) != nil {
		return // the daemon will say what is wrong
	}
	if e.Op != api.OpNode && e.Op != api.OpEdge {
		return
	}
	when := int64(untimed)
	if e.Has(event.Time) {
		when = e.Time
	}
	for _, id := range []string{e.ID, e.Source, e.Target} {
		if id == "" || p.starts.seen[id] {
			continue
		}
		if start := (api.Event{Op: api.OpNode, ID: id, Time: timeOf(when)}); p.starts.give(&start) {
			p.out.send(start, from)
		}
	}
}

// matchStarts is starts.match, once the input has been read.
func (p *publisher) matchStarts() error {
	if p.starts == nil {
		return nil
	}
	for _, id := range p.tally.ids.All() {
		p.starts.take(id)
	}
	err := p.starts.match(p.in)
	if err != nil && p.out.queued > 0 { // to stop now would leave half a load
		p.in.Tell("notice: " + err.Error())
		return nil
	}
	return err
}
