package space_test

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/query"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

// rig stands in for the log and the store around one space.
type rig struct {
	*space.Space
	t       testing.TB
	seq     uint64
	records [][]byte
	bodies  map[uint64][]byte
	built   int                 // indexes that queries have built
	ids     map[uint64][]string // of each version
}

var logTime = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func newRig(t testing.TB, settings string) *rig {
	r := &rig{Space: space.New("test", space.Config{Rules: space.CurrentRules}), t: t, bodies: map[uint64][]byte{}, ids: map[uint64][]string{}}
	r.configure(settings)
	return r
}

var seeds = flag.Int("seeds", 2, "how many seeds each case runs with")

// both runs a test under each objective.
func both(t *testing.T, test func(t *testing.T, r *rig)) {
	t.Parallel()
	for _, preserve := range []string{api.Neighbors, api.Distances} {
		for seed := 1; seed <= *seeds && (seed == 1 || !testing.Short()); seed++ {
			t.Run(fmt.Sprint(preserve, seed), func(t *testing.T) { test(t, newRig(t, fmt.Sprintf(`"preserve":%q,"seed":%d`, preserve, seed))) })
		}
	}
}

func (r *rig) distances() bool { return r.Settings().Preserve == api.Distances }

// sibling returns an empty space with the same objective.
func (r *rig) sibling() *rig {
	return newRig(r.t, fmt.Sprintf(`"preserve":%q,"seed":%d`, r.Settings().Preserve, r.Settings().Seed))
}

func (r *rig) flush() *space.Effects {
	effects := r.Flush()
	r.records = append(r.records, effects.Records...)
	if effects.Dump != nil {
		r.records = slices.Collect(effects.Dump.Records())
	}
	maps.Copy(r.bodies, effects.Bodies)
	return &effects
}

func (r *rig) compact() {
	r.records = slices.Collect(r.Dump().Records())
	if size := len(slices.Concat(r.records...)); size > r.DumpSize() {
		r.t.Fatalf("the dump has %d bytes, above its bound of %d", size, r.DumpSize())
	}
}

func (r *rig) try(events ...string) []api.Rejection {
	r.seq++
	defer r.flush()
	return r.Apply(space.Message{Seq: r.seq, Time: logTime, Data: []byte(strings.Join(events, "\n"))})
}

// send applies events as one message.
func (r *rig) send(events ...string) {
	r.t.Helper()
	if rejected := r.try(events...); len(rejected) > 0 {
		r.t.Fatalf("refused %s: %s", rejected[0].Event, rejected[0].Message)
	}
}

// stream applies each event as a message of its own.
func (r *rig) stream(events ...string) {
	r.t.Helper()
	for _, e := range events {
		r.send(e)
	}
}

func (r *rig) configure(settings string) { r.send(`{"op":"configure","settings":{` + settings + `}}`) }

// finish solves a job and returns its event, or the zero value if it came to nothing.
func (r *rig) finish(ctx context.Context, job *solve.Job) api.Snapshot {
	r.t.Helper()
	solved, err := job.Solve(ctx)
	if err != nil {
		r.t.Fatalf("solving: %v", err)
	}
	body, _ := solved.MarshalBinary()
	version, err := layout.DecodeVersion(solved.Number, body)
	if err != nil {
		r.t.Fatalf("decoding the body: %v", err)
	}
	if r.seq++; !r.Accepts(job.Marker) {
		return api.Snapshot{}
	}
	r.ids[version.Number] = job.IDs
	defer r.flush()
	return r.Adopt(r.seq, job.Marker, version, body)
}

func (r *rig) solve() api.Snapshot {
	r.t.Helper()
	return r.finish(r.t.Context(), r.freeze(false))
}

func (r *rig) restart() {
	r.t.Helper()
	var err error
	r.Space, err = space.Load("test", space.Config{Rules: space.CurrentRules}, func(yield func([]byte, error) bool) {
		_ = slices.IndexFunc(r.records, func(record []byte) bool { return !yield(record, nil) })
	}, func(version uint64) ([]byte, error) { return r.bodies[version], nil })
	if err != nil {
		r.t.Fatalf("restarting: %v", err)
	}
}

// all returns every node's coordinates, and fails unless they are finite.
func (r *rig) all() map[string][]float32 {
	r.t.Helper()
	coords := map[string][]float32{}
	for _, n := range r.view().nodes(nil) {
		if coords[n.ID] = n.Coords; !points.Finite(n.Coords) || len(n.Coords) != r.view().Live().Dim() || n.State == "" {
			r.t.Fatalf("%q is %q at %v", n.ID, n.State, n.Coords)
		}
	}
	return coords
}

// set returns the listed nodes as a point set.
func (r *rig) set(ids ...string) (x []float32) {
	r.t.Helper()
	for _, id := range ids {
		n, ok := r.view().find(id, nil)
		if !ok {
			r.t.Fatalf("%q is missing", id)
		}
		x = append(x, n.Coords...)
	}
	return x
}

