package solve_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/internal/text"
	"github.com/embedd/embedd/solver/quality"
)

// intents has some texts of clinc150, whose nodes are numbered from 0.
type intents struct{ texts, labels, ids []string }

const perIntent = 150

// someIntents returns all texts of the first few intents.
func someIntents(t *testing.T, count int) (in intents) {
	testbed.NeedData(t)
	texts, labels, err := testbed.Intents()
	if err != nil {
		t.Fatal(err)
	}
	chosen := slices.Compact(slices.Sorted(slices.Values(labels)))[:count]
	for i, label := range labels {
		if slices.Contains(chosen, label) {
			in.texts, in.labels, in.ids = append(in.texts, texts[i]), append(in.labels, label), append(in.ids, fmt.Sprint(len(in.ids)))
		}
	}
	return in
}

// hashed returns the vectors of model 1 or 2, folded to a length. A short one makes a poor model.
func hashed(texts []string, model, length int) (vectors [][]float32) {
	if model == 2 {
		texts = testbed.Enciphered(texts)
	}
	for _, long := range text.EncodeAll(context.Background(), texts) {
		v := make([]float32, length)
		for c, value := range long {
			v[c%length] += value
		}
		vectors = append(vectors, v)
	}
	return vectors
}

func line(e api.Event) string {
	text, _ := e.MarshalJSON()
	return string(text)
}

// mapState is what a change of model should keep.
type mapState struct {
	x        []float32
	clusters []int
	parts    []int
	// names has, by intent, the user's name of the cluster with most of it. whole has those of which that has nearly all.
	names    map[string]string
	whole    []string
	accuracy float64
}

func (in intents) stateOf(r *spacetest.Rig) (s mapState) {
	s.x, s.names = r.Set(in.ids...), map[string]string{}
	s.accuracy = quality.LabelAccuracy(r.T.Context(), s.x, 2, in.labels)
	counts := map[int]map[string]int{}
	for i, id := range in.ids {
		n, _ := r.Read().Find(id, nil)
		if s.clusters, s.parts = append(s.clusters, n.Cluster), append(s.parts, n.Part); counts[n.Cluster] == nil {
			counts[n.Cluster] = map[string]int{}
		}
		counts[n.Cluster][in.labels[i]]++
	}
	for _, c := range r.Read().AllClusters(nil) {
		for label, count := range counts[c.ID] {
			if c.Named && count > perIntent/2 {
				s.names[label] = c.Name
			}
			if c.Named && count > perIntent*3/4 {
				s.whole = append(s.whole, label)
			}
		}
	}
	return s
}

// nameAll gives each cluster a name of the user's.
func nameAll(r *spacetest.Rig) {
	for _, c := range r.Read().AllClusters(nil) {
		if c.Parent == 0 {
			r.Send(line(api.Event{Op: api.OpNameCluster, Cluster: c.ID, Name: fmt.Sprint("mine ", c.ID)}))
		}
	}
}

// kept says how much of one state another has. moved is for the median node, in radii, and the rest are shares.
type kept struct{ moved, clusters, parts, names float64 }

func (s mapState) keptIn(next mapState) (k kept) {
	var moves []float64
	for i := range s.clusters {
		moves = append(moves, points.Distance(points.Row(s.x, 2, i), points.Row(next.x, 2, i))/points.Radius(s.x, 2))
		if s.clusters[i] == next.clusters[i] {
			k.clusters += 1 / float64(len(s.clusters))
		}
		if s.parts[i] == next.parts[i] {
			k.parts += 1 / float64(len(s.clusters))
		}
	}
	for _, intent := range s.whole {
		if next.names[intent] == s.names[intent] {
			k.names += 1 / float64(len(s.whole))
		}
	}
	slices.Sort(moves)
	k.moved = moves[len(moves)/2]
	return k
}

