package solve_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/internal/text"
	"github.com/embedd/embedd/snapshot"
)

// model has the vector of each text that it does not refuse.
type model map[string][]float32

func modelOf(texts []string, vectors [][]float32) model {
	m := model{}
	for i, each := range texts {
		m[text.Cut(each)] = vectors[i]
	}
	return m
}

// encoding is a space that has some outside encoders. It packs its vectors as a daemon does.
type encoding struct {
	*spacetest.Rig
	config space.Config
	models map[string]model
}

func newEncoding(t *testing.T, settings string, models map[string]model) *encoding {
	r := &encoding{Rig: spacetest.NewRig(t, `"seed":1`), models: models, config: space.Config{Rules: space.CurrentRules, Encoders: map[string]string{}}}
	for name := range models {
		r.config.Encoders[name] = ""
	}
	r.Recall(r.config)
	r.Configure(`"text":"body",` + settings)
	return r
}

// encode answers for the oldest texts that wait for an encoder.
func (r *encoding) encode(name string, most int) {
	record := space.Encoded{Encoder: name}
	for w := range r.View().Waiting(name) {
		if len(record.Texts) == most {
			break
		}
		result := text.Result{Vector: r.models[name][w.Text]}
		if result.Vector == nil {
			result.Refusal = "unknown"
		}
		record.Texts = append(record.Texts, space.EncodedText{ID: w.ID, Hash: text.Hash(w.Text), Result: result})
	}
	r.Seq++
	r.ApplyEncoded(r.Seq, record)
	if _, err := r.Vectors().Pack(r.T.Context(), func(int64) bool { return true }); err != nil {
		r.T.Fatal(err)
	}
	r.Commit()
}

func (r *encoding) restart() {
	r.Restart()
	r.Recall(r.config)
}

func (r *encoding) due() string { return solve.Due(r.View(), time.Time{}, snapshot.Pending{}) }

// expectServed fails unless each node has just the vector that a model gives its text.
func (r *encoding) expectServed(name string) {
	r.T.Helper()
	v := r.View()
	for slot := range v.Graph.All() {
		n := v.Nodes.At(slot)
		if want := r.models[name][v.TextSpec().Of(n.Attrs)]; !slices.Equal(v.Vectors.Vector(slot), want) || want != nil && len(v.Vectors.Near(slot)) == 0 {
			r.T.Fatalf("the node %s does not have the vector of the model %s, with neighbours", n.ID, name)
		}
	}
}

func body(id any, text string) string {
	return line(api.Event{Op: api.OpNode, ID: fmt.Sprint(id), Attrs: map[string]any{"body": text}})
}

func bodies(texts []string) (events []string) {
	for i, each := range texts {
		events = append(events, body(i, each))
	}
	return events
}

const all = -1

func TestAnotherEncoderKeepsTheMapAndItsNames(t *testing.T) {
	t.Parallel()
	in := someIntents(t, 12)
	r := newEncoding(t, `"encoder":"a"`, map[string]model{
		"a": modelOf(in.texts, hashed(in.texts, 1, 384)), "b": modelOf(in.texts, hashed(in.texts, 2, 192)), "c": modelOf(in.texts, hashed(in.texts, 3, 48)),
	})
	delete(r.models["b"], in.texts[5])
	r.Send(append(bodies(in.texts), body("leaving", in.texts[0]), body("changing", in.texts[1]))...)
	r.encode("a", all)
	first := r.Solve()
	nameAll(r.Rig)
	before, served := in.stateOf(r.Rig), r.All()

	for _, name := range []string{"c", "a", "c", "b"} { // a change back, and a second change
		r.Configure(fmt.Sprintf(`"encoder":%q`, name))
		r.encode(name, 1000)
		r.restart()
	}
	r.ExpectUnmoved(served)
	if s := r.Status(); s.Encoding != 802 || s.VectorLength != 384 || r.due() != "" || !strings.Contains(s.Notice, "old vectors serve") {
		t.Fatalf("half way, %q is due in %+v", r.due(), s)
	}
	r.Send(body("coming", in.texts[2]), body("changing", in.texts[900]), spacetest.Deletion("leaving"))
	r.encode("a", all)
	r.Solve()
	r.expectServed("a")
	r.Compact()
	r.restart()

	r.encode("b", all)
	if r.due() != "settings" {
		t.Fatalf("%q is due", r.due())
	}
	_, posted := r.Post()
	r.Send(body("late", in.texts[3]))
	r.encode("b", all)
	e := r.Finish(t.Context(), posted)
	if e.Frame != first.Frame || len(e.Clusters.Born)+len(e.Clusters.Gone) > 0 || r.Swapping() || r.Status().Notice != "" {
		t.Errorf("got %+v with %+v", e, e.Clusters)
	}
	r.expectServed("b")
	in.expectKept(r.Rig, before)
	if n, _ := r.Read().Find("late", nil); n.Cluster != before.clusters[3] || n.State != api.StatePlaced {
		t.Errorf("the node that came during the re-solve is %+v", n)
	}
	served = r.All()
	r.restart()
	r.expectServed("b")
	r.ExpectUnmoved(served)
	r.Solve()
	in.expectKept(r.Rig, before)
}

