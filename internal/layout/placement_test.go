package layout_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// The numbered cases are faults that users have reported against other tools.

func TestAnEdgeBetweenSolvedNodesWaitsForTheResolve(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(Ring(Names("n", 10))...)
		r.Solve()
		before, gap := r.All(), r.Gap("n0", "n5")
		r.Send(Edge("n0", "n5"))
		r.ExpectUnmoved(before)
		if r.Solve(); r.Gap("n0", "n5") > 0.8*gap {
			t.Errorf("the ends went from %v to %v apart", gap, r.Gap("n0", "n5"))
		}
	})
}

func TestNewNodesMoveNoSolvedOne(t *testing.T) {
	Both(t, func(_ *testing.T, first *Rig) {
		for _, count := range []int{99, 100, 101} {
			r := first.Sibling()
			r.Send(Grid(10)...)
			r.Solve()
			before := r.All()
			var events []string
			for k, id := range Names("new", count) {
				events = append(events, Edge(id, fmt.Sprint("g", k%100)), Edge(id, fmt.Sprint("new", k/2)))
			}
			r.Send(events...)
			r.ExpectUnmoved(before)
		}
	})
}

func TestOrderAndBatchingDoNotMatter(t *testing.T) {
	Both(t, func(_ *testing.T, first *Rig) {
		var events []string
		for k, id := range Names("new", 20) {
			for j := range 1 + k%4 {
				events = append(events, Edge(id, fmt.Sprint("a", (k+7*j)%12)))
			}
		}
		solved := func() *Rig {
			r := first.Sibling()
			r.Send(LinkedGroups(3, 30)...)
			r.Solve()
			return r
		}
		singly, together, reversed := solved(), solved(), solved()
		singly.Stream(events...)
		together.Send(slices.Concat(Clique(Names("unrelated", 5)), events, []string{Edge("a1", "c9")})...)
		slices.Reverse(events)
		reversed.Stream(events...)
		together.ExpectUnmoved(singly.All())
		reversed.ExpectUnmoved(singly.All())
	})
}

func TestAChainLeadsOutward(t *testing.T) {
	Both(t, func(t *testing.T, first *Rig) {
		for name, send := range map[string]func(*Rig, ...string){"together": (*Rig).Send, "singly": (*Rig).Stream} {
			r, old, chain := first.Sibling(), Names("n", 5), Names("c", 50)
			r.Send(Ring(old)...)
			r.Solve()
			send(r, Path(append([]string{"n0"}, chain...)...)...)
			r.All()
			r.ExpectDistinct(append(chain, old...))
			for k := 1; k < len(chain); k++ {
				if centre := r.Centre(old...); points.Distance(r.Set(chain[k]), centre) <= points.Distance(r.Set(chain[k-1]), centre) {
					t.Fatalf("%s: link %d leads back: %v", name, k, r.Set(chain...))
				}
			}
		}
	})
}

func TestATwinLandsByItsOriginal(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(LinkedGroups(3, 30)...)
		r.Solve()
		inner := slices.MinFunc(Names("b", 30), func(a, b string) int {
			centre := r.Centre(Names("b", 30)...)
			return cmp.Compare(points.Distance(r.Set(a), centre), points.Distance(r.Set(b), centre))
		})
		var links api.EdgesReply
		if err := r.Read().Edges(&api.EdgesRequest{ID: api.ID(inner)}, &links); err != nil {
			t.Fatal(err)
		}
		var imagined api.ProjectRequest
		for _, e := range links.Edges {
			r.Send(Edge("twin", e.Target))
			imagined.Edges = append(imagined.Edges, api.Link{Target: api.ID(e.Target)})
		}
		var projected api.ProjectReply
		err := r.Read().Project(&imagined, &projected)
		size := r.Radius(Names("b", 30)...)
		if r.Distances() {
			size = 2 // the path between twins, which that objective preserves
		}
		if points.Distance(r.Set("twin"), r.Centre(Names("b", 30)...)) > 1.5*r.Radius(Names("b", 30)...) {
			t.Errorf("the twin is outside its cluster, at %v", r.Set("twin"))
		}
		if err != nil || r.Gap("twin", inner) > size || points.Distance(projected.Coords, r.Set(inner)) > size {
			t.Errorf("the node is at %v, its twin at %v and its projection at %v, more than %v apart; %v", r.Set(inner), r.Set("twin"), projected.Coords, size, err)
		}
	})
}

