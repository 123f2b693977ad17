// Package spacetest drives one space as a daemon would, for the tests of its parts.
package spacetest

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"maps"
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
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/snapshot"
)

// Rig stands in for the log and the store around one space.
type Rig struct {
	*space.Space
	T        testing.TB
	Seq      uint64 // of the last message
	Records  [][]byte
	Segments segment.List
	Bodies   map[uint64][]byte
	Built    int        // indexes that queries have built
	ids      [][]string // of each version, from 1
}

var LogTime = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func NewRig(t testing.TB, settings string) *Rig {
	r := &Rig{Space: space.New("test", space.Config{Rules: space.CurrentRules}), T: t, Bodies: map[uint64][]byte{}}
	r.Configure(settings)
	return r
}

var seeds = flag.Int("seeds", 2, "how many seeds each case runs with")

// Both runs a test under each objective.
func Both(t *testing.T, test func(t *testing.T, r *Rig)) {
	t.Parallel()
	for _, preserve := range []string{api.Neighbors, api.Distances} {
		for seed := 1; seed <= *seeds && (seed == 1 || !testing.Short()); seed++ {
			t.Run(fmt.Sprint(preserve, seed), func(t *testing.T) { test(t, NewRig(t, fmt.Sprintf(`"preserve":%q,"seed":%d`, preserve, seed))) })
		}
	}
}

func (r *Rig) Distances() bool { return r.Settings().Preserve == api.Distances }

// Sibling returns an empty space with the same objective.
func (r *Rig) Sibling() *Rig {
	return NewRig(r.T, fmt.Sprintf(`"preserve":%q,"seed":%d`, r.Settings().Preserve, r.Settings().Seed))
}

func (r *Rig) Commit() *space.Effects {
	effects := r.Flush()
	r.Records = append(r.Records, effects.Records...)
	if effects.Dump != nil {
		r.Records = slices.Collect(effects.Dump.Records())
	}
	maps.Copy(r.Bodies, effects.Bodies)
	maps.DeleteFunc(r.Bodies, func(number uint64, _ []byte) bool { return !slices.Contains(effects.View.Stored(), number) })
	r.Segments = effects.View.Vectors.Segments()
	return &effects
}

func (r *Rig) Compact() {
	r.Records = slices.Collect(r.Dump().Records())
	if size := len(slices.Concat(r.Records...)); size > r.DumpSize() {
		r.T.Fatalf("the dump has %d bytes, above its bound of %d", size, r.DumpSize())
	}
}

func (r *Rig) Try(events ...string) []api.Rejection {
	r.Seq++
	defer r.Commit()
	return r.Apply(space.Message{Seq: r.Seq, Time: LogTime, Data: []byte(strings.Join(events, "\n"))})
}

// Send applies events as one message.
func (r *Rig) Send(events ...string) {
	r.T.Helper()
	if rejected := r.Try(events...); len(rejected) > 0 {
		r.T.Fatalf("refused %s: %s", rejected[0].Event, rejected[0].Message)
	}
}

// Stream applies each event as a message of its own.
func (r *Rig) Stream(events ...string) {
	r.T.Helper()
	for _, e := range events {
		r.Send(e)
	}
}

func (r *Rig) Configure(settings string) { r.Send(`{"op":"configure","settings":{` + settings + `}}`) }

// Finish solves a job and returns its event, or the zero value if it came to nothing.
func (r *Rig) Finish(ctx context.Context, job *solve.Job) api.Snapshot {
	r.T.Helper()
	solved, err := job.Solve(ctx)
	if err != nil {
		r.T.Fatalf("solving: %v", err)
	}
	return r.Announce(solved)
}

// Announce applies the marker of a result, which it reads from its body. It returns the event as Finish does.
func (r *Rig) Announce(solved *solve.Result) api.Snapshot {
	r.T.Helper()
	if r.Seq++; !r.Accepts(solved.Marker) {
		return api.Snapshot{}
	}
	body, _ := solved.Version.Body()
	version, err := layout.DecodeVersion(solved.Version.Number, body, r.Current())
	if err != nil {
		r.T.Fatalf("decoding the body: %v", err)
	}
	r.ids = append(r.ids, solved.IDs)
	defer r.Commit()
	return r.Adopt(r.Seq, solved.Marker, version, body)
}

// Run re-solves the space, and leaves the result to be announced.
func (r *Rig) Run() *solve.Result {
	r.T.Helper()
	solved, err := solve.Run(r.T.Context(), r.View(), r.Seq, solve.Request{})
	if err != nil {
		r.T.Fatalf("solving: %v", err)
	}
	return solved
}

func (r *Rig) Solve() api.Snapshot {
	r.T.Helper()
	return r.Announce(r.Run())
}

