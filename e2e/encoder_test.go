package e2e

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/modelserver"
)

// ownModel returns the config of a daemon whose spaces encode the attribute body with a server. fields are further ones of the encoder.
func ownModel(t *testing.T, url, fields string) string {
	return config(t, fmt.Sprintf("encoders: {own: {url: %q, %s}}\ndefaults: {text: body, encoder: own, resolve: {auto: false}}", url, fields))
}

func ticketText(k int) string { return fmt.Sprintf("ticket t%d u%d topic%d topic%[3]d", k, k/2, k%3) }

func ticketEvent(id any, text string) string {
	return fmt.Sprintf(`{"op":"node","id":"%v","attrs":{"body":%q}}`, id, text)
}

func ticketEvents(lo, hi int) (events []string) {
	for k := lo; k < hi; k++ {
		events = append(events, ticketEvent(k, ticketText(k)))
	}
	return events
}

func (d *deployment) awaitReason(text string) {
	d.t.Helper()
	eventually(d.t, "status says "+text, func() bool { return strings.Contains(d.statusOf("default").Notice, text) })
}

// expectVectors fails unless the space has just some tickets, each with the model's vector.
func (d *deployment) expectVectors(after api.Request, count, length int) {
	d.t.Helper()
	if s := d.status(after); s.Vectors != count || s.Encoding != 0 || s.VectorLength != length {
		d.t.Fatalf("want %d vectors of length %d; got %+v", count, length, s)
	}
	for k := 0; k < count; k += 1 + count/40 {
		reply := must(d.Near(d.t.Context(), api.NearRequest{Request: after, Vector: modelserver.Vector(ticketText(k), length), K: 20}))
		if !slices.ContainsFunc(reply.Nodes, func(n api.Neighbor) bool { return n.ID == fmt.Sprint(k) && n.Distance < 1e-3 }) {
			d.t.Fatalf("ticket %d does not have its vector: %+v", k, reply.Nodes)
		}
	}
}

// expectEncodedOnce fails unless a server has given each of some tickets one vector.
func expectEncodedOnce(t *testing.T, server *modelserver.Server, count int) {
	t.Helper()
	_, encoded := server.Counts()
	for k := range count {
		if times := encoded[ticketText(k)]; times != 1 {
			t.Fatalf("ticket %d was encoded %d times", k, times)
		}
	}
}

// holdEvery returns habits under which each nth request gets no answer, and is told of.
func holdEvery(n int32, held chan<- struct{}) modelserver.Habits {
	var requests atomic.Int32
	return modelserver.Habits{Length: 64, Intercept: func(_ http.ResponseWriter, r *http.Request, _ []string) bool {
		if requests.Add(1)%n != 0 {
			return false
		}
		select {
		case held <- struct{}{}:
		default:
		}
		<-r.Context().Done()
		return true
	}}
}

