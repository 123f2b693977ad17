package load

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
)

// prune deletes what the space has and the files do not. It runs after their
// events, so that new nodes were placed while the old ones still stood.
// Attributes are pruned only if the files bring any.
func (p *publisher) prune(ctx context.Context) error {
	if p.out.confirm(); p.out.err() != nil {
		return p.out.err()
	}
	after, known, when := api.Request{MinSeq: p.out.result.Seq}, p.tally.ids, timeOf(p.tally.latest)
	nodes, err := Nodes(ctx, p.out.space, api.ListRequest{Request: after})
	if err != nil {
		return err
	}
	for _, n := range nodes {
		slot, ok := known.Find(n.ID)
		if !ok {
			p.out.send(api.Event{Op: api.OpDeleteNode, ID: n.ID, Time: when}, origin{})
			continue
		}
		var stale map[string]any
		if p.tally.withAttrs == 0 || json.Unmarshal(n.Attrs, &stale) != nil {
			continue
		}
		for key := range stale {
			if stale[key] = nil; p.tally.node(slot).attrs[key] != nil {
				delete(stale, key)
			}
		}
		if len(stale) > 0 {
			p.out.send(api.Event{Op: api.OpNode, ID: n.ID, Attrs: stale, Time: when}, origin{})
		}
	}
	for e, err := range p.out.space.AllEdges(ctx, api.EdgesRequest{Request: after, All: true, Limit: api.MaxPage}) {
		if err != nil {
			return err
		}
		a, hasA := known.Find(e.Source)
		if b, hasB := known.Find(e.Target); hasA && hasB {
			if _, ok := p.find(a, b); !ok {
				p.out.send(api.Event{Op: api.OpDeleteEdge, Source: e.Source, Target: e.Target, Time: when}, origin{})
			}
		}
	}
	return p.out.err()
}

// Nodes returns all nodes of one version. It starts over when a snapshot
// overtakes a listing of the live map.
func Nodes(ctx context.Context, space client.Space, req api.ListRequest) (nodes []api.Node, err error) {
	req.Limit = api.MaxPage
	for range 20 {
		nodes, err = nodes[:0], nil
		for n, failure := range space.AllNodes(ctx, req) {
			if err = failure; err == nil {
				nodes = append(nodes, n)
			}
		}
		if !errors.Is(err, api.StaleCursor) {
			break
		}
	}
	return nodes, err
}
