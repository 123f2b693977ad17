package query_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/points"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// plainNode is a node as a user would read it, to filter by hand.
type plainNode struct {
	api.Node
	Shelf  int
	Title  string
	linked map[string]bool
}

func plainNodes(view Reader, v *layout.Version) (nodes []plainNode) {
	linked := map[string]map[string]bool{}
	for _, n := range view.NodesOf(nil) {
		linked[n.ID] = map[string]bool{}
	}
	for _, e := range view.AllEdges() {
		linked[e.Source][e.Target], linked[e.Target][e.Source] = true, true
	}
	for _, n := range view.NodesOf(v) {
		attrs := struct {
			Shelf int
			Title string
		}{Shelf: -1}
		_ = json.Unmarshal(n.Attrs, &attrs)
		nodes = append(nodes, plainNode{Node: n, Shelf: attrs.Shelf, Title: attrs.Title, linked: linked[n.ID]})
	}
	return nodes
}

func shelved(id string, random *rand.Rand, more string) string {
	return fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"shelf":%d,"title":"T%d"}%s}`, id, random.IntN(200), random.IntN(100), more)
}

// randomFilter returns one of several kinds, and what it means.
func randomFilter(random *rand.Rand, like plainNode) (api.Where, func(plainNode) bool) {
	type ops = map[string]any
	shelf := random.IntN(200)
	switch random.IntN(10) {
	case 0:
		return api.Where{"attrs.shelf": ops{"gt": shelf, "lte": shelf + 9}}, func(n plainNode) bool { return n.Shelf > shelf && n.Shelf <= shelf+9 }
	case 1:
		return api.Where{"attrs.title": ops{"contains": fmt.Sprint("t", shelf)}}, func(n plainNode) bool { return strings.HasPrefix(n.Title, fmt.Sprint("T", shelf)) }
	case 2:
		degree := []int{0, 2, 7}[shelf%3]
		return api.Where{"degree": degree}, func(n plainNode) bool { return len(n.linked) == degree }
	case 3:
		return api.Where{"state": "pinned"}, func(n plainNode) bool { return n.State == api.StatePinned }
	case 4:
		return api.Where{"attrs.shelf": ops{"lt": 20}, "attrs.title": []string{"T1", "T2"}},
			func(n plainNode) bool { return n.Shelf >= 0 && n.Shelf < 20 && (n.Title == "T1" || n.Title == "T2") }
	case 5:
		return api.Where{"novelty": ops{"gte": 0.9}}, func(n plainNode) bool { return n.Novelty != nil && *n.Novelty >= 0.9 }
	case 6:
		return api.Where{"cluster": like.Cluster}, func(n plainNode) bool { return n.Cluster == like.Cluster }
	case 7:
		return api.Where{"attrs.shelf": ops{"not": shelf}}, func(n plainNode) bool { return n.Shelf != shelf }
	}
	return api.Where{"attrs.shelf": shelf}, func(n plainNode) bool { return n.Shelf == shelf }
}

// expectTrueNearest asks a random filtered query, and builds at once the indexes that it asks for.
func expectTrueNearest(t *testing.T, view Reader, v *layout.Version, nodes []plainNode, vectors map[string][]float32, random *rand.Rand) {
	t.Helper()
	at := func(n plainNode) []float32 {
		if vectors != nil {
			return vectors[n.ID]
		}
		return n.Coords
	}
	self := nodes[random.IntN(len(nodes))]
	if at(self) == nil {
		return
	}
	w, passes := randomFilter(random, nodes[random.IntN(len(nodes))])
	req := api.NearRequest{ID: api.ID(self.ID), K: 1 + random.IntN(12), Where: w, Unlinked: random.IntN(2) == 0, Original: vectors != nil}
	var want []plainNode
	for _, n := range nodes {
		if at(n) != nil && n.ID != self.ID && passes(n) && (!req.Unlinked || !self.linked[n.ID]) {
			want = append(want, n)
		}
	}
	slices.SortStableFunc(want, func(a, b plainNode) int {
		return cmp.Compare(points.Squared(at(self), at(a)), points.Squared(at(self), at(b)))
	})
	if len(want) > 0 && random.IntN(2) == 0 {
		req.Exclude, want = []api.ID{api.ID(want[0].ID), "nobody"}, want[1:]
	}
	want = want[:min(req.K, len(want))]
	var reply api.NearReply
	req.Version = numberOf(v)
	err := view.Eager().Near(&req, &reply)
	if err != nil || !slices.EqualFunc(reply.Nodes, want, func(got api.Neighbor, want plainNode) bool { return got.ID == want.ID }) {
		t.Fatalf("%+v gave %v and %v, want %v", req, err, reply.Nodes, want)
	}
}

// expectTrueList does the same for a list.
func expectTrueList(t *testing.T, view Reader, v *layout.Version, nodes []plainNode, random *rand.Rand) {
	t.Helper()
	w, passes := randomFilter(random, nodes[random.IntN(len(nodes))])
	want := slices.DeleteFunc(slices.Clone(nodes), func(n plainNode) bool { return !passes(n) })
	var reply api.ListReply
	err := view.Eager().List(&api.ListRequest{Where: &w, Version: numberOf(v), Limit: api.MaxPage}, &reply)
	if err != nil || reply.Total != len(want) || !slices.EqualFunc(reply.Nodes, want, func(got api.Node, want plainNode) bool { return got.ID == want.ID }) {
		t.Fatalf("%v gave %v and %d nodes of %d, want %d", w, err, len(reply.Nodes), reply.Total, len(want))
	}
}

func TestFiltersAreExactWhileTheSpaceChanges(t *testing.T) {
	t.Parallel()
	r, random := NewRig(t, `"seed":1,"k":3`), rand.New(rand.NewPCG(1, 1))
	events := Grid(36)
	withVector := func(id string) string {
		return shelved(id, random, fmt.Sprintf(`,"vector":[%v,%v]`, random.Float32(), random.Float32()))
	}
	for _, id := range Names("g", 36*36) {
		events = append(events, withVector(id))
	}
	r.Send(events...)
	r.Solve()
	events = nil
	for _, id := range Names("late", 1300) {
		events = append(events, shelved(id, random, ""), Edge(id, fmt.Sprint("g", random.IntN(36*36))))
	}
	r.Send(events...)
	anyone := func() string { return fmt.Sprint([]string{"g", "late"}[random.IntN(2)], random.IntN(1350)) }
	var before Reader
	for range 7 {
		now := r.Read()
		for _, view := range []Reader{now, cmp.Or(before, now)} { // the earlier one meets indexes from its future
			live, kept, vectors := plainNodes(view, nil), plainNodes(view, view.Current()), map[string][]float32{}
			for slot := range view.Graph.All() {
				vectors[view.Graph.ID(slot)] = view.Vectors.Vector(slot)
			}
			for range 30 {
				expectTrueNearest(t, view, nil, live, nil, random)
				expectTrueNearest(t, view, view.Current(), kept, nil, random)
				expectTrueNearest(t, view, nil, live, vectors, random)
				expectTrueList(t, view, nil, live, random)
				expectTrueList(t, view, view.Current(), kept, random)
			}
		}
		before, events = now, nil
		for range 20 {
			events = append(events, shelved(anyone(), random, ""), withVector(anyone()), Edge(anyone(), anyone()), Deletion(anyone()))
		}
		r.Send(append(events, shelved(anyone(), random, `,"pin":[1,2]`))...)
	}
	if r.Built < 12 {
		t.Errorf("only %d indexes and sieves were built", r.Built)
	}
}

func TestPagesOfAFilteredListHoldWhatIsChosen(t *testing.T) {
	t.Parallel()
	r, random := NewRig(t, `"seed":1`), rand.New(rand.NewPCG(1, 1))
	r.Send(Grid(15)...)
	r.Solve()
	for _, id := range append(Names("g", 200), Names("late", 40)...) {
		r.Send(shelved(id, random, ""), Edge(id, fmt.Sprint("g", random.IntN(200))))
	}
	r.Send(Deletion("g7"))
	view := r.Read()
	for round := range 60 {
		v := []*layout.Version{nil, view.Current()}[round%2]
		nodes := plainNodes(view, v)
		w, passes := randomFilter(random, nodes[random.IntN(len(nodes))])
		a, b := nodes[random.IntN(len(nodes))].Coords, nodes[random.IntN(len(nodes))].Coords
		req := api.ListRequest{Limit: 7, Where: &w}
		if round%3 == 0 {
			req.Box = &api.Corners{a, b}
		}
		var want, got []string
		for _, n := range nodes {
			between := func(axis int) bool { return (n.Coords[axis]-a[axis])*(n.Coords[axis]-b[axis]) <= 0 }
			if passes(n) && (req.Box == nil || between(0) && between(1)) {
				want = append(want, n.ID)
			}
		}
		for more := true; more; more = req.Cursor != "" {
			var page api.ListReply
			req.Version = numberOf(v)
			if err := view.List(&req, &page); err != nil || page.Total != len(want) {
				t.Fatalf("%v gave %v and a total of %d, want %d", w, err, page.Total, len(want))
			}
			for _, n := range page.Nodes {
				got = append(got, n.ID)
			}
			req.Cursor = page.Next
			if err := view.List(&api.ListRequest{Cursor: page.Next}, &page); req.Cursor != "" && !errors.Is(err, api.BadRequest) {
				t.Fatalf("the cursor without its filter gave %v", err)
			}
		}
		chosen, edges, _ := view.Chosen(&req, v, true)
		between := slices.DeleteFunc(view.AllEdges(), func(e api.Edge) bool { return !slices.Contains(want, e.Source) || !slices.Contains(want, e.Target) })
		if !slices.Equal(got, want) || len(chosen) != len(want) || !slices.Equal(edges, between) {
			t.Fatalf("%v lists %v with %v, want %v with %v", w, got, edges, want, between)
		}
	}
}

func TestEdgesWithLinksHaveEachPairOfNeighboursOnce(t *testing.T) {
	t.Parallel()
	r, random := NewRig(t, `"k":3`), rand.New(rand.NewPCG(1, 1))
	ids, vectors := Names("v", 40), map[string][]float32{}
	want := map[[2]string]bool{} // whether the pair is only a link
	pairOf := func(a, b string) [2]string { return [2]string{min(a, b), max(a, b)} }
	for _, id := range ids {
		vectors[id] = []float32{random.Float32(), random.Float32()}
		r.Send(fmt.Sprintf(`{"op":"node","id":%q,"vector":[%v,%v]}`, id, vectors[id][0], vectors[id][1]))
	}
	for _, id := range ids {
		byDistance := slices.SortedFunc(slices.Values(ids), func(a, b string) int {
			return cmp.Compare(points.Squared(vectors[id], vectors[a]), points.Squared(vectors[id], vectors[b]))
		})
		for _, other := range byDistance[1:4] {
			want[pairOf(id, other)] = true
		}
	}
	r.Send(Star("v20", slices.Concat(ids[:20], ids[21:30]))...)
	for _, e := range r.Read().AllEdges() {
		want[pairOf(e.Source, e.Target)] = false
	}
	req := api.EdgesRequest{All: true, Links: true, Limit: 4}
	for more := true; more; more = req.Cursor != "" {
		var page api.EdgesReply
		if err := r.Read().Edges(&req, &page); err != nil {
			t.Fatal(err)
		}
		for _, e := range page.Edges {
			if link, expected := want[pairOf(e.Source, e.Target)]; !expected || link != e.Link || e.Weight <= 0 {
				t.Errorf("got %+v", e)
			}
			delete(want, pairOf(e.Source, e.Target))
		}
		req.Cursor = page.Next
	}
	if len(want) > 0 {
		t.Errorf("%v are missing", want)
	}
}

func TestACommonFilterAmongManyVectorsFindsTheNearest(t *testing.T) {
	t.Parallel()
	r, random := NewRig(t, `"k":4`), rand.New(rand.NewPCG(1, 1))
	var events []string
	var x [][]float32
	for n := range 10_000 * 14 / 10 {
		x = append(x, []float32{random.Float32(), random.Float32()})
		events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"attrs":{"right":%v},"vector":[%v,%v]}`, n, x[n][0] > 0.15, x[n][0], x[n][1]))
	}
	r.Send(events...)
	for _, q := range [][]float32{{0.5, 0.5}, {0.14, 0.3}, {0.05, 0.9}, {-1, 0.5}} { // ever farther from those that qualify
		var want []float64
		for _, at := range x {
			if at[0] > 0.15 {
				want = append(want, float64(float32(points.Distance(q, at))))
			}
		}
		slices.Sort(want)
		var reply api.NearReply
		err := r.Read().Near(&api.NearRequest{Vector: q, Where: api.Where{"attrs.right": true}}, &reply)
		if err != nil || !slices.EqualFunc(reply.Nodes, want[:10], func(n api.Neighbor, d float64) bool { return max(n.Distance-d, d-n.Distance) < 1e-6 }) {
			t.Errorf("%v gave %v and %v, want %v", q, err, reply.Nodes, want[:10])
		}
	}
}