func TestTextsWaitForAnEncoderAndItsKeyStaysSecret(t *testing.T) {
	t.Parallel()
	const key = "sk-Zq8Jx4Tn7vWb2Lr9Ke5Hy"
	server := modelserver.Start(t, modelserver.Habits{Key: "another"})
	d := serve(t, ownModel(t, server.URL, "key: "+key), "--log-level=debug")
	body := strings.Join(append(ticketEvents(0, 60), ticketEvent("long", strings.Repeat("word ", 100))), "\n")
	status, reply := d.fetch("POST", "/v1/spaces/default/events?wait=true", body)
	if status != 200 {
		t.Fatal(reply)
	}
	sent := api.Request{MinSeq: decode[api.PublishReply](reply).Seq}
	d.awaitReason("401 Unauthorized: wrong key: Bearer [secret]")
	if s := d.status(api.Request{}); s.Encoding != 61 || s.Vectors != 0 || s.Rejected != 0 {
		t.Errorf("got %+v", s)
	}
	said := d.cli("", "status").stdout
	ask := func(path string, want int, texts ...string) {
		t.Helper()
		status, reply := d.fetch("GET", path, "")
		outcome{stdout: reply, status: status}.expect(t, want, texts...)
		said += reply
	}
	ask(fmt.Sprintf("/v1/spaces/default/list?min_seq=%d&timeout_ms=300", sent.MinSeq), 504, "61 texts wait", "401")
	ask("/metrics", 200, `embedd_encoding_nodes{space="default"} 61`, "embedd_failing 1")
	ask("/readyz", 200)
	// What needs no vector goes on.
	d.cli("", "configure", "keep=5").expect(t, 0)
	d.cli("", "configure", "encoder=onw").expect(t, 1, `"onw"`, "own")
	listed := 0
	for _, err := range d.AllNodes(t.Context(), api.ListRequest{Limit: 25}) {
		check(t, err)
		listed++
	}

	server.Set(modelserver.Habits{Key: key, Length: 64, Intercept: func(w http.ResponseWriter, r *http.Request, texts []string) bool {
		return slices.ContainsFunc(texts, func(text string) bool { return len(text) > 100 }) && modelserver.Failing(500, "too long for "+key)(w, r, texts)
	}})
	sent.TimeoutMS = 60_000
	if e := d.solve(sent); listed != 61 || e.Nodes != 61 {
		t.Errorf("listed %d nodes, and solved %+v", listed, e)
	}
	d.expectVectors(sent, 60, 64)
	expectEncodedOnce(t, server, 60)
	ask("/v1/spaces/default/rejected", 200, `the node \"long\"`, "too long for [secret]")
	ask("/v1/spaces/default/near?k=1&text=ticket+t7+u3+topic1+topic1", 200, `"id":"7"`)
	ask("/v1/spaces/default/project?text=ticket+topic1", 200, `"coords"`)
	ask("/v1/spaces/default/near?text="+strings.Repeat("word+", 100), 400, "refused the text")
	ask("/metrics", 200, `embedd_encoded_texts_total{encoder="own",result="refused"} 1`, "embedd_failing 0")
	server.Set(modelserver.Habits{Key: "another"})
	ask("/v1/spaces/default/near?text=ticket", 503, "401")
	ask("/v1/backup", 200)

	d.Kill()
	check(t, filepath.WalkDir(d.data, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && must(entry.Info()).Size() < 8<<20 { // larger ones are Badger's, and mostly holes
			said += string(must(os.ReadFile(path)))
		}
		return err
	}))
	if !strings.Contains(d.Log(), "wrong key") || strings.Contains(said+d.Log(), key[3:12]) {
		t.Error("the key got out, or the log does not say why texts wait")
	}
}

func TestKillsDuringEncodingLoseAndRepeatNothing(t *testing.T) {
	t.Parallel()
	const count = 600
	held := make(chan struct{}, 1)
	server := modelserver.Start(t, holdEvery(5, held))
	d := serve(t, ownModel(t, server.URL, "model: m"))
	var sent api.Request
	for lo := 0; lo < count; lo += count / 3 {
		sent = d.send("default", ticketEvents(lo, lo+count/3)...)
		<-held
		d.crash()
	}
	<-held
	d.Kill()
	server.Set(modelserver.Habits{Length: 64})
	d.start()
	d.expectVectors(sent, count, 64)
	expectEncodedOnce(t, server, count)

	// Neither a replay of the log nor a restore calls the server.
	requests, _ := server.Counts()
	_, backup := d.fetch("GET", "/v1/backup", "")
	d.Kill()
	check(t, os.RemoveAll(filepath.Join(d.data, "store")))
	d.start()
	d.expectVectors(sent, count, 64)
	restored := &deployment{t: t, data: t.TempDir(), args: d.args}
	run(t, backup, "restore", "-", "--data", restored.data).expect(t, 0)
	restored.start()
	restored.expectVectors(api.Request{}, count, 64)
	if now, _ := server.Counts(); now != requests {
		t.Errorf("%d more requests were made", now-requests)
	}
}