func TestANewCliqueStaysTogether(t *testing.T) {
	Both(t, func(t *testing.T, first *Rig) {
		for name, send := range map[string]func(*Rig, ...string){"together": (*Rig).Send, "singly": (*Rig).Stream} {
			r, members := first.Sibling(), Names("k", 10)
			r.Send(Grid(12)...)
			r.Solve()
			send(r, append([]string{Edge("k0", "g0"), Edge("k1", "g143")}, Clique(members)...)...)
			if r.Radius(members...) > 0.15*r.Gap("g0", "g143") {
				t.Errorf("%s: the clique has radius %v on a map %v wide", name, r.Radius(members...), r.Gap("g0", "g143"))
			}
		}
	})
}

func TestLeavesSpreadRoundTheirHub(t *testing.T) {
	Both(t, func(t *testing.T, first *Rig) {
		for name, before := range map[string][]string{"unsolved": nil, "alone": {Edge("g14", "g14")}, "in a map": Grid(6)} {
			r, leaves := first.Sibling(), Names("leaf", 50)
			if before != nil {
				r.Send(before...)
				r.Solve()
			}
			r.Send(Star("g14", leaves)...)
			r.ExpectDistinct(append(leaves, "g14"))
			var quadrants [4]int
			for _, leaf := range leaves {
				offset := r.Set(leaf)
				points.Shift(offset, r.Set("g14"), -1)
				quadrants[int(2+1.999*math.Atan2(float64(offset[1]), float64(offset[0]))/math.Pi)]++
			}
			if slices.Min(quadrants[:]) == 0 {
				t.Errorf("%s: the quadrants hold %v leaves", name, quadrants)
			}
		}
	})
}

func TestTwinsAndLoopsStayFiniteAndClose(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		twins := Names("twin", 20)
		r.Send(append(Grid(12), Edge("loop", "loop"))...)
		r.Solve()
		r.Send(slices.Concat(Star("g0", twins), Star("g1", twins))...)
		for range 2 {
			if r.All(); r.Radius(twins...) > 0.3*r.Radius(Names("g", 144)...) || r.Read().Graph.Edges() != 264+40 {
				t.Errorf("the twins have radius %v on a map of %v; %d edges", r.Radius(twins...), r.Radius(Names("g", 144)...), r.Read().Graph.Edges())
			}
			r.Solve()
		}
	})
}

func TestALeafFollowsThePlacedNodeThatItHangsOn(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(Grid(12)...)
		r.Solve()
		r.Stream(Edge("leaf", "stem"), Edge("stem", "g65"), Edge("stem", "g66"), Edge("stem", "g77"))
		if size := r.Radius(Names("g", 144)...); r.Gap("stem", "g66") > size/3 || r.Gap("leaf", "stem") > size/3 {
			t.Errorf("g66, stem and leaf are at %v", r.Set("g66", "stem", "leaf"))
		}
	})
}

func TestANewNodeStaysByALoneSolvedOne(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		lone := Names("lone", 10)
		for _, id := range lone {
			r.Send(Edge(id, id))
		}
		r.Send(LinkedGroups(3, 100)...)
		r.Solve()
		radius := r.Radius(append(Names("a", 100), lone...)...)
		for _, id := range lone {
			if r.Send(Edge(id, "new"+id)); r.Gap(id, "new"+id) > radius/2 {
				t.Errorf("it landed %v away, on a map of radius %v", r.Gap(id, "new"+id), radius)
			}
		}
	})
}
