package solve_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// world makes up a space of villages that is just large enough for local re-solves, and small changes to it.
// Node i lives in the village i mod villages.
type world struct {
	*rand.Rand
	vectors         bool // and not edges
	villages, nodes int
}

func newWorld(vectors bool) *world {
	return &world{Rand: rand.New(rand.NewPCG(1, 2)), vectors: vectors, villages: 8}
}

func (w *world) anyone() string { return fmt.Sprint("n", w.IntN(w.nodes)) }

// vectorIn returns an event that puts a node in a village.
func (w *world) vectorIn(id string, village int) string {
	centre, v := rand.New(rand.NewPCG(7, uint64(village))), make([]float32, 8)
	for k := range v {
		v[k] = float32(6*centre.NormFloat64() + w.NormFloat64())
	}
	return WithVector(id, v...)
}

func (w *world) grow(count int) (events []string) {
	for i := w.nodes; i < w.nodes+count && w.vectors; i++ {
		events = append(events, w.vectorIn(fmt.Sprint("n", i), i%w.villages))
	}
	if !w.vectors {
		events = villagers(w.villages, w.nodes, w.nodes+count)
	}
	w.nodes += count
	return events
}

// stir returns some changes of every kind but deletion.
func (w *world) stir(count int) (events []string) {
	for range count {
		switch id := w.anyone(); w.IntN(8) {
		case 0:
			events = append(events, Edge(id, w.anyone(), fmt.Sprintf(`,"weight":%d`, w.IntN(4)-1)))
		case 1:
			events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"weight":2}`, id))
		case 2:
			events = append(events, fmt.Sprintf(`{"op":"node","id":"n%d","pin":%s}`, w.IntN(3), []string{"null", "[1,2]"}[w.IntN(2)]))
		case 3:
			events = append(events, fmt.Sprintf(`{"op":"node","id":"s%d","start":[%d,0]}`, w.IntN(5), w.IntN(5)))
		case 4:
			events = append(events, Edge(fmt.Sprint("s", w.IntN(12)), []string{id, fmt.Sprint("s", w.IntN(12))}[w.IntN(2)]))
		case 5:
			if w.vectors {
				events = append(events, w.vectorIn(id, w.IntN(w.villages)))
			} else {
				events = append(events, fmt.Sprintf(`{"op":"delete_edge","source":"n%d","target":"n0"}`, w.villages*w.IntN(20)))
			}
		default:
			events = append(events, w.grow(1)...)
		}
	}
	return events
}

// solved returns a rig with the first snapshot of the world.
func (w *world) solved(t testing.TB, nodes int, settings string) *Rig {
	r := NewRig(t, settings)
	sendMany(r, append(w.grow(nodes), Edge("s0", "s1")))
	r.Solve()
	return r
}

func forBothKinds(t *testing.T, test func(t *testing.T, w *world)) {
	t.Parallel()
	t.Run("edges", func(t *testing.T) { test(t, newWorld(false)) })
	t.Run("vectors", func(t *testing.T) { test(t, newWorld(true)) })
}

// twinOf returns a rig that has loaded what another has stored.
func twinOf(r *Rig) *Rig {
	twin := &Rig{T: r.T, Seq: r.Seq, Records: slices.Clone(r.Records), Bodies: maps.Clone(r.Bodies), Segments: r.Segments}
	twin.Restart()
	return twin
}

func bodyOf(solved *solve.Result) []byte { return must(solved.Version.Body()) }

// A twin restarts before each re-solve, so that it knows of no dirty node, and takes each version as a whole one.
func TestDeltasLeaveASpaceAsWholeVersionsWould(t *testing.T) {
	forBothKinds(t, func(t *testing.T, w *world) {
		r := w.solved(t, 5100, `"keep":2`)
		watched, base, deltas := byID(r.Read().NodesOf(nil)), r.Current(), 0
		send := func(events []string) {
			r.Seq++
			r.Apply(space.Message{Seq: r.Seq, Time: LogTime, Data: []byte(strings.Join(events, "\n"))})
			watched.follow(r.Commit())
		}
		for step := range 8 {
			if send(w.stir(8)); step == 3 {
				send([]string{Deletion(w.anyone()), Deletion("n20")})
			}
			solved, twin := r.Run(), twinOf(r)
			again, err := solve.Run(par.Serial(t.Context()), twin.View(), r.Seq, solve.Request{})
			if err != nil || !solved.Marker.Event.Local || !reflect.DeepEqual(solved.Marker, again.Marker) || !bytes.Equal(bodyOf(solved), bodyOf(again)) {
				t.Fatalf("step %d gave %+v, and after a restart %+v, %v", step, solved.Marker, again.Marker, err)
			}
			meanwhile := w.stir(4)
			send(meanwhile)
			twin.Send(meanwhile...)

			whole, _ := solved.Version.MarshalBinary()
			body := bodyOf(solved)
			if len(body) < len(whole)/5 {
				deltas++
			}
			for rig, body := range map[*Rig][]byte{r: body, twin: whole} {
				v, err := layout.DecodeVersion(solved.Version.Number, body, rig.Current())
				if err != nil {
					t.Fatal(err)
				}
				rig.Seq++
				rig.Adopt(rig.Seq, solved.Marker, v, body)
			}
			twin.Commit()
			watched.follow(r.Commit())
			nodes := r.Read().NodesOf(nil)
			if !reflect.DeepEqual(nodes, twin.Read().NodesOf(nil)) || fmt.Sprint(r.Status()) != fmt.Sprint(twin.Status()) {
				t.Fatalf("step %d: the live map differs from that of the whole version", step)
			}
			if stored, _ := r.KeptVersion(solved.Version.Number).MarshalBinary(); !bytes.Equal(stored, whole) {
				t.Fatalf("step %d: the chain does not give the version", step)
			}
			if !reflect.DeepEqual(watched, byID(nodes)) {
				t.Fatalf("step %d: a watcher has missed something", step)
			}
			expectSameNear(t, r, twin, w)
		}
		// The deletion has ended the first chain, and the two versions that may have seen it are whole.
		if stored := r.View().Stored(); deltas != 6 || !slices.Equal(stored, []uint64{6, 7, 8, 9}) || r.View().Moves().Base != base {
			t.Errorf("%d bodies were deltas, and %v are stored", deltas, stored)
		}
	})
}

// mirror is the map as a watcher has it.
type mirror map[string]api.Node

func (m mirror) follow(effects *space.Effects) {
	if feed := effects.Feed(); feed != nil {
		maps.Copy(m, byID(feed.Nodes))
		for _, id := range feed.Deleted {
			delete(m, id)
		}
	}
}

func byID(nodes []api.Node) mirror {
	all := mirror{}
	for _, n := range nodes {
		all[n.ID] = n
	}
	return all
}

// expectSameNear compares a rig that builds indexes with one that looks at each node.
func expectSameNear(t *testing.T, indexed, plain *Rig, w *world) {
	t.Helper()
	for range 10 {
		req := api.NearRequest{Coords: []float32{float32(10 * w.NormFloat64()), float32(10 * w.NormFloat64())}, K: 200}
		var got, want api.NearReply
		if indexed.Read().Eager().Near(&req, &got) != nil || plain.Read().Near(&req, &want) != nil || !reflect.DeepEqual(got.Nodes, want.Nodes) {
			t.Fatalf("the nodes near %v differ", req.Coords)
		}
	}
}

func TestALocalResolveGivesWhatAFullOneWould(t *testing.T) {
	forBothKinds(t, func(t *testing.T, w *world) {
		r := w.solved(t, 5100, "")
		events := w.grow(40)
		if w.vectors { // n1 moves to the village of n2
			events = append(events, w.vectorIn("n1", 2), WithVector("noise", 900, 900, 0, 0, 0, 0, 0, 0))
		} else {
			events = append(append(events, Deletion("n1")), Star("n1", []string{"n2", "n10", "n18"})...)
		}
		r.Send(events...)
		full, err := r.Freeze(false).Solve(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		got, want := r.Solve(), full.Marker.Event
		if !got.Local || want.Local || got.Added != want.Added || got.Removed != want.Removed || got.Clusters.Count != want.Clusters.Count ||
			math.Abs(got.Distortion/want.Distortion-1) > 0.01 {
			t.Errorf("got %+v, beside %+v", got, want)
		}
		var diff api.DiffReply
		if err := r.Read().Diff(&api.DiffRequest{}, &diff); err != nil || diff.Moved != got.Moved {
			t.Errorf("the event has the movement %+v, and diff %+v, %v", got.Moved, diff.Moved, err)
		}
		for _, id := range append(Names("n", w.nodes)[5100:], "n1", "noise") {
			n, _ := r.Read().Find(id, nil)
			if other, ok := r.Read().Find(id, full.Version); ok && (n.Cluster != other.Cluster || n.State != api.StateSolved || math.Abs(*n.Novelty-*other.Novelty) > 0.05) {
				t.Errorf("got %+v with the novelty %v, beside %+v with %v", n, *n.Novelty, other, *other.Novelty)
			}
		}
		if gap := r.Gap("n1", "n2"); gap > 0.5*r.Radius(Names("n", 1000)...) {
			t.Errorf("a node is %v from its new village", gap)
		}
	})
}

func TestWhatConcernsAWholeClusterIsNotLocal(t *testing.T) {
	forBothKinds(t, func(t *testing.T, w *world) {
		r, ids := w.solved(t, 5100, ""), Names("t", 24)
		for k, id := range ids {
			if w.vectors {
				r.Send(w.vectorIn(id, 99))
			} else {
				r.Send(Star(id, ids[:k+1])...)
			}
		}
		r.Send(Edge("t0", "n0"))
		born := r.Solve()
		if born.Local || len(born.Clusters.Born) != 1 {
			t.Fatalf("a new topic gave %+v with %+v", born, born.Clusters)
		}
		r.Send(Deletions(ids)...)
		if gone := r.Solve(); gone.Local || !slices.Equal(gone.Clusters.Gone, born.Clusters.Born) {
			t.Errorf("its deletion gave %+v with %+v", gone, gone.Clusters)
		}
	})
}

func TestExpiredNodesStayInTheVersionsThatHadThemAndTheirWordsLeave(t *testing.T) {
	t.Parallel()
	at := func(minutes int) string {
		return fmt.Sprintf(`,"time":%q`, LogTime.Add(time.Duration(minutes-120)*time.Minute).Format(time.RFC3339))
	}
	r := NewRig(t, `"window":"1h","clusters.text":"title"`)
	r.Send(`{"op":"node","id":"early","attrs":{"title":"Xylophone"}`+at(0)+`}`, Edge("early", "n8", at(0)), Edge("next", "n8", at(1)))
	events := villagers(8, 0, 5100)
	for k, e := range events {
		events[k] = strings.TrimSuffix(e, "}") + at(30) + "}"
	}
	sendMany(r, events)
	r.Solve()
	hasWord := func() bool { return bytes.Contains(must(r.Current().MarshalBinary()), []byte("Xylophone")) }
	had := hasWord()
	r.Send(Edge("n1", "n2", at(60)))
	solved := r.Run()
	r.Send(Edge("n1", "n3", at(61))) // and so another expires during the re-solve
	if e := r.Announce(solved); !e.Local || e.Removed != 1 || !had || hasWord() {
		t.Fatalf("got %+v; the word was there: %v, and is: %v", e, had, hasWord())
	}
	r.Send(Edge("n8", "late", at(61))) // it takes a slot of theirs
	if e := r.Solve(); !e.Local || e.Removed != 1 || e.Added != 1 {
		t.Fatalf("got %+v", e)
	}
	r.Restart()
	for id, want := range map[string][]bool{"early": {true, false, false}, "next": {true, true, false}, "late": {false, false, true}} {
		for k, want := range want {
			if _, got := r.Read().Find(id, r.KeptVersion(uint64(k+1))); got != want {
				t.Errorf("version %d has %q: %v", k+1, id, got)
			}
		}
	}
}

func TestAChainIsBoundedAndADamagedDeltaIsRefused(t *testing.T) {
	t.Parallel()
	r, longest := newWorld(false).solved(t, 5100, `"keep":1`), 0
	for step := range 70 {
		r.Send(Tie("n", step, "n", step+801))
		before, solved := r.Current(), r.Run()
		body := bodyOf(solved)
		for end := 0; step == 0 && end < len(body); end++ {
			if _, err := layout.DecodeVersion(2, body[:end], before); err == nil {
				t.Fatalf("a delta was read from %d of its %d bytes", end, len(body))
			}
		}
		if e := r.Announce(solved); !e.Local {
			t.Fatalf("got %+v", e)
		}
		longest = max(longest, len(r.Bodies))
	}
	if r.Restart(); longest != 65 || len(r.Bodies) != 6 {
		t.Errorf("up to %d bodies were stored, and %d are", longest, len(r.Bodies))
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// BenchmarkSmallResolve is for profiles. bench/local.go has the figures.
func BenchmarkSmallResolve(b *testing.B) {
	const nodes = 100_000
	for name, vectors := range map[string]bool{"edges": false, "vectors": true} {
		b.Run(name, func(b *testing.B) {
			w := newWorld(vectors)
			w.villages = nodes / 1000
			r := w.solved(b, nodes, "")
			for b.Loop() {
				b.StopTimer()
				sendMany(r, w.grow(nodes/1000))
				b.StartTimer()
				solved := r.Run()
				r.Seq++
				r.Adopt(r.Seq, solved.Marker, solved.Version, must(solved.Version.Body()))
				r.Commit()
			}
		})
	}
}
