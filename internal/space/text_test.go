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
	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/internal/text"
)

func withBody(id string, body any) string {
	value, _ := json.Marshal(body)
	return fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"body":%s}}`, id, value)
}

func vectorOf(r *Rig, id string) []float32 {
	slot, _ := r.View().Graph.Find(id)
	return r.View().Vectors.Vector(slot)
}

func expectRefusal(t *testing.T, rejected []api.Rejection, want string) {
	t.Helper()
	if len(rejected) != 1 || !strings.Contains(rejected[0].Message, want) {
		t.Fatalf("refused %+v, want one with %q", rejected, want)
	}
}

func expectVectors(t *testing.T, r *Rig, vectors, encoding int) {
	t.Helper()
	if status := r.Status(); status.Vectors != vectors || status.Encoding != encoding {
		t.Fatalf("%d vectors and %d waiting, want %d and %d", status.Vectors, status.Encoding, vectors, encoding)
	}
}

func TestAVectorFollowsItsText(t *testing.T) {
	r := NewRig(t, `"text":"body"`)
	r.Send(withBody("a", "my card is lost"), withBody("b", []any{"lost", "card"}), withBody("c", 404), withBody("empty", " "), withBody("signs", "?!"), Edge("a", "bare"))
	if expectVectors(t, r, 3, 0); r.Settings().Metric != api.Cosine {
		t.Errorf("the metric is %s", r.Settings().Metric)
	}
	before := vectorOf(r, "a")
	if r.Send(withBody("d", "card card"), withBody("a", "my card is lost"), `{"op":"node","id":"a","attrs":{"team":1}}`); !slices.Equal(before, vectorOf(r, "a")) {
		t.Error("the vector changed, and its text did not")
	}
	if r.Send(withBody("a", "the weather")); slices.Equal(before, vectorOf(r, "a")) {
		t.Error("the text changed, and its vector did not")
	}
	r.Send(withBody("a", nil), withBody("b", "..."), `{"op":"node","id":"c","attrs":null}`, withBody("gone", "soon"), Deletion("gone"))
	expectVectors(t, r, 1, 0)
	expectRefusal(t, r.Try(WithVector("a", 1, 2)), `takes no "vector"`)
}

func TestTextIsSetLateAndUnset(t *testing.T) {
	r := NewRig(t, `"seed":1`)
	r.Send(withBody("a", "one"), withBody("b", "two"), WithVector("own", 1, 2))
	expectRefusal(t, r.Try(`{"op":"configure","settings":{"text":"body"}}`), "1 nodes have vectors of their own")
	r.Send(Deletion("own"))
	r.Solve()
	if r.Configure(`"text":"bdoy"`); !strings.Contains(r.Status().Notice, `["bdoy"]`) {
		t.Errorf("the notice is %q", r.Status().Notice)
	}
	r.Configure(`"text":"body"`)
	expectVectors(t, r, 2, 0)
	r.Solve()
	r.Configure(`"text":null`)
	r.Restart()
	expectVectors(t, r, 0, 0)
	r.Send(WithVector("a", 1, 2), WithVector("c", 1, 3))
	r.Solve()
	expectRefusal(t, r.Try(`{"op":"configure","settings":{"encoder":"minilm"}}`), `no encoder "minilm"`)
}

func TestPhrasesBeforeAnySnapshot(t *testing.T) {
	r := NewRig(t, `"text":"body"`)
	near := func(req api.NearRequest) (string, error) {
		var reply api.NearReply
		if err := r.Read().Near(&req, &reply); err != nil {
			return "", err
		}
		return reply.Nodes[0].ID, nil
	}
	if _, err := near(api.NearRequest{Text: "card"}); err == nil {
		t.Error("an empty space found something")
	}
	r.Send(withBody("card", "I have lost my card"), withBody("rain", "will it rain today"), withBody("song", "play the next song"))
	if id, err := near(api.NearRequest{Text: "Raining?"}); id != "rain" {
		t.Errorf("found %q, %v", id, err)
	}
	var place api.ProjectReply
	if err := r.Read().Project(&api.ProjectRequest{Text: "lost cards"}, &place); err != nil || len(place.Coords) != 2 {
		t.Errorf("projected to %v, %v", place.Coords, err)
	}
	for want, req := range map[string]api.NearRequest{
		"no word": {Text: " ?? "}, `"vector" or "text"`: {Text: "a", Vector: vectorOf(r, "card")}, `either "id"`: {Text: "a", ID: "card"},
	} {
		if _, err := near(req); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func configureEncoder(r *Rig, model string) {
	r.Seq++
	if err := r.Reconfigure(r.Seq, space.Config{Rules: space.CurrentRules, Encoders: map[string]string{"own": model}}, nil); err != nil {
		r.T.Fatal(err)
	}
	r.Commit()
}

// resultsOf returns the record of an outside encoder for some of the texts that wait.
func resultsOf(r *Rig, model string, most int) space.Encoded {
	e := space.Encoded{Encoder: "own", Model: model}
	for w := range r.View().Waiting("own") {
		if len(e.Texts) < most {
			v := []float32{1, float32(len(w.Text)), float32(text.Hash(w.Text) % 99)}
			e.Texts = append(e.Texts, space.EncodedText{ID: w.ID, Hash: text.Hash(w.Text), Result: text.Result{Vector: v}})
		}
	}
	return e
}

func deliver(r *Rig, e space.Encoded) []api.Rejection {
	r.Seq++
	defer r.Commit()
	return r.ApplyEncoded(r.Seq, e)
}

func TestTextsWaitForAnOutsideEncoder(t *testing.T) {
	r := NewRig(t, `"seed":1`)
	configureEncoder(r, "m1")
	r.Configure(`"text":"body","encoder":"own"`)
	r.Send(withBody("a", "one"), withBody("b", "two"), withBody("c", "three"))
	first, record := r.Seq, resultsOf(r, "m1", 9)
	r.Send(withBody("b", "changed"), Deletion("c"))
	if v := r.View(); v.EncodedUpTo(first) || !v.EncodedUpTo(first-1) || !slices.Equal(v.Encoders(), []string{"own"}) {
		t.Error("the view does not say that texts wait")
	}
	deliver(r, record)
	deliver(r, record)
	if expectVectors(t, r, 1, 1); !r.View().EncodedUpTo(first) {
		t.Error("the first message still waits")
	}
	for want, result := range map[string]text.Result{
		"too long": {Refusal: "too long"}, "have 3": {Vector: []float32{1}}, "zero": {Vector: []float32{0, 0, 0}}, "finite": {Vector: []float32{1, 1, float32(math.NaN())}},
	} {
		record = resultsOf(r, "m1", 9)
		record.Texts[0].Result = result
		expectRefusal(t, deliver(r, record), want)
		expectVectors(t, r, 1, 0)
		r.Send(withBody("b", "changed"))
	}
	record = resultsOf(r, "m1", 9)
	configureEncoder(r, "m2")
	deliver(r, resultsOf(r, "m2", 1))
	if v := r.View(); !v.Swapping() || v.SwapIsReady() || !v.Replaced(v.TextSpec()) {
		t.Error("another model behind the name did not begin a swap")
	}
	deliver(r, resultsOf(r, "m2", 9))
	if v := r.View(); !v.SwapIsReady() || v.Vectors.Len() != 1 || len(v.Encoders()) > 0 {
		t.Error("the new model's vectors are not only staged")
	}
	configureEncoder(r, "m1")
	deliver(r, record)
	expectVectors(t, r, 2, 0)
}

func TestTextsCountTowardTheMemory(t *testing.T) {
	const limit = 1 << 20
	r := NewRig(t, `"seed":1`)
	if err := r.Reconfigure(r.Seq, space.Config{Rules: space.CurrentRules, Limits: space.Limits{Memory: limit}}, nil); err != nil {
		t.Fatal(err)
	}
	var events []string
	for _, id := range Names("n", 1000) {
		events = append(events, withBody(id, "text "+id))
	}
	r.Send(events...)
	expectRefusal(t, r.Try(`{"op":"configure","settings":{"text":"body"}}`), "limits.memory")
	r.Send(`{"op":"drop"}`)
	r.Configure(`"text":"body"`)
	if refused := r.Try(events...); len(refused) == 0 || r.Status().Vectors != len(events)-len(refused) || r.Memory() > limit {
		t.Errorf("%d refused, %d vectors, %d bytes", len(refused), r.Status().Vectors, r.Memory())
	}
}

// Two spaces get the same messages and records, and one keeps restarting: they must agree to the bit.
func TestRandomTextsOutlastRestarts(t *testing.T) {
	t.Parallel()
	words := strings.Fields("card lost rain song flight 猫 口座 ?")
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		steady, restarting := NewRig(t, `"window":30,"text":"body"`), NewRig(t, `"window":30,"text":"body"`)
		config := space.Config{Rules: space.CurrentRules, Encoders: map[string]string{"own": "m"}}
		for step := range 80 {
			var message []string
			for range 1 + random.IntN(8) {
				id, phrase := fmt.Sprint("n", random.IntN(40)), words[random.IntN(8)]+" "+words[random.IntN(8)]
				switch kind := random.IntN(40); {
				case kind == 0:
					message = append(message, fmt.Sprintf(`{"op":"configure","settings":{%s}}`,
						[]string{`"encoder":"own"`, `"encoder":null`, `"text":"title,body"`, `"text":"body"`, `"text":null`}[random.IntN(5)]))
				case kind < 4:
					message = append(message, Deletion(id))
				case kind < 7:
					message = append(message, withBody(id, nil))
				default:
					message = append(message, fmt.Sprintf(`{"op":"node","id":%q,"time":%d,"attrs":{%q:%q}}`, id, 1_000_000_000+step, []string{"body", "body", "title"}[kind%3], phrase))
				}
			}
			encoded := random.IntN(8)
			for _, r := range []*Rig{steady, restarting} {
				r.Recall(config)
				r.Send(message...)
				if deliver(r, resultsOf(r, "m", encoded)); step%20 == 19 {
					r.Solve()
				}
			}
			if step%3 == 0 {
				restarting.Compact()
			}
			restarting.Restart()
			if want, got := textState(steady), textState(restarting); !reflect.DeepEqual(want, got) {
				t.Fatalf("seed %d, step %d: after a restart\n%v\nwant\n%v", seed, step, got, want)
			}
			expectEachTextEncodedOrWaiting(t, steady)
		}
	}
}

func textState(r *Rig) []any {
	v := r.View()
	state := []any{r.All(), v.TextSpec(), v.Swapping(), v.SwapIsReady(), slices.Collect(v.Waiting("own")), v.EncodePhrase("lost card")}
	for slot := range v.Graph.All() {
		state = append(state, v.Vectors.Vector(slot), stagedVector(v, slot))
	}
	return state
}

func expectEachTextEncodedOrWaiting(t *testing.T, r *Rig) {
	t.Helper()
	v := r.View()
	for slot := range v.Graph.All() {
		n := v.Nodes.At(slot)
		own, has := v.TextSpec().Of(n.Attrs), v.Vectors.Vector(slot) != nil
		waits := slices.ContainsFunc(slices.Collect(v.Waiting(v.TextSpec().Encoder)), func(w space.Waiting) bool { return w.ID == n.ID })
		if own == "" && has || strings.Trim(own, "? \n") != "" && !has && !waits {
			t.Fatalf("the node %s with the text %q: has a vector %t, waits %t", n.ID, own, has, waits)
		}
	}
}

func stagedVector(v *space.View, slot int32) []float32 {
	if !v.Swapping() {
		return nil
	}
	return v.Vectors.Staged().Vector(slot)
}

func TestAnOldLogDoesNotKnowTexts(t *testing.T) {
	r := NewRig(t, `"seed":1`)
	r.Recall(space.Config{Rules: 2})
	for _, setting := range []string{`"text":"body"`, `"encoder":null`} {
		expectRefusal(t, r.Try(`{"op":"configure","settings":{`+setting+`,"window":5}}`), "unknown setting")
	}
}
