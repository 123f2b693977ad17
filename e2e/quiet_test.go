package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// communities returns eight loosely joined groups of 20 nodes, c0-0 to c7-19, whose edges come within
// ten minutes. Every other one is little more than a star.
func communities() (events []string) {
	random := rng.New(1)
	for c := range 8 {
		link := func(a, other, b int) {
			events = append(events, edge(fmt.Sprintf("c%d-%d", c, a), fmt.Sprintf("c%d-%d", other, b), at(random.IntN(600))))
		}
		for k := 1; k < 20; k++ {
			link(k, c, 0)
			for range 4 * (c % 2) {
				link(k, c, 1+random.IntN(19))
			}
		}
		link(5, (c+1)%8, 7)
	}
	return events
}

func TestAQuietSpellUnderAHalfLifeChangesNothing(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	const later = 30 * 3600
	for name, c := range map[string]struct {
		halfLife string
		news     []string
		strays   int
	}{
		"silence":      {"1m", []string{`{"op":"node","id":"c0-0"` + at(later) + `}`}, 0},
		"within":       {"1h", []string{edge("c1-3", "c1-4", `,"add":1`, at(later))}, 0},
		"between":      {"10m", []string{edge("c1-3", "c3-4", at(later))}, 2},
		"between hubs": {"1m", []string{edge("c0-0", "c2-0", at(later))}, 0},
		"strangers":    {"10m", []string{edge("x", "y", at(later))}, 0},
		"touched":      {"1m", []string{edge("c0-0", "c0-1", at(later))}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			ask := func(method, query string, after api.Request) string {
				return d.ask(method, fmt.Sprint("default/", query, "&min_seq=", after.MinSeq))
			}
			sent := d.send("default", append([]string{`{"op":"drop"}`, `{"op":"configure","settings":{"half_life":"` + c.halfLife + `"}}`}, communities()...)...)
			d.solve(sent)
			d.solve(sent)
			before, suggested := d.nodes(sent), decode[api.SuggestReply](ask("GET", "suggest?id=c5-3&k=3", sent)).Nodes
			d.send("default", c.news...)

			// A newcomer whose edges are as old as the rest.
			sent = d.send("default", edge("late", "c5-1", at(0)), edge("late", "c5-2", at(0)))
			nodes := d.nodes(sent)
			find := func(id string) api.Node {
				return nodes[slices.IndexFunc(nodes, func(n api.Node) bool { return n.ID == id })]
			}
			if late := find("late"); late.Cluster != find("c5-1").Cluster || points.Distance(late.Coords, find("c5-1").Coords) > points.Distance(late.Coords, find("c1-1").Coords) {
				t.Errorf("the newcomer is %+v, and its neighbour %+v", late, find("c5-1"))
			}
			sent = d.send("default", deleteNode("late"))
			if now := decode[api.SuggestReply](ask("GET", "suggest?id=c5-3&k=3", sent)).Nodes; now[0].ID != suggested[0].ID || now[0].Score == 0 {
				t.Errorf("the suggestions go from %+v to %+v", suggested, now)
			}

			e, strays := d.solve(sent), 0
			nodes = d.nodes(sent)
			for _, n := range before {
				if find(n.ID).Cluster != n.Cluster {
					strays++
				}
			}
			changes := len(e.Clusters.Born) + len(e.Clusters.Gone) + len(e.Clusters.Merged) + len(e.Clusters.Split)
			if strays > c.strays || changes > 0 || e.Clusters.Count != 8 || e.Moved.Median > 0.1 {
				t.Errorf("%d nodes changed their cluster, with %+v and %+v", strays, e.Clusters, e.Moved)
			}
		})
	}
}
