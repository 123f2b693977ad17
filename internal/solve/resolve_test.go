package solve_test

import (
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
	. "github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/solver/recipe"
)

func TestTinyGraphsAreLaidOut(t *testing.T) {
	Both(t, func(t *testing.T, first *Rig) {
		for _, dim := range []int{1, 2, 3, 20} {
			r := first.Sibling()
			r.Configure(fmt.Sprint(`"dim":`, dim))
			r.Solve()
			for step, e := range []string{Edge("a", "a"), Edge("a", "b", `,"distance":2.5`), Edge("b", "c")} {
				r.Send(e)
				for range 2 {
					if r.All(); step == 1 && r.Distances() && math.Abs(r.Gap("a", "b")-2.5) > 1e-3 {
						t.Errorf("dim %d: two nodes lie %v apart", dim, r.Gap("a", "b"))
					}
					r.Solve()
				}
			}
		}
	})
}

func TestPinsAreExact(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(append(Grid(5), `{"op":"node","id":"g7","pin":[3,7]}`)...)
		pins := map[string][]float32{"g7": {3, 7}}
		for step := range 25 {
			if id := fmt.Sprint("g", step); step > 0 && pins[id] == nil {
				pins[id] = []float32{0.1 * float32(step), 1e3 / float32(step)}
				r.Send(fmt.Sprintf(`{"op":"node","id":%q,"pin":[%v,%v]}`, id, pins[id][0], pins[id][1]))
			}
			if step == 24 {
				pins["g0"] = []float32{0, 0}
				r.Send(`{"op":"node","id":"g0","pin":[0,0]}`)
			}
			if r.ExpectUnmoved(pins); step < 3 || step == 24 {
				r.Solve()
				r.ExpectUnmoved(pins)
				r.Finish(t.Context(), r.Freeze(true))
				r.Restart()
				r.ExpectUnmoved(pins)
			}
			if step == 0 && r.Gap("g7", "g8") > r.Radius(Names("g", 25)...) {
				t.Errorf("the map left its pin: %v", r.Set("g7", "g8"))
			}
		}
	})
}

func TestAnUnchangedMapDoesNotCreep(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(LinkedGroups(5, 200)...)
		r.Solve()
		first := r.Read().Current()
		r.Send(Edge("leaf", "c7"))
		for range 21 {
			if e := r.Solve(); e.Frame != 1 || !e.Aligned {
				t.Fatalf("got %+v", e)
			}
		}
		before, _ := first.Reference.Coords()
		after, radius := r.Set(slices.DeleteFunc(slices.Collect(maps.Keys(r.All())), func(id string) bool { return id == "leaf" })...), points.Radius(before, 2)
		moved := layout.Movement(snapshot.Compare(first.Snapshot, r.Read().Current().Snapshot)).Median
		if moved > 0.01 || math.Abs(points.Radius(after, 2)/radius-1) > 0.005 || points.Distance(points.Mean(before, 2), points.Mean(after, 2)) > 0.001*radius {
			t.Errorf("moved %v; the radius went from %v to %v", moved, radius, points.Radius(after, 2))
		}
	})
}

func TestAFreshLayoutIsAlignedAndJoinedByLateLeaves(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		ids := Names("g", 64)
		r.Send(Grid(8)...)
		// The served map is the one from scratch, but mirrored, turned, shifted and a little worse.
		job := r.Freeze(true)
		solved, err := job.Solve(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		x, _ := solved.Version.Reference.Coords()
		points.Transform(t.Context(), x, []float64{0.6 * 1.03, 0.8 * 1.03, 0.8, -0.6}, 2)
		points.Shift(x, []float32{40, -9}, 1)
		r.Adopt(r.Seq, job.Marker, solved.Version, nil)

		job = r.Freeze(true)
		for _, id := range ids {
			r.Send(Edge(id, "leaf-"+id))
		}
		if e := r.Finish(t.Context(), job); e.Effort != "fresh" || e.Frame != 2 || !e.Aligned || e.Moved.Max > 0.06 {
			t.Errorf("got %+v", e)
		}
		for _, id := range ids {
			if n, _ := r.Read().Find("leaf-"+id, nil); n.State != api.StatePlaced || r.Gap(id, n.ID) > 0.4*r.Radius(ids...) {
				t.Errorf("%+v is %v from its neighbour", n, r.Gap(id, n.ID))
			}
		}
	})
}

