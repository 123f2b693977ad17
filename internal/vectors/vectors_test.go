package vectors_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// blob returns nodes whose vectors lie about 10 along an axis.
func blob(prefix string, count, axis int) (events []string) {
	random := rand.New(rand.NewPCG(1, uint64(axis)))
	for _, id := range Names(prefix, count) {
		v := make([]float32, 6)
		for c := range v {
			v[c] = float32(random.NormFloat64())
		}
		v[axis] += 10
		events = append(events, WithVector(id, v...))
	}
	return events
}

func nearOriginal(r *Rig, id string, k int) (ids []string) {
	r.T.Helper()
	var reply api.NearReply
	if err := r.Read().Near(&api.NearRequest{ID: api.ID(id), Original: true, K: k}, &reply); err != nil {
		r.T.Fatal(err)
	}
	for _, n := range reply.Nodes {
		ids = append(ids, n.ID)
	}
	return ids
}

func TestVectorsAndEdgesLandInTheirCluster(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(slices.Concat(blob("a", 60, 0), blob("b", 60, 1), blob("c", 60, 2), Star("solved", Names("b", 3)))...)
		r.Solve()
		before := r.All()
		var projected api.ProjectReply
		if err := r.Read().Project(&api.ProjectRequest{Vector: api.Vector{0, 10, 0, 0, 0, 0}}, &projected); err != nil {
			t.Fatal(err)
		}
		r.Send(WithVector("new", 0, 10, 0, 0, 0, 0), Edge("placed", "new"))
		r.ExpectUnmoved(before)
		centre, apart := r.Centre(Names("b", 60)...), points.Distance(r.Centre(Names("a", 60)...), r.Centre(Names("b", 60)...))
		for what, at := range map[string][]float32{"projected": projected.Coords, "new": r.Set("new"), "placed": r.Set("placed"), "solved": r.Set("solved")} {
			if points.Distance(at, centre) > apart/3 {
				t.Errorf("%s lies %v from its cluster, and the next is %v away", what, points.Distance(at, centre), apart)
			}
		}
		if r.Send(WithVector("b5", 10, 0, 0, 0, 0, 0)); nearOriginal(r, "b5", 1)[0][0] != 'a' {
			t.Errorf("the changed vector has the neighbours %v", nearOriginal(r, "b5", 5))
		}
		if r.Solve(); points.Distance(r.Set("b5"), r.Centre(Names("a", 60)...)) > apart/3 {
			t.Error("the changed vector stayed where it was")
		}
	})
}

func TestVectorsInAPlaneKeepTheirDistances(t *testing.T) {
	r, random, at := NewRig(t, `"preserve":"distances"`), rand.New(rand.NewPCG(1, 1)), map[string][]float32{}
	ids := Names("n", 340)
	for k, id := range ids {
		u, v := 1000*random.Float32(), 300*random.Float32()
		if at[id] = []float32{0.6 * u, v, 0.8 * u, 7}; k == 300 {
			r.Solve()
		}
		r.Send(WithVector(id, at[id]...))
	}
	for k, a := range ids {
		for _, b := range ids[:min(k, 50)] {
			if want := points.Distance(at[a], at[b]); math.Abs(r.Gap(a, b)-want) > 10 {
				t.Fatalf("%s and %s are %v apart, and their vectors %v", a, b, r.Gap(a, b), want)
			}
		}
	}
}

func TestIdenticalVectorsLieTogether(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		twins := Names("twin", 40)
		for _, id := range twins[:20] {
			r.Send(WithVector(id, 0, 0, 9, 0, 0, 0))
		}
		r.Solve()
		r.Send(slices.Concat(blob("a", 60, 0), blob("b", 60, 1))...)
		r.Solve()
		for _, id := range twins[20:] {
			r.Send(WithVector(id, 0, 0, 9, 0, 0, 0))
		}
		if r.All(); r.Radius(twins...) > r.Radius(append(Names("a", 60), Names("b", 60)...)...)/4 {
			t.Errorf("the twins have the radius %v", r.Radius(twins...))
		}
	})
}

