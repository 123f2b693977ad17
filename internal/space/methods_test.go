package space_test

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
	"github.com/embedd/embedd/internal/solve"
)

// lattice returns the edges of the nodes from lo up to hi in a grid twelve wide.
func lattice(lo, hi int) (events []string) {
	for i := lo; i < hi; i++ {
		if i%12 > 0 {
			events = append(events, edge(fmt.Sprint("n", i), fmt.Sprint("n", i-1)))
		}
		if i >= 12 {
			events = append(events, edge(fmt.Sprint("n", i), fmt.Sprint("n", i-12)))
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
func (r *rig) expectPlaced(events []string) {
	r.t.Helper()
	late := func(e string) bool { return strings.Contains(e, `"n53"`) }
	r.send(slices.DeleteFunc(slices.Clone(events), late)...)
	if e := r.solve(); e.Method != r.Settings().Method {
		r.t.Fatalf("got %+v", e)
	}
	r.restart()
	solved, ids := r.all(), names("n", 96)
	r.send(slices.DeleteFunc(slices.Clone(events), func(e string) bool { return !late(e) })...)
	r.expectUnmoved(solved)
	radius, middle := r.radius(ids...), r.centre("n52", "n54", "n41", "n65")
	reach := max(0.35, 1.5*r.radius("n52", "n54", "n41", "n65")/radius) // some functions tear the grid
	if off := points.Distance(r.set("n53"), middle) / radius; !(off < reach) || r.gap("n0", "n95") < radius {
		r.t.Errorf("the node lands %v radii from its neighbours, and the corners lie %v apart", off, r.gap("n0", "n95")/radius)
	}
	if e := r.solve(); !e.Aligned || points.Distance(r.set("n53"), middle) > 1.5*reach*radius {
		r.t.Errorf("got %+v", e)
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
		t.Run(settings, func(t *testing.T) { newRig(t, settings).expectPlaced(lattice(0, 96)) })
	}
}

func TestEveryMethodSolvesAndPlaces(t *testing.T) {
	t.Parallel()
	for _, m := range methods.All {
		t.Run(m.Name, func(t *testing.T) {
			settings := fmt.Sprintf(`"method":%q,"k":8`, m.Name)
			if rejected := newRig(t, `"seed":1`).try(`{"op":"configure","settings":{` + settings + `}}`); m.Once != (len(rejected) == 1) {
				t.Fatalf("got %+v", rejected)
			} else if m.Once {
				return
			}
			if newRig(t, settings).expectPlaced(sheet(0, 96)); m.Vectors {
				return
			}
			newRig(t, settings).expectPlaced(lattice(0, 96))
			r := newRig(t, settings)
			r.send(append(lattice(0, 30), edge("a", "b"), edge("c", "c"), edge("d", "e"), edge("e", "f", `,"distance":0`), `{"op":"node","id":"n3","pin":[5,5]}`)...)
			if r.solve(); !slices.Equal(r.all()["n3"], []float32{5, 5}) {
				t.Error("the pin moved")
			}
			r.expectDistinct([]string{"n0", "a", "b", "c", "d"})
		})
	}
}

func TestPCAPlacesByItsProjection(t *testing.T) {
	r := newRig(t, `"method":"pca"`)
	r.send(sheet(0, 60)...)
	r.solve()
	r.send(sheet(60, 70)...)
	r.solve()
	r.restart()
	r.send(strings.Replace(sheet(7, 8)[0], "n7", "twin", 1))
	if r.gap("n7", "twin") > 1e-4 || math.Abs(r.gap("n0", "n11")-11) > 0.4 {
		t.Errorf("the twins lie %v apart, and the ends of a row %v", r.gap("n7", "twin"), r.gap("n0", "n11"))
	}
}

func TestASpaceThatOutgrowsItsMethodFallsBack(t *testing.T) {
	r := newRig(t, `"method":"kernel-pca"`)
	r.send(sheet(0, 40)...)
	r.solve()
	r.send(edge("n1", "without a vector"))
	var status api.StatusReply
	r.view().Status(&status)
	if e := r.solve(); e.Method != "proximal" || e.Frame != 2 || !strings.Contains(status.Notice, "needs a vector") {
		t.Errorf("got %+v and %q", e, status.Notice)
	}
	r.send(deletion("without a vector"))
	if e, before := r.solve(), r.all(); e.Method != "kernel-pca" || r.solve().Effort != "kept" || !reflect.DeepEqual(r.all(), before) {
		t.Errorf("got %+v", e)
	}
}

func TestStandardizedDistancesHaveUnitVariance(t *testing.T) {
	for _, more := range [][]string{nil, {edge("a", "b")}} {
		r := newRig(t, `"preserve":"distances","constraint":"standardized"`)
		for _, events := range [][]string{append(lattice(0, 96), more...), lattice(96, 120)} {
			r.send(events...)
			r.solve()
			if x, dim := r.view().Current().Reference.Coords(); math.Abs(points.Radius(x, dim)-math.Sqrt2) > 1e-3 || points.Distance(points.Mean(x, dim), []float32{0, 0}) > 1e-4 {
				t.Errorf("the radius is %v about %v", points.Radius(x, dim), points.Mean(x, dim))
			}
		}
	}
}

func TestIllPosedSettingsAreRefusedWithTheRemedy(t *testing.T) {
	for settings, remedy := range map[string]string{`"repulsive":"none"`: "standardized", `"method":"isomap","preserve":"neighbors"`: "set preserve"} {
		if got := newRig(t, `"seed":1`).try(`{"op":"configure","settings":{` + settings + `}}`); len(got) != 1 || !strings.Contains(got[0].Message, remedy) {
			t.Errorf("%s gives %+v", settings, got)
		}
	}
}

// post returns a job of the space, and that job as a worker reads it.
func (r *rig) post() (ours, theirs *solve.Job) {
	r.t.Helper()
	var sent bytes.Buffer
	ours = r.freeze(false)
	if err := ours.Encode(&sent); err != nil {
		r.t.Fatal(err)
	}
	theirs, err := solve.DecodeJob(&sent)
	if err != nil {
		r.t.Fatal(err)
	}
	return ours, theirs
}

func TestAWorkerGetsTheSameResultAsTheLeader(t *testing.T) {
	for _, settings := range []string{`"seed":3`, `"method":"stablemds","loss":"sammon"`, `"method":"pca"`} {
		r := newRig(t, settings)
		r.send(append(sheet(0, 40), edge("x", "n1", `,"distance":2`), `{"op":"node","id":"n2","pin":[1,1],"weight":3}`)...)
		for _, more := range [][]string{{"[]"}, sheet(40, 50), {`{"op":"configure","settings":{"k":4}}`}} {
			r.send(more...)
			job, theirs := r.post()
			ours, _ := job.Solve(t.Context())
			want, _ := ours.MarshalBinary()
			_, want = layout.SplitBody(want)
			if r.finish(t.Context(), theirs); !reflect.DeepEqual(job.Marker, theirs.Marker) || !bytes.Equal(r.bodies[r.view().Version()], want) {
				t.Fatalf("%s: got %+v, want %+v", settings, theirs.Marker, job.Marker)
			}
		}
	}
}