func TestANewLeaderGoesOnEncoding(t *testing.T) {
	t.Parallel()
	// A batch of these vectors is more than the NATS server takes in one message.
	const count, length = 100, api.MaxVector
	var requests atomic.Int32
	server := modelserver.Start(t, modelserver.Habits{Length: length, Intercept: func(w http.ResponseWriter, r *http.Request, texts []string) bool {
		return requests.Add(1) > 2 && modelserver.Failing(503, "loading the model")(w, r, texts)
	}})
	args := []string{newOutside(t).start().flag(), ownModel(t, server.URL, "model: m")}
	leader := serve(t, args...)
	sent := leader.send("default", ticketEvents(0, count)...)
	follower := serve(t, args...)
	follower.awaitReason("loading the model")
	leader.Kill()
	server.Set(modelserver.Habits{Length: length})
	sent.TimeoutMS = 60_000
	follower.expectVectors(sent, count, length)
	expectEncodedOnce(t, server, count)
}

func TestAnotherModelBehindTheNameHoldsTheTexts(t *testing.T) {
	t.Parallel()
	server := modelserver.Start(t, modelserver.Habits{Length: 64})
	d := serve(t, ownModel(t, server.URL, "model: first"))
	d.expectVectors(d.send("default", ticketEvents(0, 20)...), 20, 64)
	server.Set(modelserver.Habits{Length: 32})
	sent := d.send("default", ticketEvents(20, 30)...)
	const reason = "32 values, where it gave 64"
	d.awaitReason(reason)
	if _, err := d.Near(t.Context(), api.NearRequest{Text: "ticket"}); err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("a phrase gave %v", err)
	}
	if s := d.status(api.Request{}); s.Encoding != 10 || s.Vectors != 20 || s.Rejected != 0 {
		t.Errorf("got %+v", s)
	}
	server.Set(modelserver.Habits{Length: 64})
	d.expectVectors(sent, 30, 64)
}

func TestAnEncoderThatLeftTheConfigFileIsNamed(t *testing.T) {
	t.Parallel()
	server := modelserver.Start(t, modelserver.Habits{})
	d := serve(t, config(t, fmt.Sprintf("encoders: {own: {url: %q}}", server.URL)))
	d.cli("", "configure", "text=body", "encoder=own").expect(t, 0)
	d.expectVectors(d.send("default", ticketEvents(0, 5)...), 5, 16)
	d.Kill()
	d.args = nil
	d.start()
	d.send("default", ticketEvents(5, 10)...)
	d.awaitReason(`the config file has no encoder "own"`)
}

func TestVectorsThatComeTooLateDoNothing(t *testing.T) {
	t.Parallel()
	asked, answer := make(chan struct{}), make(chan struct{})
	server := modelserver.Start(t, modelserver.Habits{Length: 64, Intercept: func(_ http.ResponseWriter, _ *http.Request, texts []string) bool {
		if strings.HasPrefix(texts[0], "old") {
			asked <- struct{}{}
			<-answer
		}
		return false
	}})
	d := serve(t, ownModel(t, server.URL, "model: m"))
	d.send("default", ticketEvent(0, "old text"), ticketEvent("gone", "old too"))
	<-asked
	sent := d.send("default", ticketEvent(0, ticketText(0)), `{"op":"delete_node","id":"gone"}`)
	answer <- struct{}{}
	d.expectVectors(sent, 1, 64)

	d.send("default", ticketEvent(1, "old again"))
	<-asked
	dropped := d.send("default", `{"op":"drop"}`)
	answer <- struct{}{}
	status, reply := d.fetch("GET", fmt.Sprintf("/v1/spaces/default/status?min_seq=%d", dropped.MinSeq+1), "")
	outcome{stdout: reply, status: status}.expect(t, 404, "unknown_space")
	d.expectVectors(d.send("default", ticketEvents(0, 3)...), 3, 64)
}