// topicModel puts the texts "TOPIC NUMBER" around a point for each topic. Under a shift, each has another's point.
func topicModel(shift int) model {
	m := model{}
	for topic := range 5 {
		place := (topic + shift) % 5
		random := rand.New(rand.NewPCG(uint64(place), 0))
		for i := range 40 {
			v := make([]float32, 16)
			for c := range v {
				v[c] = float32(random.NormFloat64())
			}
			v[place] += 12
			m[fmt.Sprint(topic, " ", i)] = v
		}
	}
	return m
}

func topicEvents(event func(id string) string, topics ...int) (events []string) {
	for _, topic := range topics {
		for i := range 40 {
			events = append(events, event(fmt.Sprint(topic, " ", i)))
		}
	}
	return events
}

func itsOwnText(id string) string { return body(id, id) }

// Under the second model, a new topic has the very vectors that a named one had under the first.
func TestWhatIsRememberedOfOneModelIsNotComparedWithTheNext(t *testing.T) {
	t.Parallel()
	for name, staying := range map[string][]int{"with nodes": {2, 3}, "without": nil} {
		t.Run(name, func(t *testing.T) {
			r := newEncoding(t, `"encoder":"a","window":100`, map[string]model{"a": topicModel(0), "b": topicModel(1)})
			send := func(encoder string, second int, topics ...int) {
				timed := func(id string) string {
					return line(api.Event{Op: api.OpNode, ID: id, Attrs: map[string]any{"body": id}, Time: time.Unix(int64(second), 0)})
				}
				r.Send(append(topicEvents(timed, topics...), fmt.Sprintf(`{"op":"node","id":"clock","time":%d}`, second))...)
				r.encode(encoder, all)
			}
			send("a", 1000, 1, 2, 3)
			r.Solve()
			named, _ := r.Read().Find("1 0", nil)
			r.Send(line(api.Event{Op: api.OpNameCluster, Cluster: named.Cluster, Name: "one"}))
			send("a", 2000, staying...)
			r.Solve()
			r.Configure(`"encoder":"b"`)
			r.encode("b", all)
			r.Solve()
			if landmarks := r.Current().Reference.Landmarks; landmarks.Len() > 10*len(staying) {
				t.Errorf("%d landmarks are left", landmarks.Len())
			}
			send("b", 2001, 0)
			if changes := r.Solve().Clusters; len(changes.Born) != 1 || len(changes.Back) > 0 || len(r.Read().RestingNames()) != 1 {
				t.Errorf("got %+v", changes)
			}
		})
	}
}

func TestAMapIsNotSwappedForNoVectors(t *testing.T) {
	t.Parallel()
	r := newEncoding(t, `"encoder":"a"`, map[string]model{"a": topicModel(0), "refusing": {}})
	r.Send(topicEvents(itsOwnText, 0, 1)...)
	r.encode("a", all)
	r.Solve()
	for _, settings := range []string{`"encoder":"refusing"`, `"encoder":"a","text":"boddy"`} {
		r.Configure(settings)
		r.encode("refusing", all)
		r.Solve()
		if r.expectServed("a"); !strings.Contains(r.Status().Notice, "the old vectors stay") {
			t.Errorf("the notice is %q", r.Status().Notice)
		}
	}
}

func TestASwapTakesTheSettingsThatChangedMeanwhile(t *testing.T) {
	t.Parallel()
	r := newEncoding(t, `"encoder":"a"`, map[string]model{"a": topicModel(0), "b": topicModel(1)})
	r.Send(topicEvents(itsOwnText, 0, 1, 2)...)
	r.encode("a", all)
	r.Solve()
	r.Configure(`"encoder":"b"`)
	r.encode("b", 50)
	r.Configure(`"k":20`)
	r.Solve()
	r.restart()
	r.encode("b", all)
	job := r.Freeze(false)
	r.Send(itsOwnText("3 0"), body("0 0", "1 1"))
	r.encode("b", all)
	if changes := r.Finish(t.Context(), job).Clusters; len(changes.Born)+len(changes.Gone) > 0 {
		t.Errorf("got %+v", changes)
	}
	near := r.View().Vectors.Lists(nil)
	r.restart()
	if r.expectServed("b"); len(r.View().Vectors.Near(0)) != 20 || !reflect.DeepEqual(near, r.View().Vectors.Lists(nil)) || !r.View().Staleness().Any {
		t.Errorf("a vector has %d neighbours", len(r.View().Vectors.Near(0)))
	}
}

func TestTheBuiltInEncoderTakesALargeSpaceInSteps(t *testing.T) {
	t.Parallel()
	texts := spacetest.Names("word", 4100)
	r := newEncoding(t, `"encoder":"builtin"`, nil)
	r.Send(bodies(texts)...)
	r.Configure(`"text":"title,body"`)
	r.Send(body("new", "text"))
	for _, want := range []int{4101, 2101, 101, 0} {
		if s := r.Status(); s.Encoding != want || s.Vectors != 4101 || r.View().SwapIsReady() != (want == 0) {
			t.Fatalf("want %d to wait; got %+v", want, s)
		}
		r.encode(api.Builtin, 0)
	}
}