func TestTooLittleOverlapIsNotAligned(t *testing.T) {
	Both(t, func(t *testing.T, first *Rig) {
		for left := range 3 {
			r, old := first.Sibling(), Names("old", 12)
			r.Send(Ring(old)...)
			r.Solve()
			r.Send(append(Deletions(old[left:]), Ring(append(Names("new", 12), old[:left]...))...)...)
			if e := r.Solve(); e.Aligned || e.Frame != 2 || e.Added != 12 || e.Removed != 12-left || len(r.All()) != 12+left {
				t.Errorf("with %d left: %+v", left, e)
			}
		}
	})
}

func TestAWarmStartLeavesItsLine(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		ids := Names("n", 4)
		r.Configure(`"dim":3`)
		for _, e := range append(Path(ids...), Clique(ids)...) {
			r.Send(e)
			r.Solve()
		}
		for k, a := range ids {
			for _, b := range ids[:k] {
				if math.Abs(r.Gap(a, b)/r.Gap("n0", "n1")-1) > 0.03 {
					t.Fatalf("no regular tetrahedron: %v", r.Set(ids...))
				}
			}
		}
	})
}

func TestThreadsDoNotChangeSnapshots(t *testing.T) {
	Both(t, func(t *testing.T, one *Rig) {
		two, events := one.Sibling(), LinkedGroups(3, 250)
		for part := range slices.Chunk(events, len(events)*4/9) {
			one.Send(part...)
			two.Send(part...)
			a := one.Finish(par.Serial(t.Context()), one.Freeze(false))
			b := two.Finish(par.WithLimit(t.Context(), func() int { return 2 }), two.Freeze(false))
			if two.ExpectUnmoved(one.All()); a.Distortion != b.Distortion {
				t.Errorf("the distortions are %v and %v", a.Distortion, b.Distortion)
			}
		}
	})
}

// No solve here runs to convergence, and each result is aligned after it ends.
func TestTheDistortionIsThatOfThePublishedMap(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		distortion := func() float64 {
			job := r.Freeze(false)
			plan, _ := recipe.New(t.Context(), job.Task, job.Options)
			return plan.Distortion(t.Context(), job.Served)
		}
		for _, events := range [][]string{LinkedGroups(3, 100), {Edge("a5", "leaf")}, Star("b3", Names("a", 60)), nil} {
			if events != nil {
				r.Send(events...)
			}
			served := distortion()
			if e := r.Solve(); e.Distortion != distortion() || e.Distortion > served {
				t.Errorf("%s: published %v, recomputed %v, served before %v", e.Effort, e.Distortion, distortion(), served)
			}
		}
	})
}