func TestNearIsExactWithOrWithoutItsIndexes(t *testing.T) {
	t.Parallel()
	r, random := NewRig(t, `"seed":1`), rand.New(rand.NewPCG(1, 1))
	r.Send(Grid(35)...)
	r.Solve()
	var views []Reader
	for round := range 6 {
		var events []string
		for range 900 {
			late := func() string { return fmt.Sprint("late", random.IntN(3000)) }
			events = append(events, Edge(late(), fmt.Sprint("g", random.IntN(35*35))), Edge(late(), late()))
			if random.IntN(10) == 0 {
				events = append(events, Deletion(late()), fmt.Sprintf(`{"op":"node","id":"g%d","pin":[1,%d]}`, random.IntN(99), round))
			}
		}
		r.Send(events...)
		views = append(views, r.Read())
		if round%2 == 1 {
			near := func() { _ = r.Read().Eager().Near(&api.NearRequest{Coords: []float32{0, 0}}, new(api.NearReply)) }
			near()
			built := r.Built
			if near(); built == 0 || r.Built != built {
				t.Fatalf("%d indexes were built, and then %d", built, r.Built)
			}
		}
		for _, view := range views {
			q := []float32{1, float32(random.IntN(5))}
			want := view.NodesOf(nil)
			slices.SortStableFunc(want, func(a, b api.Node) int { return cmp.Compare(points.Squared(q, a.Coords), points.Squared(q, b.Coords)) })
			var reply api.NearReply
			err := view.Near(&api.NearRequest{Coords: q, K: 40}, &reply)
			if err != nil || !slices.EqualFunc(reply.Nodes, want[:40], func(got api.Neighbor, want api.Node) bool { return got.ID == want.ID }) {
				t.Fatalf("round %d: got %v and %v, want %v", round, err, reply.Nodes, want[:40])
			}
		}
	}
}

