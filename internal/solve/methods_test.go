package solve_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// lattice returns the edges of the nodes from lo up to hi in a grid twelve wide.
func lattice(lo, hi int) (events []string) {
	for i := lo; i < hi; i++ {
		if i%12 > 0 {
			events = append(events, Edge(fmt.Sprint("n", i), fmt.Sprint("n", i-1)))
		}
		if i >= 12 {
			events = append(events, Edge(fmt.Sprint("n", i), fmt.Sprint("n", i-12)))
		}
	}
	return events
}

// sheet returns nodes whose vectors lie about a grid twelve wide.
func sheet(lo, hi int) (events []string) {
	for i := lo; i < hi; i++ {
		r := rand.New(rand.NewPCG(1, uint64(i)))
		events = append(events, fmt.Sprintf(`{"op":"node","id":"n%d","vector":[%v,%v,%v]}`, i, 50+float64(i%12)+r.Float64()/3, float64(i/12)+r.Float64()/3, r.Float64()/3))
	}
	return events
}

// expectPlaced solves a grid without one inner node, and expects that to be placed among
// its neighbours, to stay so through a restart, and to be solved near there.
func expectPlaced(r *Rig, events []string) {
	r.T.Helper()
	late := func(e string) bool { return strings.Contains(e, `"n53"`) }
	r.Send(slices.DeleteFunc(slices.Clone(events), late)...)
	if e := r.Solve(); e.Method != r.Settings().Method {
		r.T.Fatalf("got %+v", e)
	}
	r.Restart()
	solved, ids := r.All(), Names("n", 96)
	r.Send(slices.DeleteFunc(slices.Clone(events), func(e string) bool { return !late(e) })...)
	r.ExpectUnmoved(solved)
	radius, middle := r.Radius(ids...), r.Centre("n52", "n54", "n41", "n65")
	reach := max(0.35, 1.5*r.Radius("n52", "n54", "n41", "n65")/radius) // some functions tear the grid
	if off := points.Distance(r.Set("n53"), middle) / radius; !(off < reach) || r.Gap("n0", "n95") < radius {
		r.T.Errorf("the node lands %v radii from its neighbours, and the corners lie %v apart", off, r.Gap("n0", "n95")/radius)
	}
	if e := r.Solve(); !e.Aligned || points.Distance(r.Set("n53"), middle) > 1.5*reach*radius {
		r.T.Errorf("got %+v", e)
	}
}

func TestEveryFunctionSolvesAndPlaces(t *testing.T) {
	t.Parallel()
	var all []string
	for _, name := range strings.Fields("linear quadratic cubic power:exponent=1.5 huber logistic sigmoid hinge") {
		all = append(all, fmt.Sprintf(`"attractive":%q`, name))
	}
	for _, name := range strings.Fields("log inverse-power sigmoid hinge") {
		all = append(all, fmt.Sprintf(`"repulsive":%q`, name))
	}
	for _, name := range strings.Fields("sammon quadratic huber absolute power:exponent=1.5 cubic logistic fractional soft-fractional") {
		all = append(all, fmt.Sprintf(`"preserve":"distances","loss":%q`, name))
	}
	for _, settings := range append(all, `"attractive":"quadratic","repulsive":"none","constraint":"standardized"`, `"preserve":"distances","constraint":"standardized"`) {
		t.Run(settings, func(t *testing.T) { expectPlaced(NewRig(t, settings), lattice(0, 96)) })
	}
}

func TestEveryMethodSolvesAndPlaces(t *testing.T) {
	t.Parallel()
	for _, m := range methods.All {
		t.Run(m.Name, func(t *testing.T) {
			settings := fmt.Sprintf(`"method":%q,"k":8`, m.Name)
			if rejected := NewRig(t, `"seed":1`).Try(`{"op":"configure","settings":{` + settings + `}}`); m.Once != (len(rejected) == 1) {
				t.Fatalf("got %+v", rejected)
			} else if m.Once {
				return
			}
			if expectPlaced(NewRig(t, settings), sheet(0, 96)); m.Vectors {
				return
			}
			expectPlaced(NewRig(t, settings), lattice(0, 96))
			r := NewRig(t, settings)
			r.Send(append(lattice(0, 30), Edge("a", "b"), Edge("c", "c"), Edge("d", "e"), Edge("e", "f", `,"distance":0`), `{"op":"node","id":"n3","pin":[5,5]}`)...)
			if r.Solve(); !slices.Equal(r.All()["n3"], []float32{5, 5}) {
				t.Error("the pin moved")
			}
			r.ExpectDistinct([]string{"n0", "a", "b", "c", "d"})
		})
	}
}

