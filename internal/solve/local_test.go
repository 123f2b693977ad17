package solve_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// villagers returns the edges of the nodes from first up to end. Node i has ten to earlier ones,
// nine of them in its village, which is i mod villages.
func villagers(villages, first, end int) (events []string) {
	source := rand.New(rand.NewPCG(1, uint64(first)))
	for i := max(first, villages); i < end; i++ {
		events = append(events, Tie("n", i, "n", source.IntN(i)))
		for range 9 {
			events = append(events, Tie("n", i, "n", i-villages*(1+source.IntN(i/villages))))
		}
	}
	return events
}

func sendMany(r *Rig, events []string) {
	for message := range slices.Chunk(events, 5000) {
		r.Send(message...)
	}
}

// delta returns all pages of the exact difference between two versions.
func deltaOf(r *Rig, from, to *layout.Version) (all api.DiffReply) {
	r.T.Helper()
	for req, more := (api.DiffRequest{All: true, Limit: 7, From: from.Number, To: to.Number}), true; more; more = req.Cursor != "" {
		var page api.DiffReply
		if err := r.Read().Diff(&req, &page); err != nil {
			r.T.Fatal(err)
		}
		all.Nodes, all.RemovedIDs, req.Cursor = append(all.Nodes, page.Nodes...), append(all.RemovedIDs, page.RemovedIDs...), page.Next
	}
	return all
}

func TestASmallChangeMovesOnlyItsRegionAndTheDeltaIsExact(t *testing.T) {
	t.Parallel()
	const nodes = 5200
	r := NewRig(t, "")
	sendMany(r, append(villagers(8, 0, nodes), Edge("far", "farther"), Edge("farther", "farthest")))
	job := r.Freeze(false)
	job.Marker.Event.Time = LogTime
	first := r.Finish(t.Context(), job)
	mirror, from := r.All(), r.Read().Current()

	r.Send(append(villagers(8, nodes, nodes+10), Deletion("n4000"), Deletion("n4001"), Tie("n", 4001, "n", 9), Edge("far", "n77"))...)
	if e := r.Solve(); !e.Local || e.Effort != "gentle" || e.Frame != first.Frame || e.Moved.P95 != 0 || e.Distortion > 1.01*first.Distortion {
		t.Fatalf("got %+v after %+v", e, first)
	}
	if gap := r.Gap("farthest", "n77"); gap > 0.2*r.Radius(Names("n", 1000)...) {
		t.Errorf("a component that has joined the map is still %v away", gap)
	}
	delta := deltaOf(r, from, r.Read().Current())
	for _, id := range delta.RemovedIDs {
		delete(mirror, id)
	}
	for _, n := range delta.Nodes {
		mirror[n.ID] = n.Coords
	}
	if !reflect.DeepEqual(mirror, r.All()) || !slices.Equal(delta.RemovedIDs, []string{"n4000"}) || len(delta.Nodes) > 200 {
		t.Errorf("a delta of %d nodes and the removed %v does not give the new map", len(delta.Nodes), delta.RemovedIDs)
	}
	if r.Restart(); !r.Read().FullDue().Equal(LogTime.Add(time.Hour)) {
		t.Errorf("a full re-solve is due at %v", r.Read().FullDue())
	}

	// Local re-solves give way to a full one as changes add up.
	var local []bool
	for first := nodes + 10; first < nodes+310; first += 100 {
		r.Send(villagers(8, first, first+100)...)
		local = append(local, r.Solve().Local)
	}
	if !slices.Equal(local, []bool{true, true, false}) || !r.Read().FullDue().IsZero() {
		t.Errorf("the re-solves were local: %v", local)
	}
}

func TestAComponentTravelsOnceItIsFirmlyJoined(t *testing.T) {
	t.Parallel()
	r, ring := NewRig(t, ""), Names("r", 100)
	sendMany(r, append(villagers(8, 0, 5100), Ring(ring)...))
	r.Solve()
	before := r.Set("r50")
	r.Send(Edge("r0", "n0"))
	if e := r.Solve(); !e.Local || !slices.Equal(r.Set("r50"), before) {
		t.Errorf("one link gave %+v", e)
	}
	for k := 10; k < 100; k += 10 {
		r.Send(Tie("r", k, "n", 8*k))
	}
	if e := r.Solve(); !e.Local || r.Gap("r50", "n0") > 0.5*r.Radius(Names("n", 1000)...) {
		t.Errorf("many gave %+v, and leave a gap of %v", e, r.Gap("r50", "n0"))
	}
}
