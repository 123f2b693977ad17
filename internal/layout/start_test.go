package layout_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/solver/quality"
)

func startAt(id string, x, y float32) string {
	return fmt.Sprintf(`{"op":"node","id":%q,"start":[%v,%v]}`, id, x, y)
}

// tiltedGrid returns a layout of Grid(side) with some step between neighbours, and its events.
// It leaves out the nodes that skip names.
func tiltedGrid(side int, step, centre float32, skip ...string) (layout map[string][]float32, events []string) {
	layout = map[string][]float32{}
	for i, id := range Names("g", side*side) {
		u, v := float32(i%side)-float32(side-1)/2, float32(i/side)-float32(side-1)/2
		if !slices.Contains(skip, id) {
			layout[id] = []float32{centre + step*(0.8*u+0.6*v), centre + step*(0.6*u-0.8*v)}
			events = append(events, startAt(id, layout[id][0], layout[id][1]))
		}
	}
	return layout, events
}

// movedFrom returns how far the median node lies from its place in a layout, in steps.
func movedFrom(r *Rig, layout map[string][]float32, step float32) float64 {
	var moves []float64
	for id, at := range layout {
		moves = append(moves, points.Distance(at, r.Set(id))/float64(step))
	}
	slices.Sort(moves)
	return moves[len(moves)/2]
}

func TestAStartHoldsUntilASnapshotHasSeenIt(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		want := map[string][]float32{"a": {0.1, -7}, "b": {3, 1e3}}
		r.Send(startAt("a", 0.1, -7), Edge("b", "c"), startAt("b", 3, 1e3))
		r.Stream(Edge("a", "b"), Edge("a", "c"), `{"op":"node","id":"a","vector":[1,2],"weight":2}`, `{"op":"node","id":"c","vector":[1,3]}`)
		r.Configure(`"seed":9`)
		for _, step := range []func(){r.Restart, r.Compact, r.Restart} {
			step()
			r.ExpectUnmoved(want)
		}
		if n, _ := r.Read().Find("a", nil); n.State != api.StatePlaced {
			t.Errorf("a started node is %q", n.State)
		}

		job := r.Freeze(false)
		r.Send(startAt("c", 5, 5), startAt("late", 6, 6))
		r.Finish(t.Context(), job)
		r.Restart()
		r.ExpectUnmoved(map[string][]float32{"c": {5, 5}, "late": {6, 6}})
		if n, _ := r.Read().Find("a", nil); n.State != api.StateSolved || r.Read().Nodes.Started != 2 {
			t.Errorf("after the snapshot the node is %q, and %d have starts", n.State, r.Read().Nodes.Started)
		}

		r.Send(`{"op":"node","id":"late","pin":[8,8]}`)
		before := r.All()
		r.Send(startAt("a", 1, 1), startAt("late", 1, 1))
		r.ExpectUnmoved(before)
	})
}

func TestARemovedStartLetsTheNodeBePlaced(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(Grid(5)...)
		r.Solve()
		r.Send(Edge("new", "g3"), startAt("new", 500, 500))
		r.Send(`{"op":"node","id":"new","start":null}`)
		if r.Restart(); r.Gap("new", "g3") > 3 {
			t.Errorf("it stays at %v", r.Set("new"))
		}
	})
}

func TestAMapKeepsTheUnitAndOrientationOfItsStarts(t *testing.T) {
	t.Parallel()
	const side = 12
	for _, c := range []struct{ step, centre float32 }{{1, 0}, {1e3, 0}, {1e-3, 0}, {1, 1e4}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			r := NewRig(t, "")
			layout, starts := tiltedGrid(side, c.step, c.centre, "g40", "g41")
			expect := func(when string, steps float64, beside ...string) {
				t.Helper()
				if moved, gap := movedFrom(r, layout, c.step), r.Gap(beside[0], beside[1])/float64(c.step); moved > steps || gap > 2 || gap < 0.01 {
					t.Errorf("%s the median node has moved %.2f steps, and %q are %.3f apart", when, moved, beside, gap)
				}
			}
			r.Send(Grid(side)...)
			r.Stream(starts...)
			r.Send(Edge("leaf", "g70"), `{"op":"node","id":"lone"}`)
			expect("before a snapshot", 0, "g40", "g39")
			expect("before a snapshot", 0, "leaf", "g70")
			if away := r.Gap("lone", "g78") / float64(c.step); away < side/3 || away > 2*side {
				t.Errorf("a lone node is %.1f steps from the centre", away)
			}
			r.Solve()
			expect("in the first snapshot", 0.5, "g40", "g39")
			r.Restart()
			r.Send(Edge("later", "g90"))
			expect("after it", 0.5, "later", "g90")
			r.Solve()
			expect("in the second", 1, "later", "g90")
			r.Configure(`"seed":5`)
			r.Finish(t.Context(), throughAWorker(t, r.Freeze(true)))
			expect("in a layout from scratch", 1.5, "later", "g90")
		})
	}
}