// load sends the vectors to a new space. With like, each node begins where it is there, as under load --like.
func (in intents) load(t *testing.T, vectors [][]float32, like *spacetest.Rig) *spacetest.Rig {
	r, events := spacetest.NewRig(t, `"metric":"cosine"`), []string(nil)
	if like != nil {
		for _, c := range like.Read().AllClusters(nil) {
			e := api.Event{Op: api.OpStartCluster, Cluster: c.ID}
			if c.Named {
				e.Name = c.Name
			}
			events = append(events, line(e))
		}
	}
	for i, id := range in.ids {
		e := api.Event{Op: api.OpNode, ID: id, Vector: vectors[i]}
		if like != nil {
			n, _ := like.Read().Find(id, nil)
			e.Start, e.Cluster, e.Part = n.Coords, n.Cluster, n.Part
		}
		events = append(events, line(e))
	}
	r.Send(events...)
	return r
}

// expectKept fails unless a space has the map, the clusters and the names that another model had made.
func (in intents) expectKept(r *spacetest.Rig, before mapState) {
	r.T.Helper()
	after := in.stateOf(r)
	k := before.keptIn(after)
	if r.T.Logf("%+.3f, accuracy %.3f to %.3f", k, before.accuracy, after.accuracy); k.moved > 0.05 || k.clusters < 0.9 || k.parts < 0.6 || k.names < 0.999 {
		r.T.Error("too little is kept")
	}
}

func TestASpaceTakesOverTheMapOfAnother(t *testing.T) {
	t.Parallel()
	in := someIntents(t, 12)
	old := in.load(t, hashed(in.texts, 1, 384), nil)
	old.Solve()
	nameAll(old)
	r := in.load(t, hashed(in.texts, 2, 192), old)
	r.Send(`{"op":"start_cluster","cluster":900,"name":"of no node"}`)
	r.Restart()
	r.Compact()
	r.Restart()
	_, posted := r.Post()
	if changes := r.Finish(t.Context(), posted).Clusters; len(changes.Born)+len(changes.Gone) > 0 {
		t.Errorf("got %+v", changes)
	}
	in.expectKept(r, in.stateOf(old))
	if resting := r.Read().RestingNames(); len(resting) != 1 || resting[0].ID != 900 || r.Read().Meta().LastCluster < 900 {
		t.Errorf("these rest: %+v", resting)
	}
	if rejected := r.Try(`{"op":"start_cluster","cluster":1,"name":"late"}`, `{"op":"node","id":"0","cluster":1}`, `{"op":"node","id":"0","start":[0,0],"part":1}`,
		`{"op":"node","id":"x","start":[0,0],"cluster":2000000000}`); len(rejected) != 4 {
		t.Errorf("only these are refused: %+v", rejected)
	}
}

func TestABetterModelGivesABetterMapInTheSamePlace(t *testing.T) {
	t.Parallel()
	in := someIntents(t, 12)
	old := in.load(t, hashed(in.texts, 1, 24), nil)
	old.Solve()
	better := hashed(in.texts, 2, 192)
	like, fresh := in.load(t, better, old), in.load(t, better, nil)
	like.Solve()
	fresh.Solve()
	before, after, best := in.stateOf(old), in.stateOf(like), in.stateOf(fresh)
	if moved := before.keptIn(after).moved; moved > 0.15 || after.accuracy < best.accuracy-0.05 || after.accuracy < before.accuracy+0.1 {
		t.Fail()
	}
	t.Logf("it has moved by %.3f, and the accuracy went from %.3f to %.3f, of %.3f", before.keptIn(after).moved, before.accuracy, after.accuracy, best.accuracy)
}

// A load that is slow enough for a snapshot of its first part still brings the later clusters their ids and names.
func TestClustersAreTakenOverAcrossASnapshot(t *testing.T) {
	t.Parallel()
	r := spacetest.NewRig(t, `"k":5`)
	r.Send(`{"op":"start_cluster","cluster":40,"name":"late"}`)
	for _, cluster := range []int{7, 40} {
		var events []string
		for i := range 30 {
			v := []float32{float32(cluster), float32(i%6) / 9, float32(i/6) / 9, float32(i%7) / 9}
			events = append(events, line(api.Event{Op: api.OpNode, ID: fmt.Sprint(cluster, "-", i), Vector: v, Start: v[:2], Cluster: cluster}))
		}
		r.Send(events...)
		r.Solve()
	}
	if set := r.Current().Clusters; set.Find(7) < 0 || set.Find(40) < 0 || len(r.Read().RestingNames()) > 0 {
		t.Errorf("got %+v", r.Read().AllClusters(nil))
	}
}