// Load returns the space as it is stored.
func (r *Rig) Load() (*space.Space, error) {
	return space.Load("test", space.Config{Rules: space.CurrentRules}, func(yield func([]byte, error) bool) {
		_ = slices.IndexFunc(r.Records, func(record []byte) bool { return !yield(record, nil) })
	}, r.body, r.Segments...)
}

func (r *Rig) Restart() {
	r.T.Helper()
	var err error
	if r.Space, err = r.Load(); err != nil {
		r.T.Fatalf("restarting: %v", err)
	}
}

// All returns every node's coordinates, and fails unless they are finite.
func (r *Rig) All() map[string][]float32 {
	r.T.Helper()
	coords := map[string][]float32{}
	for _, n := range r.Read().NodesOf(nil) {
		if coords[n.ID] = n.Coords; !points.Finite(n.Coords) || len(n.Coords) != r.Read().Live().Dim() || n.State == "" {
			r.T.Fatalf("%q is %q at %v", n.ID, n.State, n.Coords)
		}
	}
	return coords
}

// Set returns the listed nodes as a point set.
func (r *Rig) Set(ids ...string) (x []float32) {
	r.T.Helper()
	for _, id := range ids {
		n, ok := r.Read().Find(id, nil)
		if !ok {
			r.T.Fatalf("%q is missing", id)
		}
		x = append(x, n.Coords...)
	}
	return x
}

func (r *Rig) Gap(a, b string) float64 { return points.Distance(r.Set(a), r.Set(b)) }

func (r *Rig) Radius(ids ...string) float64 {
	return points.Radius(r.Set(ids...), r.Read().Live().Dim())
}

func (r *Rig) Centre(ids ...string) []float32 {
	return points.Mean(r.Set(ids...), r.Read().Live().Dim())
}

// ExpectUnmoved fails unless the nodes of before kept every bit.
func (r *Rig) ExpectUnmoved(before map[string][]float32) {
	r.T.Helper()
	now := r.All()
	for id, coords := range before {
		if !slices.Equal(now[id], coords) {
			r.T.Fatalf("%q moved from %v to %v", id, coords, now[id])
		}
	}
}

func (r *Rig) ExpectDistinct(ids []string) {
	r.T.Helper()
	for k, a := range ids {
		for _, b := range ids[:k] {
			if r.Gap(a, b) == 0 {
				r.T.Fatalf("%q and %q coincide", a, b)
			}
		}
	}
}

// Reader answers queries on a view of a rig. It builds no index.
type Reader struct {
	*query.Reader
	rig *Rig
}

func (r *Rig) Read() Reader {
	return Reader{&query.Reader{View: r.View(), Budget: 1 << 20, History: r, Beside: func(func()) {}}, r}
}

func (r *Rig) body(number uint64) ([]byte, error) { return r.Bodies[number], nil }

func (r *Rig) Version(number uint64) (*layout.Version, error) {
	return layout.LoadVersion(number, r.body, nil)
}

func (r *Rig) IDs(v *layout.Version) ([]string, error) { return r.ids[v.Number-1], nil }

func (r *Rig) Compare(from, to *layout.Version) snapshot.Diff {
	return snapshot.Compare(from.Snapshot, to.Snapshot)
}

func (r *Rig) Freeze(fresh bool) *solve.Job {
	return solve.Freeze(r.View(), r.Seq, solve.Request{Fresh: fresh})
}

func (v Reader) NodesOf(in *layout.Version) []api.Node { return slices.Collect(v.Listing().All(in)) }

func (v Reader) Find(id string, in *layout.Version) (api.Node, bool) {
	slot, ok := v.SlotIn(in, id)
	if !ok {
		return api.Node{}, false
	}
	return v.Listing().Node(in, slot)
}

// Eager returns the reader that builds each index at once.
func (v Reader) Eager() *query.Reader {
	eager := *v.Reader
	eager.Beside = func(build func()) {
		v.rig.Built++
		build()
	}
	return &eager
}

// Post returns a job of the space, and that job as a worker reads it.
func (r *Rig) Post() (ours, theirs *solve.Job) {
	r.T.Helper()
	var sent bytes.Buffer
	ours = r.Freeze(false)
	if err := ours.Encode(&sent); err != nil {
		r.T.Fatal(err)
	}
	theirs, err := solve.DecodeJob(&sent, func([]segment.ID) ([]*segment.Segment, error) { return ours.Segments, nil })
	if err != nil {
		r.T.Fatal(err)
	}
	return ours, theirs
}

func (r *Rig) KeptVersion(number uint64) *layout.Version {
	r.T.Helper()
	v, err := r.Version(number)
	if err != nil {
		r.T.Fatal(err)
	}
	return v
}

func (r *Rig) Status() (reply api.StatusReply) {
	r.Read().Status(&reply)
	return reply
}