func TestUnitsDoNotChangeTheShape(t *testing.T) {
	Both(t, func(t *testing.T, first *Rig) {
		shape := func(field string, factor float64) []float32 {
			r := first.Sibling()
			r.Send(Grid(5, fmt.Sprintf(`,%q:%v`, field, factor))...)
			r.Solve()
			r.Send(Edge("leaf", "g0", fmt.Sprintf(`,%q:%v`, field, factor)))
			x := r.Set(append(Names("g", 25), "leaf")...)
			if field == "distance" && r.Distances() {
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
	Both(t, func(t *testing.T, r *Rig) {
		parts := [][]string{Names("a", 5), Names("b", 5), {"lone"}}
		r.Send(slices.Concat(Ring(parts[0]), Clique(parts[1]), []string{Edge("lone", "lone")})...)
		r.Solve()
		size := r.Radius(slices.Concat(parts...)...)
		before := [][]float32{r.Centre(parts[0]...), r.Centre(parts[1]...), r.Centre(parts[2]...)}
		r.Send(Edge("a0", "a2"))
		r.Solve()
		for k, part := range parts {
			other := parts[(k+1)%3]
			if points.Distance(r.Centre(part...), r.Centre(other...)) < 1.3*(r.Radius(part...)+r.Radius(other...)) {
				t.Errorf("%v and %v overlap", r.Set(part...), r.Set(other...))
			}
			if moved := points.Distance(r.Centre(part...), before[k]); moved > 0.1*size {
				t.Errorf("%v moved by %v on a map of radius %v", part, moved, size)
			}
		}
		gap := r.Gap("a1", "b1")
		r.Send(Edge("a1", "b1"))
		if r.Solve(); r.Gap("a1", "b1") > 0.6*gap {
			t.Errorf("the bridge went from %v to %v", gap, r.Gap("a1", "b1"))
		}
	})
}

func TestALayoutHasNoOutliers(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		events := slices.Concat(LinkedGroups(3, 150), Star("a0", Names("leaf", 500)), Star("b0", Names("weak", 50), `,"weight":1e-9`))
		for k := 0; k < 40 && !r.Distances(); k++ {
			events = append(events, Edge(fmt.Sprint("c", k), fmt.Sprint("leaf", k), `,"weight":-5`), Edge("outcast", fmt.Sprint("a", k), `,"weight":-100`))
		}
		r.Send(events...)
		r.Solve()
		ids := slices.Collect(maps.Keys(r.All()))
		centre, reach := r.Centre(ids...), []float64{}
		for _, id := range ids {
			reach = append(reach, points.Distance(r.Set(id), centre))
		}
		if slices.Sort(reach); reach[len(reach)-1] > 10*reach[len(reach)/2] {
			t.Errorf("the farthest node is at %v, and the median at %v", reach[len(reach)-1], reach[len(reach)/2])
		}
	})
}

func TestAFinishingSolveBringsNothingBack(t *testing.T) {
	Both(t, func(t *testing.T, first *Rig) {
		ids := Names("g", 16)
		for name, c := range map[string]struct {
			events      []string
			nodes, used int
		}{
			"all deleted":  {append(Deletions(ids), Edge("x", "y")), 2, 2},
			"dropped":      {[]string{`{"op":"drop"}`, Edge("x", "y")}, 2, 1},
			"another dim":  {[]string{`{"op":"configure","settings":{"dim":3}}`, Edge("x", "y")}, 18, 1},
			"created anew": {[]string{Deletion("g0"), Edge("g0", "g15"), Edge("x", "y")}, 18, 2},
		} {
			r := first.Sibling()
			r.Send(Grid(4)...)
			r.Solve()
			job := r.Freeze(false)
			r.Send(c.events...)
			r.Finish(t.Context(), job)
			r.Restart()
			x, _ := r.Read().Find("x", nil)
			if g0, _ := r.Read().Find("g0", nil); len(r.All()) != c.nodes || x.State != api.StatePlaced || name == "created anew" && g0.State != api.StatePlaced {
				t.Errorf("%s: %v", name, r.Read().NodesOf(nil))
			}
			if e := r.Solve(); e.Version != uint64(c.used+1) || e.Nodes != c.nodes || e.Dim != r.Settings().Dim || len(r.All()) != c.nodes {
				t.Errorf("%s: then %+v", name, e)
			}
		}
	})
}

func TestGrowthStandsStillButARewiringIsFitted(t *testing.T) {
	t.Parallel()
	events, r := Grid(20), NewRig(t, `"preserve":"distances"`)
	r.Send(events...)
	r.Solve()
	growth := Path("g105", "beside", "g126")
	r.Send(growth...)
	if e := r.Solve(); e.Frame != 1 || e.Moved.Median > 0.01 {
		t.Errorf("after one new node: %+v", e)
	}
	r.Send(Edge("g0", "g399"))
	once := r.Sibling()
	once.Send(slices.Concat(events, growth, Path("g0", "g399"))...)
	if live, batch := r.Solve().Distortion, once.Solve().Distortion; live > 1.02*batch {
		t.Errorf("after one new edge the distortion is %v, and %v from scratch", live, batch)
	}
}

func TestWeightsCount(t *testing.T) {
	t.Parallel()
	gap := func(settings string, events ...string) float64 {
		r := NewRig(t, settings)
		r.Send(append(Grid(6), events...)...)
		r.Solve()
		return r.Gap("g0", "g21") / r.Radius(Names("g", 36)...)
	}
	none, light, heavy := gap(""), gap("", Edge("g0", "g21", `,"weight":0.3`)), gap("", Edge("g0", "g21", `,"weight":30`))
	if off, apart := gap("", Edge("g0", "g21", `,"weight":0`)), gap("", Edge("g0", "g21", `,"weight":-3`)); off != none || !(heavy < light && light < none && none < apart) {
		t.Errorf("by weight: -3 gives %v, 0 %v, none %v, 0.3 %v, 30 %v", apart, off, none, light, heavy)
	}
	// No triangle has these sides, so the pair that counts most gets its way.
	for _, heavier := range [][]string{{Edge("a", "b", `,"weight":100`)}, {`{"op":"node","id":"c","weight":0.01}`}} {
		r := NewRig(t, `"preserve":"distances","pairs":"edges"`)
		r.Send(append([]string{Edge("a", "b", `,"distance":5`), Edge("b", "c"), Edge("c", "a")}, heavier...)...)
		if r.Solve(); math.Abs(r.Gap("a", "b")-5) > 0.6 {
			t.Errorf("with %s, a and b are %v apart", heavier, r.Gap("a", "b"))
		}
	}
}

func TestAStandardizedMapStaysSo(t *testing.T) {
	t.Parallel()
	r := NewRig(t, `"constraint":"standardized"`)
	for _, events := range [][]string{LinkedGroups(3, 40), {Edge("a1", "leaf")}, Star("b1", Names("x", 60))} {
		r.Send(events...)
		r.Solve()
		x, _ := r.Read().Current().Reference.Coords()
		n, cov := float64(len(x)/2), points.Gram(t.Context(), x, x, 2)
		if points.Distance(points.Mean(x, 2), []float32{0, 0})+math.Abs(cov[0]/n-1)+math.Abs(cov[1]/n)+math.Abs(cov[3]/n-1) > 1e-4 {
			t.Errorf("the mean is %v, and n times the covariance %v", points.Mean(x, 2), cov)
		}
	}
}

func TestDriftRisesWithEdgesThatDoNotFit(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(Grid(12)...)
		r.Solve()
		r.Send(`{"op":"node","id":"g1","attrs":{"a":1}}`, Edge("g0", "g1"))
		if stale := r.Read().Staleness(); stale != (space.Staleness{}) {
			t.Errorf("without a change to the graph: %+v", stale)
		}
		r.Send(Edge("g0", "leaf"))
		fitting := r.Read().Staleness()
		for k := range 12 {
			r.Send(Edge(fmt.Sprint("g", k), fmt.Sprint("g", 143-k)))
		}
		straining := r.Read().Staleness()
		if r.Solve(); !fitting.Any || fitting.Drift > 0.02 || straining.Drift < 0.1 || straining.Changed > 0.05 || r.Read().Staleness() != (space.Staleness{}) {
			t.Errorf("a leaf gives %+v, far edges %+v, and a solve %+v", fitting, straining, r.Read().Staleness())
		}
	})
}
