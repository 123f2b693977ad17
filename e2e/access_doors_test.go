package e2e

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
)

const accessConfig = `
defaults: {resolve: {auto: false}}
tokens: {read: secret-read, write: secret-write, admin: secret-admin}
access:
  - {name: shop-app, token: secret-shop-app, right: write, spaces: [shop, "trial-*"]}
  - {name: shop-view, token: secret-shop-view, right: read, spaces: [shop, "trial-*"]}
  - {name: dashboard, token: secret-dashboard, right: read}
sources:
  - {name: shop-feed, subject: feed.shop, space: shop, events: [{op: node, id: "{id}"}]}
  - {name: trial-feed, subject: feed.trial-1, space: trial-1, events: [{op: node, id: "{id}"}]}
  - {name: payroll-feed, subject: feed.payroll, space: payroll, events: [{op: node, id: "{id}"}]}
`

// holder is a client with one token. It keeps all that the daemon sends it, through any door.
type holder struct {
	*deployment
	token   string
	nc      *nats.Conn
	js      jetstream.JetStream
	client  *client.Client
	refused chan struct{} // NATS tells of a lacking right only on the side

	mu    sync.Mutex
	heard strings.Builder
}

func (d *deployment) holder(token string) *holder {
	h := &holder{deployment: d, token: "secret-" + token, refused: make(chan struct{}, 100)}
	h.nc, h.js, _ = connect(d.t, d.NATS, nats.Token(h.token), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) { h.refused <- struct{}{} }))
	h.client = must(client.New(h.nc, client.Options{}))
	return h
}

func (h *holder) hear(texts ...any) {
	h.mu.Lock()
	defer h.mu.Unlock()
	fmt.Fprintln(&h.heard, texts...)
}

func (h *holder) hasHeard(text string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return strings.Contains(h.heard.String(), text)
}

func (h *holder) listen(subjects ...string) {
	for _, subject := range subjects {
		must(h.nc.Subscribe(subject, func(m *nats.Msg) { h.hear(m.Subject, m.Header, string(m.Data)) }))
	}
	check(h.t, h.nc.Flush())
}

