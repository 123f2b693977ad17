package space_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/solver/recipe"
)

func TestTinyGraphsAreLaidOut(t *testing.T) {
	both(t, func(t *testing.T, first *rig) {
		for _, dim := range []int{1, 2, 3, 20} {
			r := first.sibling()
			r.configure(fmt.Sprint(`"dim":`, dim))
			r.solve()
			for step, e := range []string{edge("a", "a"), edge("a", "b", `,"distance":2.5`), edge("b", "c")} {
				r.send(e)
				for range 2 {
					if r.all(); step == 1 && r.distances() && math.Abs(r.gap("a", "b")-2.5) > 1e-3 {
						t.Errorf("dim %d: two nodes lie %v apart", dim, r.gap("a", "b"))
					}
					r.solve()
				}
			}
		}
	})
}

func TestPinsAreExact(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(append(grid(5), `{"op":"node","id":"g7","pin":[3,7]}`)...)
		pins := map[string][]float32{"g7": {3, 7}}
		for step := range 25 {
			if id := fmt.Sprint("g", step); step > 0 && pins[id] == nil {
				pins[id] = []float32{0.1 * float32(step), 1e3 / float32(step)}
				r.send(fmt.Sprintf(`{"op":"node","id":%q,"pin":[%v,%v]}`, id, pins[id][0], pins[id][1]))
			}
			if step == 24 {
				pins["g0"] = []float32{0, 0}
				r.send(`{"op":"node","id":"g0","pin":[0,0]}`)
			}
			if r.expectUnmoved(pins); step < 3 || step == 24 {
				r.solve()
				r.expectUnmoved(pins)
				r.finish(t.Context(), r.freeze(true))
				r.restart()
				r.expectUnmoved(pins)
			}
			if step == 0 && r.gap("g7", "g8") > r.radius(names("g", 25)...) {
				t.Errorf("the map left its pin: %v", r.set("g7", "g8"))
			}
		}
	})
}

func TestAnUnchangedMapDoesNotCreep(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(linkedGroups(5, 200)...)
		r.solve()
		first := r.view().Current()
		r.send(edge("leaf", "c7"))
		for range 21 {
			if e := r.solve(); e.Frame != 1 || !e.Aligned {
				t.Fatalf("got %+v", e)
			}
		}
		before, _ := first.Reference.Coords()
		after, radius := r.set(slices.DeleteFunc(slices.Collect(maps.Keys(r.all())), func(id string) bool { return id == "leaf" })...), points.Radius(before, 2)
		moved := layout.Movement(snapshot.Compare(first.Snapshot, r.view().Current().Snapshot)).Median
		if moved > 0.01 || math.Abs(points.Radius(after, 2)/radius-1) > 0.005 || points.Distance(points.Mean(before, 2), points.Mean(after, 2)) > 0.001*radius {
			t.Errorf("moved %v; the radius went from %v to %v", moved, radius, points.Radius(after, 2))
		}
	})
}

func TestPagesNeverMixVersions(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(grid(5)...)
		r.solve()
		old, before := r.view().Current(), r.all()
		var live, kept, rest api.ListReply
		if err := errors.Join(r.view().List(&api.ListRequest{Limit: 10}, &live), r.view().List(&api.ListRequest{Limit: 10, Version: old.Number}, &kept)); err != nil {
			t.Fatal(err)
		}
		r.send(edge("g0", "g24"), deletion("g20"), edge("newcomer", "g3"))
		r.solve()
		if err := r.view().List(&api.ListRequest{Cursor: live.Next}, &live); !errors.Is(err, api.StaleCursor) {
			t.Errorf("the live cursor gave %v", err)
		}
		if err := r.view().List(&api.ListRequest{Cursor: kept.Next}, &rest); err != nil || len(rest.Nodes) != 14 {
			t.Fatalf("the kept cursor gave %d nodes, %v", len(rest.Nodes), err)
		}
		for _, n := range rest.Nodes {
			if !slices.Equal(n.Coords, before[n.ID]) || n.ID == "g20" {
				t.Errorf("%q is at %v in version 1", n.ID, n.Coords)
			}
		}
	})
}

