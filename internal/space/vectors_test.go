package space_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
)

func withVector(id string, v ...float32) string {
	text, _ := json.Marshal(v)
	return fmt.Sprintf(`{"op":"node","id":%q,"vector":%s}`, id, text)
}

// blob returns nodes whose vectors lie about 10 along an axis.
func blob(prefix string, count, axis int) (events []string) {
	random := rand.New(rand.NewPCG(1, uint64(axis)))
	for _, id := range names(prefix, count) {
		v := make([]float32, 6)
		for c := range v {
			v[c] = float32(random.NormFloat64())
		}
		v[axis] += 10
		events = append(events, withVector(id, v...))
	}
	return events
}

func (r *rig) original(id string, k int) (ids []string) {
	r.t.Helper()
	var reply api.NearReply
	if err := r.view().Near(&api.NearRequest{ID: api.ID(id), Original: true, K: k}, &reply); err != nil {
		r.t.Fatal(err)
	}
	for _, n := range reply.Nodes {
		ids = append(ids, n.ID)
	}
	return ids
}

func TestVectorsAndEdgesLandInTheirCluster(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		r.send(slices.Concat(blob("a", 60, 0), blob("b", 60, 1), blob("c", 60, 2), star("solved", names("b", 3)))...)
		r.solve()
		before := r.all()
		var projected api.ProjectReply
		if err := r.view().Project(&api.ProjectRequest{Vector: api.Vector{0, 10, 0, 0, 0, 0}}, &projected); err != nil {
			t.Fatal(err)
		}
		r.send(withVector("new", 0, 10, 0, 0, 0, 0), edge("placed", "new"))
		r.expectUnmoved(before)
		centre, apart := r.centre(names("b", 60)...), points.Distance(r.centre(names("a", 60)...), r.centre(names("b", 60)...))
		for what, at := range map[string][]float32{"projected": projected.Coords, "new": r.set("new"), "placed": r.set("placed"), "solved": r.set("solved")} {
			if points.Distance(at, centre) > apart/3 {
				t.Errorf("%s lies %v from its cluster, and the next is %v away", what, points.Distance(at, centre), apart)
			}
		}
		if r.send(withVector("b5", 10, 0, 0, 0, 0, 0)); r.original("b5", 1)[0][0] != 'a' {
			t.Errorf("the changed vector has the neighbours %v", r.original("b5", 5))
		}
		if r.solve(); points.Distance(r.set("b5"), r.centre(names("a", 60)...)) > apart/3 {
			t.Error("the changed vector stayed where it was")
		}
	})
}

func TestVectorsInAPlaneKeepTheirDistances(t *testing.T) {
	r, random, at := newRig(t, `"preserve":"distances"`), rand.New(rand.NewPCG(1, 1)), map[string][]float32{}
	ids := names("n", 340)
	for k, id := range ids {
		u, v := 1000*random.Float32(), 300*random.Float32()
		if at[id] = []float32{0.6 * u, v, 0.8 * u, 7}; k == 300 {
			r.solve()
		}
		r.send(withVector(id, at[id]...))
	}
	for k, a := range ids {
		for _, b := range ids[:min(k, 50)] {
			if want := points.Distance(at[a], at[b]); math.Abs(r.gap(a, b)-want) > 10 {
				t.Fatalf("%s and %s are %v apart, and their vectors %v", a, b, r.gap(a, b), want)
			}
		}
	}
}

func TestIdenticalVectorsLieTogether(t *testing.T) {
	both(t, func(t *testing.T, r *rig) {
		twins := names("twin", 40)
		for _, id := range twins[:20] {
			r.send(withVector(id, 0, 0, 9, 0, 0, 0))
		}
		r.solve()
		r.send(slices.Concat(blob("a", 60, 0), blob("b", 60, 1))...)
		r.solve()
		for _, id := range twins[20:] {
			r.send(withVector(id, 0, 0, 9, 0, 0, 0))
		}
		if r.all(); r.radius(twins...) > r.radius(append(names("a", 60), names("b", 60)...)...)/4 {
			t.Errorf("the twins have the radius %v", r.radius(twins...))
		}
	})
}