func TestBadVectorsAreRefusedByName(t *testing.T) {
	r := NewRig(t, `"metric":"cosine"`)
	r.Send(`{"op":"node","id":"a","vector":"AACAPwAAAEA="}`, WithVector("b", 2, 4))
	for vector, want := range map[string]string{
		"[1,2,3]": "length", "[0,-0]": "zero vector", "[1,1e39]": "overflows", `[1,"2"]`: "not a number", "[[1],[2]]": "not a number",
		"[]": "empty", `"AADAfwAAAEA="`: "not finite", `"AAA"`: "base64", "7": "array", "[" + strings.Repeat("1,", api.MaxVector) + "1]": "8192",
	} {
		if rejected := r.Try(`{"op":"node","id":"bad","vector":` + vector + `}`); len(rejected) != 1 || !strings.Contains(rejected[0].Message, want) {
			t.Errorf("%.30s gives %+v, want %q", vector, rejected, want)
		}
	}
	r.Configure(`"metric":"euclidean"`)
	if r.Send(WithVector("zero", 0, 0)); len(r.Try(`{"op":"configure","settings":{"metric":"cosine"}}`)) != 1 || len(r.All()) != 3 {
		t.Errorf("cosine was taken with a zero vector, or a refused event left a node: %v", r.All())
	}
	r.Send(Deletion("a"), Deletion("b"), `{"op":"node","id":"zero","vector":null}`, WithVector("long", 1, 2, 3))
}

func TestAChangeOfMetricTakesEffectWithASnapshot(t *testing.T) {
	r := NewRig(t, `"k":3`)
	r.Send(append(blob("a", 30, 0), WithVector("q", 0, 1, 0, 0, 0, 0), WithVector("close", 0, 1, 1, 0, 0, 0), WithVector("parallel", 0, 50, 0, 0, 0, 0))...)
	r.Solve()
	r.Configure(`"metric":"cosine","k":5`)
	job := r.Freeze(false)
	r.Send(Deletion("a1"), WithVector("a2", 0, 9, 0.1, 0, 0, 0), WithVector("late", 0, 9, 1, 0, 0, 0))
	if got := nearOriginal(r, "q", 1); got[0] != "close" {
		t.Errorf("before the snapshot the nearest is %v", got)
	}
	r.Finish(t.Context(), job)
	r.Restart()
	if got := nearOriginal(r, "q", 4); !slices.Equal(got, []string{"parallel", "a2", "late", "close"}) {
		t.Errorf("after it the nearest are %v", got)
	}
	for slot := range r.Read().Graph.All() {
		if len(r.Read().Vectors.Near(slot)) != 5 {
			t.Errorf("%s has the neighbours %v", r.Read().Graph.ID(slot), r.Read().Vectors.Near(slot))
		}
	}
}

func TestRestartsChangeNoNeighborAndNoPlacement(t *testing.T) {
	Both(t, func(t *testing.T, steady *Rig) {
		shaken, random := steady.Sibling(), rand.New(rand.NewPCG(3, 3))
		for step := range 150 {
			var events []string
			for range 1 + random.IntN(6) {
				id := fmt.Sprint(random.IntN(120))
				events = append(events, [...]string{
					Deletion(id), Edge(id, "7"), `{"op":"node","id":` + id + `,"vector":null}`, WithVector(id, random.Float32(), random.Float32(), 1),
				}[min(3, random.IntN(10))])
			}
			for _, r := range []*Rig{steady, shaken} {
				if r.Send(events...); step%60 == 40 {
					r.Solve()
				}
			}
			if step%20 == 0 {
				shaken.Compact()
			}
			if shaken.Restart(); !reflect.DeepEqual(steady.All(), shaken.All()) {
				t.Fatalf("the maps differ after step %d", step)
			}
		}
	})
}

func TestALargeSpaceSearchesAnewOnlyWithItsSnapshot(t *testing.T) {
	t.Parallel()
	r, random := NewRig(t, `"seed":1`), rand.New(rand.NewPCG(1, 1))
	var events []string
	for i := range 2100 {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"vector":[%v,%v]}`, i, random.Float32(), random.Float32()))
	}
	r.Send(events...)
	before := r.All()
	r.Configure(`"k":5`)
	r.Restart()
	if r.ExpectUnmoved(before); len(r.Read().Vectors.Near(0)) != 15 || !r.Read().Staleness().Settings {
		t.Errorf("before the snapshot a vector has %d neighbours", len(r.Read().Vectors.Near(0)))
	}
	r.Solve()
	dumped := slices.Collect(r.Dump().Records())
	if r.Restart(); len(r.Read().Vectors.Near(0)) != 5 || !reflect.DeepEqual(slices.Collect(r.Dump().Records()), dumped) {
		t.Errorf("after it a vector has %d neighbours, or the records did not give the same lists", len(r.Read().Vectors.Near(0)))
	}
}