func TestPagesNeverMixVersions(t *testing.T) {
	Both(t, func(t *testing.T, r *Rig) {
		r.Send(Grid(5)...)
		r.Solve()
		old, before := r.Read().Current(), r.All()
		var live, kept, rest api.ListReply
		if err := errors.Join(r.Read().List(&api.ListRequest{Limit: 10}, &live), r.Read().List(&api.ListRequest{Limit: 10, Version: old.Number}, &kept)); err != nil {
			t.Fatal(err)
		}
		r.Send(Edge("g0", "g24"), Deletion("g20"), Edge("newcomer", "g3"))
		r.Solve()
		if err := r.Read().List(&api.ListRequest{Cursor: live.Next}, &live); !errors.Is(err, api.StaleCursor) {
			t.Errorf("the live cursor gave %v", err)
		}
		if err := r.Read().List(&api.ListRequest{Cursor: kept.Next}, &rest); err != nil || len(rest.Nodes) != 14 {
			t.Fatalf("the kept cursor gave %d nodes, %v", len(rest.Nodes), err)
		}
		for _, n := range rest.Nodes {
			if !slices.Equal(n.Coords, before[n.ID]) || n.ID == "g20" {
				t.Errorf("%q is at %v in version 1", n.ID, n.Coords)
			}
		}
	})
}

// numberOf returns 0 for the live map.
func numberOf(v *layout.Version) uint64 {
	if v == nil {
		return 0
	}
	return v.Number
}