// http reports whether a request succeeds. A stream is left at its start.
func (h *holder) http(method, path, body string) bool {
	request := must(http.NewRequestWithContext(h.t.Context(), method, h.HTTP+path, strings.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+h.token)
	response, err := http.DefaultClient.Do(request)
	check(h.t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusForbidden {
		h.t.Errorf("%s %s gives %d", method, path, response.StatusCode)
	}
	return response.StatusCode == http.StatusOK
}

// nats reports whether some work succeeds.
func (h *holder) nats(work func(context.Context) error) bool {
	ctx, cancel := context.WithTimeout(h.t.Context(), time.Minute)
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- work(ctx) }()
	select {
	case err := <-done:
		if ctx.Err() != nil {
			h.t.Errorf("%s was neither served nor refused: %v", h.token, err)
		}
		return err == nil
	case <-h.refused:
		return false
	}
}

// door is one way to a space.
type door struct {
	name   string
	writes bool
	opens  func(h *holder, space string) bool
}

func httpDoor(method, route, body string) door {
	return door{method + " " + route, method == "POST", func(h *holder, space string) bool { return h.http(method, fmt.Sprintf(route, space), body) }}
}

func natsDoor(name string, writes bool, work func(ctx context.Context, h *holder, space string) error) door {
	return door{name, writes, func(h *holder, space string) bool {
		return h.nats(func(ctx context.Context) error { return work(ctx, h, space) })
	}}
}

// listDoor is a route that should name a space only to those who may read it.
func listDoor(route string) door {
	return door{route, false, func(h *holder, space string) bool {
		_, body := h.fetch("GET", route, "", "Authorization", "Bearer "+h.token)
		h.hear(body)
		return strings.Contains(body, `"`+space+`"`)
	}}
}

func second[T any](_ T, err error) error { return err }

func doors(objects map[string]string) []door {
	streamOf := func(ctx context.Context, h *holder, name string) jetstream.Stream {
		return must(h.js.Stream(ctx, name))
	}
	return []door{
		httpDoor("GET", "/v1/spaces/%s/status", ""),
		httpDoor("GET", "/v1/spaces/%s/rejected", ""),
		httpDoor("GET", "/v1/spaces/%s/export", ""),
		httpDoor("GET", "/v1/spaces/%s/watch", ""),
		httpDoor("GET", "/page/spaces/%s/changes", ""),
		httpDoor("POST", "/v1/spaces/%s/events", "[]"),
		httpDoor("POST", "/v1/spaces/%s/solve", `{"wait":true}`),
		listDoor("/v1/spaces"),
		listDoor("/metrics"),
		natsDoor("a query", false, func(ctx context.Context, h *holder, space string) error {
			return second(h.client.Space(space).List(ctx, api.ListRequest{}))
		}),
		natsDoor("solve", true, func(ctx context.Context, h *holder, space string) error {
			return second(h.client.Space(space).Solve(ctx, api.SolveRequest{Wait: true}))
		}),
		natsDoor("events", true, func(ctx context.Context, h *holder, space string) error {
			return second(h.js.Publish(ctx, "embedd.events."+space, []byte("[]")))
		}),
		natsDoor("a source", true, func(ctx context.Context, h *holder, space string) error {
			return second(h.js.Publish(ctx, "feed."+space, []byte(`{"id":"a"}`)))
		}),
		natsDoor("announcements", false, func(ctx context.Context, h *holder, space string) error {
			watcher, err := h.client.Space(space).WatchSnapshots(ctx, client.WatchOptions{All: true})
			if err != nil {
				return err
			}
			defer watcher.Stop()
			return second(watcher.Next(ctx))
		}),
		natsDoor("a durable consumer of refusals", false, func(ctx context.Context, h *holder, space string) error {
			config := jetstream.ConsumerConfig{Durable: h.token + space, FilterSubject: "embedd.rejected." + space}
			consumer, err := h.js.CreateOrUpdateConsumer(ctx, "EMBEDD_REJECTED", config)
			if err != nil {
				return err
			}
			return must(consumer.Next()).DoubleAck(ctx)
		}),
		natsDoor("the last announcement", false, func(ctx context.Context, h *holder, space string) error {
			return second(streamOf(ctx, h, "EMBEDD_SNAPSHOTS").GetLastMsgForSubject(ctx, "embedd.snapshots."+space))
		}),
		natsDoor("a snapshot's file", false, func(ctx context.Context, h *holder, space string) error {
			data, err := h.client.Object(ctx, objects[space])
			if err == nil && len(snapshotRows(data)) == 0 {
				h.t.Error("the file is empty")
			}
			return err
		}),
	}
}

func TestEveryDoorAgainstEveryKindOfToken(t *testing.T) {
	t.Parallel()
	d := &deployment{t: t, data: t.TempDir(), options: []nats.Option{nats.Token("secret-admin")}}
	d.args = []string{"--log-level=debug", config(t, strings.Replace(accessConfig, "{resolve:", "{keep: 100, resolve:", 1))}
	d.start()
	all, some := []string{"shop", "trial-1", "payroll"}, []string{"shop", "trial-1"}
	tokens := []struct {
		*holder
		reads, writes []string
	}{
		{d.holder("admin"), all, all},
		{d.holder("write"), all, all},
		{d.holder("read"), all, nil},
		{d.holder("dashboard"), all, nil},
		{d.holder("shop-app"), some, some},
		{d.holder("shop-view"), some, nil},
	}
	for _, token := range tokens {
		token.listen("_INBOX.>", "embedd.snapshots.>", "embedd.placed.>", "embedd.rejected.>")
	}
	objects := map[string]string{}
	for _, space := range slices.Backward(all) {
		after := d.send(space, append(mesh(0, 20), `{"op":"nonsense"}`)...)
		objects[space] = must(tokens[0].client.Space(space).Solve(t.Context(), api.SolveRequest{Request: after, Wait: true})).Snapshot.Objects[0]
	}
	for _, token := range tokens {
		for _, door := range doors(objects) {
			for _, space := range all {
				want := slices.Contains(token.reads, space) && !door.writes || slices.Contains(token.writes, space)
				if door.opens(token.holder, space) != want {
					t.Errorf("%s, for %s with %s: want %v", door.name, space, token.token, want)
				}
			}
		}
		for _, kind := range []string{"snapshots", "placed", "rejected"} {
			for _, space := range token.reads {
				eventually(t, fmt.Sprint(token.token, " hears of ", kind, " in ", space), func() bool { return token.hasHeard("embedd." + kind + "." + space + " ") })
			}
			if len(token.reads) < len(all) && token.hasHeard("embedd."+kind+".payroll ") {
				t.Errorf("%s hears of %s in another space", token.token, kind)
			}
		}
	}
	if strings.Contains(d.Log(), "secret-admin") {
		t.Error("a token is in the log")
	}
}

func TestATokenForSomeSpacesLearnsOfNoOtherAndHearsNoOnesReplies(t *testing.T) {
	t.Parallel()
	const failing = `  - {name: salary-feed, subject: salary, stream: MISSING, space: payroll, events: [{op: node, id: "{id}"}]}`
	d := &deployment{t: t, data: t.TempDir(), args: []string{config(t, accessConfig+failing)}, options: []nats.Option{nats.Token("secret-admin")}}
	d.start()
	ctx, admin, reader, shop := t.Context(), d.holder("admin"), d.holder("read"), d.holder("shop-app")
	reader.listen("_INBOX.>")
	shop.listen("_INBOX.>", "embedd.snapshots.*", "embedd.placed.*", "embedd.rejected.*")
	d.send("shop", addOne)
	after := d.send("payroll", edge("salary", "ada"), "nonsense")
	object := must(admin.client.Space("payroll").Solve(ctx, api.SolveRequest{Request: after, Wait: true})).Snapshot.Objects[0]
	d.cli("", "backup", "-", "--token", "secret-admin").expect(t, 0)
	must(must(admin.js.Stream(ctx, "EMBEDD_EVENTS")).GetMsg(ctx, after.MinSeq))
	must(d.holder("write").client.Space("payroll").List(ctx, api.ListRequest{}))
	must(d.holder("dashboard").client.Object(ctx, object))
	must(reader.nc.Request("$JS.API.INFO", nil, time.Minute))
	eventually(t, "the reader hears its own reply", func() bool { return reader.hasHeard("account_info") })
	if heard := reader.heard.String(); strings.Count(heard, "\n") != 1 {
		t.Errorf("a reader hears the replies of others: %.500q", heard)
	}

	theirs := must(reader.js.CreateConsumer(ctx, "EMBEDD_SNAPSHOTS", jetstream.ConsumerConfig{Durable: "theirs"}))
	chunks := "$O.embedd-snapshots.C." + must(must(admin.js.ObjectStore(ctx, "embedd-snapshots")).GetInfo(ctx, object)).NUID
	consumer := func(stream, config string) string {
		return fmt.Sprintf(`{"stream_name":%q,"config":%s}`, stream, config)
	}
	for _, request := range [][2]string{
		{"$JS.API.STREAM.NAMES", ""},
		{"$JS.API.STREAM.INFO.EMBEDD_SNAPSHOTS", `{"subjects_filter":">"}`},
		{"$JS.API.STREAM.MSG.GET.EMBEDD_SNAPSHOTS", `{"seq":1}`},
		{"$JS.API.STREAM.MSG.GET.EMBEDD_REJECTED", `{"last_by_subj":"embedd.rejected.*"}`},
		{"$JS.API.DIRECT.GET.OBJ_embedd-snapshots", `{"seq":1,"batch":10}`},
		{"$JS.API.DIRECT.GET.OBJ_embedd-snapshots." + chunks, ""},
		{"$JS.API.CONSUMER.CREATE.EMBEDD_SNAPSHOTS", consumer("EMBEDD_SNAPSHOTS", `{"deliver_subject":"_INBOX.all"}`)},
		{"$JS.API.CONSUMER.CREATE.EMBEDD_SNAPSHOTS", consumer("EMBEDD_SNAPSHOTS", `{"deliver_subject":"_INBOX.all","filter_subjects":["embedd.snapshots.shop","embedd.*.*"]}`)},
		{"$JS.API.CONSUMER.CREATE.EMBEDD_SNAPSHOTS.theirs", consumer("EMBEDD_SNAPSHOTS", `{"durable_name":"theirs","filter_subject":"embedd.snapshots.shop"}`)},
		{"$JS.API.CONSUMER.CREATE.OBJ_embedd-snapshots", consumer("OBJ_embedd-snapshots", `{"deliver_subject":"_INBOX.all","filter_subject":"`+chunks+`"}`)},
		{"$JS.API.CONSUMER.INFO.EMBEDD_SNAPSHOTS.theirs", ""},
		{"$JS.API.CONSUMER.MSG.NEXT.EMBEDD_SNAPSHOTS.theirs", "1"},
		{"$JS.ACK.EMBEDD_SNAPSHOTS.theirs.1.1.1.1.0", "+NXT"},
		{"$JS.API.CONSUMER.DELETE.EMBEDD_SNAPSHOTS.theirs", ""},
	} {
		reply := string(must(shop.nc.Request(request[0], []byte(request[1]), time.Minute)).Data)
		if harmless := strings.Contains(request[0], "STREAM.NAMES") || strings.Contains(request[0], "STREAM.INFO"); harmless == strings.Contains(reply, `"code":403`) {
			t.Errorf("%v gives %s", request, reply)
		}
	}
	eventually(t, "an admin hears of the source that fails", func() bool {
		return strings.Contains(must(admin.client.Space("shop").Status(ctx, api.StatusRequest{})).Notice, "salary-feed")
	})
	must(shop.client.Space("shop").Status(ctx, api.StatusRequest{}))
	for _, route := range []string{"/v1/spaces", "/metrics", "/v1/spaces/shop/status"} {
		shop.hear(d.fetch("GET", route, "", "Authorization", "Bearer "+shop.token))
	}
	if shop.hasHeard("payroll") || shop.hasHeard("salary") || must(theirs.Info(ctx)).Delivered.Consumer > 0 {
		t.Errorf("the token has heard: %s", shop.heard.String())
	}
	refusal := func(space string) string {
		return strings.ReplaceAll(d.cli("", "status", "--space", space, "--token", shop.token).expect(t, 1, "does not cover").stderr, space, "")
	}
	if refusal("payroll") != refusal("nowhere") {
		t.Error("a refusal tells whether a space exists")
	}
}

func TestTheLogNamesTheTokenBehindADropOrAConfigure(t *testing.T) {
	t.Parallel()
	d := &deployment{t: t, data: t.TempDir(), args: []string{"--log-format=json", config(t, accessConfig)}, options: []nats.Option{nats.Token("secret-admin")}}
	d.start()
	const configure, drop = `{"op":"configure","settings":{"keep":3}}`, `{"op":"drop"}`
	must(d.holder("shop-app").js.Publish(t.Context(), "embedd.events.trial-2", []byte(addOne+"\n"+drop)))
	d.holder("write").http("POST", "/v1/spaces/one/events", configure)
	d.send("two", configure, drop)
	d.send("two", edge("drop", "configure"))
	check(t, d.Stop())
	var got []string
	for line := range strings.Lines(d.Log()) {
		if strings.Contains(line, `"op":`) {
			got = append(got, fmt.Sprint(decode[struct{ Op, Space, Token string }](line)))
		}
	}
	want := []string{"{drop trial-2 shop-app}", "{configure one tokens.write}", "{configure two tokens.admin}", "{drop two tokens.admin}"}
	if !slices.Equal(got, want) {
		t.Errorf("the log has %q", got)
	}
}