func (r *rig) gap(a, b string) float64 { return points.Distance(r.set(a), r.set(b)) }

func (r *rig) radius(ids ...string) float64 {
	return points.Radius(r.set(ids...), r.view().Live().Dim())
}

func (r *rig) centre(ids ...string) []float32 {
	return points.Mean(r.set(ids...), r.view().Live().Dim())
}

// expectUnmoved fails unless the nodes of before kept every bit.
func (r *rig) expectUnmoved(before map[string][]float32) {
	r.t.Helper()
	now := r.all()
	for id, coords := range before {
		if !slices.Equal(now[id], coords) {
			r.t.Fatalf("%q moved from %v to %v", id, coords, now[id])
		}
	}
}

func (r *rig) expectDistinct(ids []string) {
	r.t.Helper()
	for k, a := range ids {
		for _, b := range ids[:k] {
			if r.gap(a, b) == 0 {
				r.t.Fatalf("%q and %q coincide", a, b)
			}
		}
	}
}

func names(prefix string, n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = fmt.Sprint(prefix, i)
	}
	return ids
}

// edge returns an event; more is further fields, each after a comma.
func edge(a, b string, more ...string) string {
	return fmt.Sprintf(`{"op":"edge","source":%q,"target":%q%s}`, a, b, strings.Join(more, ""))
}

func deletion(id string) string { return fmt.Sprintf(`{"op":"delete_node","id":%q}`, id) }

func deletions(ids []string) (events []string) {
	for _, id := range ids {
		events = append(events, deletion(id))
	}
	return events
}

func path(ids ...string) (events []string) {
	for k := 1; k < len(ids); k++ {
		events = append(events, edge(ids[k-1], ids[k]))
	}
	return events
}

func ring(ids []string) []string { return path(append(slices.Clone(ids), ids[0])...) }

func star(hub string, leaves []string, more ...string) (events []string) {
	for _, leaf := range leaves {
		events = append(events, edge(hub, leaf, more...))
	}
	return events
}

func clique(ids []string) (events []string) {
	for k, id := range ids {
		events = append(events, star(id, ids[:k])...)
	}
	return events
}

func grid(side int, more ...string) (events []string) {
	ids := names("g", side*side)
	for i, id := range ids {
		if i%side > 0 {
			events = append(events, edge(id, ids[i-1], more...))
		}
		if i >= side {
			events = append(events, edge(id, ids[i-side], more...))
		}
	}
	return events
}

// linkedGroups returns loosely linked random graphs on a0, a1, ..., b0, b1, ...
func linkedGroups(count, size int) (events []string) {
	random := rand.New(rand.NewPCG(1, 1))
	for c := range count {
		ids, next := names(string(rune('a'+c)), size), names(string(rune('a'+(c+1)%count)), size)
		events = append(events, append(ring(ids), edge(ids[0], next[1]), edge(ids[2], next[3]))...)
		for range 3 * size {
			events = append(events, edge(ids[random.IntN(size)], ids[random.IntN(size)]))
		}
	}
	return events
}

// reader answers queries on a view of a rig. It builds no index.
type reader struct {
	*query.Reader
	rig *rig
}

func (r *rig) view() reader {
	return reader{&query.Reader{View: r.View(), Budget: 1 << 20, History: r, Beside: func(func()) {}}, r}
}

func (r *rig) Version(number uint64) (*layout.Version, error) {
	return layout.DecodeVersion(number, r.bodies[number])
}

func (r *rig) IDs(v *layout.Version) ([]string, error) { return r.ids[v.Number], nil }

func (r *rig) Compare(from, to *layout.Version) snapshot.Diff {
	return snapshot.Compare(from.Snapshot, to.Snapshot)
}

func (r *rig) freeze(fresh bool) *solve.Job { return solve.Freeze(r.View(), r.seq, fresh) }

func (v reader) nodes(in *layout.Version) []api.Node { return slices.Collect(v.Listing().All(in)) }

func (v reader) find(id string, in *layout.Version) (api.Node, bool) {
	slot, ok := v.SlotIn(in, id)
	if !ok {
		return api.Node{}, false
	}
	return v.Listing().Node(in, slot)
}

// eager returns the reader that builds each index at once.
func (v reader) eager() *query.Reader {
	eager := *v.Reader
	eager.Beside = func(build func()) {
		v.rig.built++
		build()
	}
	return &eager
}

// counts returns those that change with most messages.
func (r *rig) counts() [3]any {
	var status api.StatusReply
	r.View().Status(&status)
	return [3]any{r.View().Basis(), r.View().Clock(), status.Rejected}
}

// numberOf returns 0 for the live map.
func numberOf(v *layout.Version) uint64 {
	if v == nil {
		return 0
	}
	return v.Number
}