func TestPCAPlacesByItsProjection(t *testing.T) {
	r := NewRig(t, `"method":"pca"`)
	r.Send(sheet(0, 60)...)
	r.Solve()
	r.Send(sheet(60, 70)...)
	r.Solve()
	r.Restart()
	r.Send(strings.Replace(sheet(7, 8)[0], "n7", "twin", 1))
	if r.Gap("n7", "twin") > 1e-4 || math.Abs(r.Gap("n0", "n11")-11) > 0.4 {
		t.Errorf("the twins lie %v apart, and the ends of a row %v", r.Gap("n7", "twin"), r.Gap("n0", "n11"))
	}
}

func TestASpaceThatOutgrowsItsMethodFallsBack(t *testing.T) {
	r := NewRig(t, `"method":"kernel-pca"`)
	r.Send(sheet(0, 40)...)
	r.Solve()
	r.Send(Edge("n1", "without a vector"))
	var status api.StatusReply
	r.Read().Status(&status)
	if e := r.Solve(); e.Method != "proximal" || e.Frame != 2 || !strings.Contains(status.Notice, "needs a vector") {
		t.Errorf("got %+v and %q", e, status.Notice)
	}
	r.Send(Deletion("without a vector"))
	if e, before := r.Solve(), r.All(); e.Method != "kernel-pca" || r.Solve().Effort != "kept" || !reflect.DeepEqual(r.All(), before) {
		t.Errorf("got %+v", e)
	}
}

func TestStandardizedDistancesHaveUnitVariance(t *testing.T) {
	for _, more := range [][]string{nil, {Edge("a", "b")}} {
		r := NewRig(t, `"preserve":"distances","constraint":"standardized"`)
		for _, events := range [][]string{append(lattice(0, 96), more...), lattice(96, 120)} {
			r.Send(events...)
			r.Solve()
			if x, dim := r.Read().Current().Reference.Coords(); math.Abs(points.Radius(x, dim)-math.Sqrt2) > 1e-3 || points.Distance(points.Mean(x, dim), []float32{0, 0}) > 1e-4 {
				t.Errorf("the radius is %v about %v", points.Radius(x, dim), points.Mean(x, dim))
			}
		}
	}
}

func TestIllPosedSettingsAreRefusedWithTheRemedy(t *testing.T) {
	for settings, remedy := range map[string]string{`"repulsive":"none"`: "standardized", `"method":"isomap","preserve":"neighbors"`: "set preserve"} {
		if got := NewRig(t, `"seed":1`).Try(`{"op":"configure","settings":{` + settings + `}}`); len(got) != 1 || !strings.Contains(got[0].Message, remedy) {
			t.Errorf("%s gives %+v", settings, got)
		}
	}
}

func TestAWorkerGetsTheSameResultAsTheLeader(t *testing.T) {
	for _, settings := range []string{`"seed":3`, `"method":"stablemds","loss":"sammon"`, `"method":"pca"`} {
		r := NewRig(t, settings)
		r.Send(append(sheet(0, 40), Edge("x", "n1", `,"distance":2`), `{"op":"node","id":"n2","pin":[1,1],"weight":3}`)...)
		for _, more := range [][]string{{"[]"}, sheet(40, 50), {`{"op":"configure","settings":{"k":4}}`}} {
			r.Send(more...)
			job, theirs := r.Post()
			ours, _ := job.Solve(t.Context())
			want, _ := ours.Version.Body()
			_, want = layout.SplitBody(want)
			if r.Finish(t.Context(), theirs); !reflect.DeepEqual(job.Marker, theirs.Marker) || !bytes.Equal(r.Bodies[r.Read().Version()], want) {
				t.Fatalf("%s: got %+v, want %+v", settings, theirs.Marker, job.Marker)
			}
		}
	}
}