func TestAFreshLayoutIsAlignedAndJoinedByLateLeaves(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		ids := names("g", 64)
		r.send(grid(8)...)
		// The served map is the one from scratch, but mirrored, turned, shifted and a little worse.
		job := r.freeze(true)
		version, err := job.Solve(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		x, _ := version.Reference.Coords()
		points.Transform(t.Context(), x, []float64{0.6 * 1.03, 0.8 * 1.03, 0.8, -0.6}, 2)
		points.Shift(x, []float32{40, -9}, 1)
		r.Adopt(r.seq, job.Marker, version, nil)

		job = r.freeze(true)
		for _, id := range ids {
			r.send(edge(id, "leaf-"+id))
		}
		if e := r.finish(t.Context(), job); e.Effort != "fresh" || e.Frame != 2 || !e.Aligned || e.Moved.Max > 0.06 {
			t.Errorf("got %+v", e)
		}
		for _, id := range ids {
			if n, _ := r.view().find("leaf-"+id, nil); n.State != api.StatePlaced || r.gap(id, n.ID) > 0.4*r.radius(ids...) {
				t.Errorf("%+v is %v from its neighbour", n, r.gap(id, n.ID))
			}
		}
	})
}

func TestTooLittleOverlapIsNotAligned(t *testing.T) {
	both(t, func(t *testing.T, first *rig) {
		for left := range 3 {
			r, old := first.sibling(), names("old", 12)
			r.send(ring(old)...)
			r.solve()
			r.send(append(deletions(old[left:]), ring(append(names("new", 12), old[:left]...))...)...)
			if e := r.solve(); e.Aligned || e.Frame != 2 || e.Added != 12 || e.Removed != 12-left || len(r.all()) != 12+left {
				t.Errorf("with %d left: %+v", left, e)
			}
		}
	})
}

func TestAWarmStartLeavesItsLine(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		ids := names("n", 4)
		r.configure(`"dim":3`)
		for _, e := range append(path(ids...), clique(ids)...) {
			r.send(e)
			r.solve()
		}
		for k, a := range ids {
			for _, b := range ids[:k] {
				if math.Abs(r.gap(a, b)/r.gap("n0", "n1")-1) > 0.03 {
					t.Fatalf("no regular tetrahedron: %v", r.set(ids...))
				}
			}
		}
	})
}

func TestThreadsDoNotChangeSnapshots(t *testing.T) {
	both(t, func(t *testing.T, one *rig) {
		two, events := one.sibling(), linkedGroups(3, 250)
		for part := range slices.Chunk(events, len(events)*4/9) {
			one.send(part...)
			two.send(part...)
			a := one.finish(par.Serial(t.Context()), one.freeze(false))
			b := two.finish(par.WithLimit(t.Context(), func() int { return 2 }), two.freeze(false))
			if two.expectUnmoved(one.all()); a.Distortion != b.Distortion {
				t.Errorf("the distortions are %v and %v", a.Distortion, b.Distortion)
			}
		}
	})
}

// No solve here runs to convergence, and each result is aligned after it ends.
func TestTheDistortionIsThatOfThePublishedMap(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		distortion := func() float64 {
			job := r.freeze(false)
			plan, _ := recipe.New(job.Task, job.Options)
			return plan.Distortion(t.Context(), job.Served)
		}
		for _, events := range [][]string{linkedGroups(3, 100), {edge("a5", "leaf")}, star("b3", names("a", 60)), nil} {
			if events != nil {
				r.send(events...)
			}
			served := distortion()
			if e := r.solve(); e.Distortion != distortion() || e.Distortion > served {
				t.Errorf("%s: published %v, recomputed %v, served before %v", e.Effort, e.Distortion, distortion(), served)
			}
		}
	})
}