// UMAP draws clusters far tighter than the default objective does.
func TestTightClustersStayWhereTheyStart(t *testing.T) {
	t.Parallel()
	const size = 200
	r, random := NewRig(t, ""), rand.New(rand.NewPCG(1, 2))
	layout := map[string][]float32{}
	var all, starts []string
	for c, centre := range [][]float32{{0, 0}, {9, 1}, {2, 12}, {-8, 5}, {14, 14}} {
		for _, id := range Names(string(rune('a'+c)), size) {
			layout[id] = []float32{centre[0] + random.Float32(), centre[1] + random.Float32()}
			all, starts = append(all, id), append(starts, startAt(id, layout[id][0], layout[id][1]))
		}
	}
	r.Send(append(starts, LinkedGroups(5, size)...)...)
	g, _ := r.Read().Graph.Freeze()
	precision := func() float64 { return quality.NeighborhoodPrecision(t.Context(), g, r.Set(all...), 2, 5) }
	radius, before := r.Radius(all...), precision()
	r.Solve()
	if moved := movedFrom(r, layout, float32(radius)); moved > 0.1 || precision() < before {
		t.Errorf("the median node moved %.3f radii, and the precision went from %.3f to %.3f", moved, before, precision())
	}
}

func throughAWorker(t *testing.T, job *solve.Job) *solve.Job {
	t.Helper()
	var sent bytes.Buffer
	if err := job.Encode(&sent); err != nil {
		t.Fatal(err)
	}
	job, err := solve.DecodeJob(&sent, nil)
	if err != nil {
		t.Fatal(err)
	}
	return job
}

func TestStartsAreScaledToTheDistances(t *testing.T) {
	t.Parallel()
	for _, step := range []float32{1e-3, 1e3} {
		r := NewRig(t, `"preserve":"distances"`)
		_, starts := tiltedGrid(8, step, 50, "g20", "g43")
		r.Send(starts...)
		r.Stream(append(Grid(8, `,"distance":2`), Edge("leaf", "g0", `,"distance":2`))...)
		if gap := r.Gap("leaf", "g0") / float64(step); gap < 0.5 || gap > 2 {
			t.Errorf("before the snapshot a leaf is %v steps away", gap)
		}
		r.Finish(t.Context(), throughAWorker(t, r.Freeze(false)))
		// Paths in a grid are longer than straight lines, by a quarter on average.
		if scaled, _ := tiltedGrid(8, 2.5, 50); movedFrom(r, scaled, 2.5) > 0.3 {
			t.Errorf("the median node is %v steps from the scaled layout", movedFrom(r, scaled, 2.5))
		}
	}
}

func TestStartsSuitEveryKindOfSolve(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{
		`"constraint":"standardized"`, `"method":"spectral"`, `"method":"lbfgs"`, `"stability":0`,
		`"preserve":"distances","method":"pivotmds"`, `"preserve":"distances","method":"smacof"`, `"preserve":"distances","constraint":"standardized"`,
	} {
		for _, fresh := range []bool{false, true} {
			r := NewRig(t, settings)
			layout, starts := tiltedGrid(8, 100, 0, "g20")
			r.Send(slices.Concat(starts, Grid(8), Path("apart", "aside"))...)
			r.Finish(t.Context(), r.Freeze(fresh))
			given, got := slices.Clone(layout["g7"]), r.Set("g7")
			points.Shift(given, layout["g56"], -1)
			points.Shift(got, r.Set("g56"), -1)
			if turn := math.Atan2(float64(got[1]), float64(got[0])) - math.Atan2(float64(given[1]), float64(given[0])); math.Cos(turn) < 0.9 {
				t.Errorf("with %s and fresh %v, the diagonal has turned by %.2f", settings, fresh, turn)
			}
		}
	}
}

func TestStartsWithoutExtentOnlyShiftTheMap(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(append(Grid(5), startAt("g3", 70, 70), startAt("g4", 70, 70))...)
		r.Solve()
		if r.ExpectDistinct(Names("g", 25)); points.Distance(r.Centre("g3", "g4"), []float32{70, 70}) > 0.01 {
			t.Errorf("they lie about %v", r.Centre("g3", "g4"))
		}
	})
}

func TestARemovedPinLeavesTheNodeUntilTheNextSnapshot(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(Grid(5)...)
		r.Solve()
		want := map[string][]float32{"g7": {300, 7}, "new": {7, 300}}
		r.Send(`{"op":"node","id":"g7","pin":[300,7]}`, `{"op":"node","id":"new","pin":[7,300]}`, Edge("new", "g3"))
		r.Send(`{"op":"node","id":"g7","pin":null}`, `{"op":"node","id":"new","pin":null}`)
		r.Send(Edge("new", "g4"))
		for _, step := range []func(){r.Restart, r.Compact, r.Restart} {
			step()
			r.ExpectUnmoved(want)
		}
		if r.Solve(); max(r.Gap("g7", "g8"), r.Gap("new", "g3")) > 5 {
			t.Errorf("the snapshot has them at %v", r.Set("g7", "new"))
		}
	})
}

func TestTheFirstRulesKnowNoStarts(t *testing.T) {
	t.Parallel()
	r := NewRig(t, "")
	r.Recall(space.Config{})
	rejected := r.Try(startAt("a", 1, 2), `{"op":"node","id":"b","start":null}`)
	if len(rejected) != 2 || !strings.Contains(rejected[0].Message, `unknown field "start"`) || r.Read().Graph.Nodes() != 0 {
		t.Errorf("got %+v and %d nodes", rejected, r.Read().Graph.Nodes())
	}
}

func TestAStartMustHaveTheDimensionOfItsSpace(t *testing.T) {
	t.Parallel()
	r := NewRig(t, "")
	rejected := r.Try(`{"op":"node","id":"a","start":[1]}`, startAt("b", 1, 2), `{"op":"configure","settings":{"dim":3}}`)
	if len(rejected) != 2 || !strings.Contains(rejected[0].Message, "has 2 dimensions") || !strings.Contains(rejected[1].Message, "solve first") {
		t.Errorf("got %+v", rejected)
	}
}