func TestTheFirstAutomaticSnapshotWaitsForTheVectors(t *testing.T) {
	t.Parallel()
	server := modelserver.Start(t, modelserver.Habits{Intercept: modelserver.Failing(503, "loading the model")})
	d := serve(t, config(t, fmt.Sprintf("encoders: {own: {url: %q}}\ndefaults: {text: body, encoder: own}", server.URL)))
	d.send("default", ticketEvents(0, 100)...)
	d.awaitReason("loading the model")
	var requests atomic.Int32
	server.Set(modelserver.Habits{Intercept: func(w http.ResponseWriter, r *http.Request, texts []string) bool {
		return requests.Add(1) > 1 && modelserver.Failing(429, "slow down")(w, r, texts)
	}})
	d.awaitReason("slow down")
	if s := d.status(api.Request{}); s.Version != 0 || s.Vectors != 32 {
		t.Errorf("got %+v", s)
	}
	server.Set(modelserver.Habits{})
	eventually(t, "there is a snapshot", func() bool { return d.status(api.Request{}).Version > 0 })
}

func TestASolveLetsTheEncoderFinishUnlessThatFails(t *testing.T) {
	t.Parallel()
	server := modelserver.Start(t, modelserver.Habits{Intercept: func(http.ResponseWriter, *http.Request, []string) bool {
		time.Sleep(30 * time.Millisecond)
		return false
	}})
	d := serve(t, ownModel(t, server.URL, "model: m"))
	d.fetch("POST", "/v1/spaces/default/events?wait=true", strings.Join(ticketEvents(0, 300), "\n"))
	d.solve(api.Request{})
	if s := d.status(api.Request{}); s.Vectors != 300 || s.Changed != 0 {
		t.Errorf("got %+v", s)
	}
	server.Set(modelserver.Habits{Intercept: modelserver.Failing(503, "away")})
	d.fetch("POST", "/v1/spaces/default/events?wait=true", ticketEvent("late", "one more"))
	if e := d.solve(api.Request{}); e.Nodes != 301 {
		t.Errorf("got %+v", e)
	}
}

func TestANewModelTakesOverFromOneThatIsGone(t *testing.T) {
	t.Parallel()
	old, next := modelserver.Start(t, modelserver.Habits{Length: 64}), modelserver.Start(t, modelserver.Habits{Length: 32})
	d := serve(t, config(t, fmt.Sprintf("encoders: {old: {url: %q}, next: {url: %q, model: a}}\ndefaults: {text: body, encoder: old}", old.URL, next.URL)))
	d.solve(d.send("default", ticketEvents(0, 80)...))
	old.Set(modelserver.Habits{Intercept: modelserver.Failing(404, "no such model")})
	d.send("default", ticketEvents(80, 90)...)
	sent := d.send("default", `{"op":"configure","settings":{"encoder":"next"}}`)
	sent.TimeoutMS = 60_000
	d.expectVectors(sent, 90, 32)
	expectEncodedOnce(t, next, 90)
	eventually(t, "the old model's failure is forgotten", func() bool { return d.status(sent).Notice == "" })

	// Another model under the same name is a change too.
	d.Kill()
	next.Set(modelserver.Habits{Length: 48})
	d.args = []string{config(t, fmt.Sprintf("encoders: {next: {url: %q, model: b}}\ndefaults: {text: body}", next.URL))}
	d.start()
	sent = d.send("default", ticketEvents(90, 100)...)
	sent.TimeoutMS = 60_000
	d.expectVectors(sent, 100, 48)
}

func TestADamagedMessageOfVectorsIsRefused(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.send("default", edge(1, 2))
	sent := d.send("default", "embedd-vectors-1", "rubbish")
	d.cli("", "rejected", "--min-seq", fmt.Sprint(sent.MinSeq)).expect(t, 0, "for an encoder, but is none")
}