func TestUnitsDoNotChangeTheShape(t *testing.T) {
	both(t, func(t *testing.T, first *rig) {
		shape := func(field string, factor float64) []float32 {
			r := first.sibling()
			r.send(grid(5, fmt.Sprintf(`,%q:%v`, field, factor))...)
			r.solve()
			r.send(edge("leaf", "g0", fmt.Sprintf(`,%q:%v`, field, factor)))
			x := r.set(append(names("g", 25), "leaf")...)
			if field == "distance" && r.distances() {
				points.Scale(x, float32(1/factor))
			}
			return x
		}
		want := shape("weight", 1)
		for _, field := range []string{"distance", "weight"} {
			for _, factor := range []float64{1e-6, 1e6, 1e-30, 1e30} {
				got := shape(field, factor)
				if rigid.Align(t.Context(), got, want, 2, []int32{0, 4, 20, 24}, nil); points.Distance(got, want)/5 > 0.02*points.Radius(want, 2) {
					t.Errorf("%s times %v gives %v, want %v", field, factor, got, want)
				}
			}
		}
	})
}

func TestComponentsStayApartKeepTheirPlacesAndJoin(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		parts := [][]string{names("a", 5), names("b", 5), {"lone"}}
		r.send(slices.Concat(ring(parts[0]), clique(parts[1]), []string{edge("lone", "lone")})...)
		r.solve()
		size := r.radius(slices.Concat(parts...)...)
		before := [][]float32{r.centre(parts[0]...), r.centre(parts[1]...), r.centre(parts[2]...)}
		r.send(edge("a0", "a2"))
		r.solve()
		for k, part := range parts {
			other := parts[(k+1)%3]
			if points.Distance(r.centre(part...), r.centre(other...)) < 1.3*(r.radius(part...)+r.radius(other...)) {
				t.Errorf("%v and %v overlap", r.set(part...), r.set(other...))
			}
			if moved := points.Distance(r.centre(part...), before[k]); moved > 0.1*size {
				t.Errorf("%v moved by %v on a map of radius %v", part, moved, size)
			}
		}
		gap := r.gap("a1", "b1")
		r.send(edge("a1", "b1"))
		if r.solve(); r.gap("a1", "b1") > 0.6*gap {
			t.Errorf("the bridge went from %v to %v", gap, r.gap("a1", "b1"))
		}
	})
}

func TestALayoutHasNoOutliers(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		events := slices.Concat(linkedGroups(3, 150), star("a0", names("leaf", 500)), star("b0", names("weak", 50), `,"weight":1e-9`))
		for k := 0; k < 40 && !r.distances(); k++ {
			events = append(events, edge(fmt.Sprint("c", k), fmt.Sprint("leaf", k), `,"weight":-5`), edge("outcast", fmt.Sprint("a", k), `,"weight":-100`))
		}
		r.send(events...)
		r.solve()
		ids := slices.Collect(maps.Keys(r.all()))
		centre, reach := r.centre(ids...), []float64{}
		for _, id := range ids {
			reach = append(reach, points.Distance(r.set(id), centre))
		}
		if slices.Sort(reach); reach[len(reach)-1] > 10*reach[len(reach)/2] {
			t.Errorf("the farthest node is at %v, and the median at %v", reach[len(reach)-1], reach[len(reach)/2])
		}
	})
}

func TestAFinishingSolveBringsNothingBack(t *testing.T) {
	both(t, func(t *testing.T, first *rig) {
		ids := names("g", 16)
		for name, c := range map[string]struct {
			events      []string
			nodes, used int
		}{
			"all deleted":  {append(deletions(ids), edge("x", "y")), 2, 2},
			"dropped":      {[]string{`{"op":"drop"}`, edge("x", "y")}, 2, 1},
			"another dim":  {[]string{`{"op":"configure","settings":{"dim":3}}`, edge("x", "y")}, 18, 1},
			"created anew": {[]string{deletion("g0"), edge("g0", "g15"), edge("x", "y")}, 18, 2},
		} {
			r := first.sibling()
			r.send(grid(4)...)
			r.solve()
			job := r.freeze(false)
			r.send(c.events...)
			r.finish(t.Context(), job)
			r.restart()
			x, _ := r.view().find("x", nil)
			if g0, _ := r.view().find("g0", nil); len(r.all()) != c.nodes || x.State != api.StatePlaced || name == "created anew" && g0.State != api.StatePlaced {
				t.Errorf("%s: %v", name, r.view().nodes(nil))
			}
			if e := r.solve(); e.Version != uint64(c.used+1) || e.Nodes != c.nodes || e.Dim != r.Settings().Dim || len(r.all()) != c.nodes {
				t.Errorf("%s: then %+v", name, e)
			}
		}
	})
}