func TestBadVectorsAreRefusedByName(t *testing.T) {
	r := newRig(t, `"metric":"cosine"`)
	r.send(`{"op":"node","id":"a","vector":"AACAPwAAAEA="}`, withVector("b", 2, 4))
	for vector, want := range map[string]string{
		"[1,2,3]": "length", "[0,-0]": "zero vector", "[1,1e39]": "overflows", `[1,"2"]`: "not a number", "[[1],[2]]": "not a number",
		"[]": "empty", `"AADAfwAAAEA="`: "not finite", `"AAA"`: "base64", "7": "array", "[" + strings.Repeat("1,", api.MaxVector) + "1]": "8192",
	} {
		if rejected := r.try(`{"op":"node","id":"bad","vector":` + vector + `}`); len(rejected) != 1 || !strings.Contains(rejected[0].Message, want) {
			t.Errorf("%.30s gives %+v, want %q", vector, rejected, want)
		}
	}
	r.configure(`"metric":"euclidean"`)
	if r.send(withVector("zero", 0, 0)); len(r.try(`{"op":"configure","settings":{"metric":"cosine"}}`)) != 1 || len(r.all()) != 3 {
		t.Errorf("cosine was taken with a zero vector, or a refused event left a node: %v", r.all())
	}
	r.send(deletion("a"), deletion("b"), `{"op":"node","id":"zero","vector":null}`, withVector("long", 1, 2, 3))
}

func TestAChangeOfMetricTakesEffectWithASnapshot(t *testing.T) {
	r := newRig(t, `"k":3`)
	r.send(append(blob("a", 30, 0), withVector("q", 0, 1, 0, 0, 0, 0), withVector("close", 0, 1, 1, 0, 0, 0), withVector("parallel", 0, 50, 0, 0, 0, 0))...)
	r.solve()
	r.configure(`"metric":"cosine","k":5`)
	job := r.freeze(false)
	r.send(deletion("a1"), withVector("a2", 0, 9, 0.1, 0, 0, 0), withVector("late", 0, 9, 1, 0, 0, 0))
	if got := r.original("q", 1); got[0] != "close" {
		t.Errorf("before the snapshot the nearest is %v", got)
	}
	r.finish(t.Context(), job)
	r.restart()
	if got := r.original("q", 4); !slices.Equal(got, []string{"parallel", "a2", "late", "close"}) {
		t.Errorf("after it the nearest are %v", got)
	}
	for slot := range r.view().Graph.All() {
		if len(r.view().Vectors.Near(slot)) != 5 {
			t.Errorf("%s has the neighbours %v", r.view().Graph.ID(slot), r.view().Vectors.Near(slot))
		}
	}
}

func TestRestartsChangeNoNeighborAndNoPlacement(t *testing.T) {
	both(t, func(t *testing.T, steady *rig) {
		shaken, random := steady.sibling(), rand.New(rand.NewPCG(3, 3))
		for step := range 150 {
			var events []string
			for range 1 + random.IntN(6) {
				id := fmt.Sprint(random.IntN(120))
				events = append(events, [...]string{
					deletion(id), edge(id, "7"), `{"op":"node","id":` + id + `,"vector":null}`, withVector(id, random.Float32(), random.Float32(), 1),
				}[min(3, random.IntN(10))])
			}
			for _, r := range []*rig{steady, shaken} {
				if r.send(events...); step%60 == 40 {
					r.solve()
				}
			}
			if step%20 == 0 {
				shaken.compact()
			}
			if shaken.restart(); !reflect.DeepEqual(steady.all(), shaken.all()) {
				t.Fatalf("the maps differ after step %d", step)
			}
		}
	})
}
