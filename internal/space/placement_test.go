package space_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
)

// The numbered cases are faults that users have reported against other tools.

func TestAnEdgeBetweenSolvedNodesWaitsForTheResolve(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(ring(names("n", 10))...)
		r.solve()
		before, gap := r.all(), r.gap("n0", "n5")
		r.send(edge("n0", "n5"))
		r.expectUnmoved(before)
		if r.solve(); r.gap("n0", "n5") > 0.8*gap {
			t.Errorf("the ends went from %v to %v apart", gap, r.gap("n0", "n5"))
		}
	})
}

func TestNewNodesMoveNoSolvedOne(t *testing.T) {
	both(t, func(_ *testing.T, first *rig) {
		for _, count := range []int{99, 100, 101} {
			r := first.sibling()
			r.send(grid(10)...)
			r.solve()
			before := r.all()
			var events []string
			for k, id := range names("new", count) {
				events = append(events, edge(id, fmt.Sprint("g", k%100)), edge(id, fmt.Sprint("new", k/2)))
			}
			r.send(events...)
			r.expectUnmoved(before)
		}
	})
}

func TestOrderAndBatchingDoNotMatter(t *testing.T) {
	both(t, func(_ *testing.T, first *rig) {
		var events []string
		for k, id := range names("new", 20) {
			for j := range 1 + k%4 {
				events = append(events, edge(id, fmt.Sprint("a", (k+7*j)%12)))
			}
		}
		solved := func() *rig {
			r := first.sibling()
			r.send(linkedGroups(3, 30)...)
			r.solve()
			return r
		}
		singly, together, reversed := solved(), solved(), solved()
		singly.stream(events...)
		together.send(slices.Concat(clique(names("unrelated", 5)), events, []string{edge("a1", "c9")})...)
		slices.Reverse(events)
		reversed.stream(events...)
		together.expectUnmoved(singly.all())
		reversed.expectUnmoved(singly.all())
	})
}

func TestAChainLeadsOutward(t *testing.T) {
	both(t, func(t *testing.T, first *rig) {
		for name, send := range map[string]func(*rig, ...string){"together": (*rig).send, "singly": (*rig).stream} {
			r, old, chain := first.sibling(), names("n", 5), names("c", 50)
			r.send(ring(old)...)
			r.solve()
			send(r, path(append([]string{"n0"}, chain...)...)...)
			r.all()
			r.expectDistinct(append(chain, old...))
			for k := 1; k < len(chain); k++ {
				if centre := r.centre(old...); points.Distance(r.set(chain[k]), centre) <= points.Distance(r.set(chain[k-1]), centre) {
					t.Fatalf("%s: link %d leads back: %v", name, k, r.set(chain...))
				}
			}
		}
	})
}

func TestATwinLandsByItsOriginal(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(linkedGroups(3, 30)...)
		r.solve()
		inner := slices.MinFunc(names("b", 30), func(a, b string) int {
			centre := r.centre(names("b", 30)...)
			return cmp.Compare(points.Distance(r.set(a), centre), points.Distance(r.set(b), centre))
		})
		var links api.EdgesReply
		if err := r.view().Edges(&api.EdgesRequest{ID: api.ID(inner)}, &links); err != nil {
			t.Fatal(err)
		}
		var imagined api.ProjectRequest
		for _, e := range links.Edges {
			r.send(edge("twin", e.Target))
			imagined.Edges = append(imagined.Edges, api.Link{Target: api.ID(e.Target)})
		}
		var projected api.ProjectReply
		err := r.view().Project(&imagined, &projected)
		size := r.radius(names("b", 30)...)
		if r.distances() {
			size = 2 // the path between twins, which that objective preserves
		}
		if points.Distance(r.set("twin"), r.centre(names("b", 30)...)) > 1.5*r.radius(names("b", 30)...) {
			t.Errorf("the twin is outside its cluster, at %v", r.set("twin"))
		}
		if err != nil || r.gap("twin", inner) > size || points.Distance(projected.Coords, r.set(inner)) > size {
			t.Errorf("the node is at %v, its twin at %v and its projection at %v, more than %v apart; %v", r.set(inner), r.set("twin"), projected.Coords, size, err)
		}
	})
}

func TestANewCliqueStaysTogether(t *testing.T) {
	both(t, func(t *testing.T, first *rig) {
		for name, send := range map[string]func(*rig, ...string){"together": (*rig).send, "singly": (*rig).stream} {
			r, members := first.sibling(), names("k", 10)
			r.send(grid(12)...)
			r.solve()
			send(r, append([]string{edge("k0", "g0"), edge("k1", "g143")}, clique(members)...)...)
			if r.radius(members...) > 0.15*r.gap("g0", "g143") {
				t.Errorf("%s: the clique has radius %v on a map %v wide", name, r.radius(members...), r.gap("g0", "g143"))
			}
		}
	})
}

func TestLeavesSpreadRoundTheirHub(t *testing.T) {
	both(t, func(t *testing.T, first *rig) {
		for name, before := range map[string][]string{"unsolved": nil, "alone": {edge("g14", "g14")}, "in a map": grid(6)} {
			r, leaves := first.sibling(), names("leaf", 50)
			if before != nil {
				r.send(before...)
				r.solve()
			}
			r.send(star("g14", leaves)...)
			r.expectDistinct(append(leaves, "g14"))
			var quadrants [4]int
			for _, leaf := range leaves {
				offset := r.set(leaf)
				points.Shift(offset, r.set("g14"), -1)
				quadrants[int(2+1.999*math.Atan2(float64(offset[1]), float64(offset[0]))/math.Pi)]++
			}
			if slices.Min(quadrants[:]) == 0 {
				t.Errorf("%s: the quadrants hold %v leaves", name, quadrants)
			}
		}
	})
}

func TestTwinsAndLoopsStayFiniteAndClose(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		twins := names("twin", 20)
		r.send(append(grid(12), edge("loop", "loop"))...)
		r.solve()
		r.send(slices.Concat(star("g0", twins), star("g1", twins))...)
		for range 2 {
			if r.all(); r.radius(twins...) > 0.3*r.radius(names("g", 144)...) || r.view().Graph.Edges() != 264+40 {
				t.Errorf("the twins have radius %v on a map of %v; %d edges", r.radius(twins...), r.radius(names("g", 144)...), r.view().Graph.Edges())
			}
			r.solve()
		}
	})
}

func TestALeafFollowsThePlacedNodeThatItHangsOn(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(grid(12)...)
		r.solve()
		r.stream(edge("leaf", "stem"), edge("stem", "g65"), edge("stem", "g66"), edge("stem", "g77"))
		if size := r.radius(names("g", 144)...); r.gap("stem", "g66") > size/3 || r.gap("leaf", "stem") > size/3 {
			t.Errorf("g66, stem and leaf are at %v", r.set("g66", "stem", "leaf"))
		}
	})
}

func TestANewNodeStaysByALoneSolvedOne(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		lone := names("lone", 10)
		for _, id := range lone {
			r.send(edge(id, id))
		}
		r.send(linkedGroups(3, 100)...)
		r.solve()
		radius := r.radius(append(names("a", 100), lone...)...)
		for _, id := range lone {
			if r.send(edge(id, "new"+id)); r.gap(id, "new"+id) > radius/2 {
				t.Errorf("it landed %v away, on a map of radius %v", r.gap(id, "new"+id), radius)
			}
		}
	})
}