func TestGrowthStandsStillButARewiringIsFitted(t *testing.T) {
	t.Parallel()
	events, r := grid(20), newRig(t, `"preserve":"distances"`)
	r.send(events...)
	r.solve()
	growth := path("g105", "beside", "g126")
	r.send(growth...)
	if e := r.solve(); e.Frame != 1 || e.Moved.Median > 0.01 {
		t.Errorf("after one new node: %+v", e)
	}
	r.send(edge("g0", "g399"))
	once := r.sibling()
	once.send(slices.Concat(events, growth, path("g0", "g399"))...)
	if live, batch := r.solve().Distortion, once.solve().Distortion; live > 1.02*batch {
		t.Errorf("after one new edge the distortion is %v, and %v from scratch", live, batch)
	}
}

func TestWeightsCount(t *testing.T) {
	t.Parallel()
	gap := func(settings string, events ...string) float64 {
		r := newRig(t, settings)
		r.send(append(grid(6), events...)...)
		r.solve()
		return r.gap("g0", "g21") / r.radius(names("g", 36)...)
	}
	none, light, heavy := gap(""), gap("", edge("g0", "g21", `,"weight":0.3`)), gap("", edge("g0", "g21", `,"weight":30`))
	if off, apart := gap("", edge("g0", "g21", `,"weight":0`)), gap("", edge("g0", "g21", `,"weight":-3`)); off != none || !(heavy < light && light < none && none < apart) {
		t.Errorf("by weight: -3 gives %v, 0 %v, none %v, 0.3 %v, 30 %v", apart, off, none, light, heavy)
	}
	// No triangle has these sides, so the pair that counts most gets its way.
	for _, heavier := range [][]string{{edge("a", "b", `,"weight":100`)}, {`{"op":"node","id":"c","weight":0.01}`}} {
		r := newRig(t, `"preserve":"distances","pairs":"edges"`)
		r.send(append([]string{edge("a", "b", `,"distance":5`), edge("b", "c"), edge("c", "a")}, heavier...)...)
		if r.solve(); math.Abs(r.gap("a", "b")-5) > 0.6 {
			t.Errorf("with %s, a and b are %v apart", heavier, r.gap("a", "b"))
		}
	}
}

func TestAStandardizedMapStaysSo(t *testing.T) {
	t.Parallel()
	r := newRig(t, `"constraint":"standardized"`)
	for _, events := range [][]string{linkedGroups(3, 40), {edge("a1", "leaf")}, star("b1", names("x", 60))} {
		r.send(events...)
		r.solve()
		x, _ := r.view().Current().Reference.Coords()
		n, cov := float64(len(x)/2), points.Gram(t.Context(), x, x, 2)
		if points.Distance(points.Mean(x, 2), []float32{0, 0})+math.Abs(cov[0]/n-1)+math.Abs(cov[1]/n)+math.Abs(cov[3]/n-1) > 1e-4 {
			t.Errorf("the mean is %v, and n times the covariance %v", points.Mean(x, 2), cov)
		}
	}
}

func TestDriftRisesWithEdgesThatDoNotFit(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(grid(12)...)
		r.solve()
		r.send(`{"op":"node","id":"g1","attrs":{"a":1}}`, edge("g0", "g1"))
		if stale := r.view().Staleness(); stale != (space.Staleness{}) {
			t.Errorf("without a change to the graph: %+v", stale)
		}
		r.send(edge("g0", "leaf"))
		fitting := r.view().Staleness()
		for k := range 12 {
			r.send(edge(fmt.Sprint("g", k), fmt.Sprint("g", 143-k)))
		}
		straining := r.view().Staleness()
		if r.solve(); !fitting.Any || fitting.Drift > 0.02 || straining.Drift < 0.1 || straining.Changed > 0.05 || r.view().Staleness() != (space.Staleness{}) {
			t.Errorf("a leaf gives %+v, far edges %+v, and a solve %+v", fitting, straining, r.view().Staleness())
		}
	})
}
