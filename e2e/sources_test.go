package e2e

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
)

const shopSource = `
sources:
  - name: orders
    subject: shop.orders.>
    space: shop
    events:
      - {op: edge, source: "customer:{order.customer}", target: "sku:{order.items.#.sku}", add: 1, time: "{order.at}"}
      - {op: node, id: "customer:{order.customer}", attrs: {kind: customer, country: "{order.ship.country}"}}
`

// order returns one of the customer 1.
func order(skus ...string) string {
	return `{"order":{"customer":1,"at":"2020-01-02T03:04:05Z","ship":{"country":"NO"},"items":[{"sku":"` + strings.Join(skus, `"},{"sku":"`) + `"}]}}`
}

// drained returns the first source of a space, once nothing waits for it.
func (d *deployment) drained(space string) (source api.SourceStatus) {
	d.t.Helper()
	eventually(d.t, "the source has no lag", func() bool {
		sources := d.statusOf(space).Sources
		if len(sources) > 0 {
			source = sources[0]
		}
		return len(sources) > 0 && source.Lag == 0 && source.Error == ""
	})
	return source
}

func (d *deployment) expectWeights(space, id string, want map[string]float64) {
	d.t.Helper()
	got := map[string]float64{}
	for _, e := range decode[api.EdgesReply](d.ask("GET", space+"/edges?id="+id)).Edges {
		got[e.Target] = e.Weight
	}
	if !maps.Equal(got, want) {
		d.t.Fatalf("%s has the edges %v, want %v", id, got, want)
	}
}

// shop is a user's own server with a stream.
type shop struct {
	*outside
	t  *testing.T
	js jetstream.JetStream
}

func newShop(t *testing.T, config jetstream.StreamConfig) (shop, jetstream.Stream) {
	s := shop{outside: newOutside(t).start(), t: t}
	_, s.js, _ = connect(t, s.URL())
	config.Name = "SHOP"
	return s, must(s.js.CreateStream(t.Context(), config))
}

func (s shop) publish(subject string, messages ...string) {
	for _, message := range messages {
		must(s.js.Publish(s.t.Context(), subject, []byte(message)))
	}
}

func TestASourceReadsTheUsersStreamAndLeavesItAsItIs(t *testing.T) {
	t.Parallel()
	s, stream := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}})
	s.publish("shop.orders.eu", order("tea", "cup"))
	s.publish("shop.visits", "not for embedd")
	s.publish("shop.orders.us", `{"order":{"items":[{"sku":"tea"}]}}`, "<xml/>", order("tea", strings.Repeat("x", 300)))
	d := serve(t, s.flag(), config(t, shopSource+"checkpoint: {every: 100ms}"))
	want := api.SourceStatus{Name: "orders", Subject: "shop.orders.>", Stream: "SHOP", Seq: 5, Messages: 4, Rejected: 3}
	if got := d.drained("shop"); got != want {
		t.Errorf("got %+v", got)
	}
	d.expectWeights("shop", "customer:1", map[string]float64{"sku:tea": 2, "sku:cup": 1})
	d.cli("", "coords", "customer:1", "--json", "--space", "shop").expect(t, 0, `{"country":"NO","kind":"customer"}`)
	d.cli("", "rejected", "--space", "shop").expect(t, 0,
		`message 3 on "shop.orders.us", of the source "orders": the path "order.customer" is missing`,
		`message 4 on "shop.orders.us", of the source "orders": the message is not JSON`,
		`message 5 on "shop.orders.us", of the source "orders": "target": an id has 304 bytes`)
	d.cli("", "status", "--space", "shop").expect(t, 0, "orders: shop.orders.> in SHOP, at 5, lag 0; 4 read, 3 rejected, 0 lost")

	// Neither a drop nor a rebuilt store makes it read anything again.
	d.ask("GET", fmt.Sprint("shop/rejected?min_seq=", d.send("shop", `{"op":"drop"}`).MinSeq))
	d.Kill()
	s.publish("shop.orders.eu", order("pot"))
	d.data = t.TempDir()
	d.start()
	d.drained("shop")
	d.expectWeights("shop", "customer:1", map[string]float64{"sku:pot": 1})
	before := stream.CachedInfo().Config
	if now := must(stream.Info(t.Context())); now.State.Msgs != 6 || !reflect.DeepEqual(now.Config, before) {
		t.Errorf("the stream is now %+v", now)
	}
}

func TestASourceNamesWhatItHasLost(t *testing.T) {
	t.Parallel()
	for _, subjects := range []string{"shop.>", "shop.orders.>"} {
		t.Run(subjects, func(t *testing.T) {
			t.Parallel()
			s, stream := newShop(t, jetstream.StreamConfig{Subjects: []string{subjects}, MaxMsgs: 3})
			s.publish("shop.orders.eu", order("old"), order("old"), order("a"), order("a"), order("a"))
			d := serve(t, s.flag(), config(t, shopSource+"    create: true"))
			if got := d.drained("shop"); got.Lost != 0 || got.Messages != 3 {
				t.Fatalf("what was gone before the source began counts: %+v", got)
			}
			d.Kill()
			s.publish("shop.orders.eu", order("lost"), order("lost"), order("b"), order("b"), order("b"))
			d.start()
			d.drained("shop")
			d.cli("", "status", "--space", "shop").expect(t, 0, "2 lost", "has lost messages 6 to 7 of the stream SHOP")
			if _, metrics := d.fetch("GET", "/metrics", ""); !strings.Contains(metrics, `embedd_source_lost_total{source="orders",space="shop"} 2`) {
				t.Error("the metrics do not have the loss")
			}

			d.Kill()
			s.publish("shop.orders.eu", order("purged"))
			check(t, stream.Purge(t.Context()))
			d.start()
			eventually(t, "a loss without a later message is named", func() bool { return strings.Contains(d.statusOf("shop").Notice, "messages 11 to 11") })

			// A new stream of the same name soon has the same positions.
			d.Kill()
			check(t, s.js.DeleteStream(t.Context(), "SHOP"))
			must(s.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "SHOP", Subjects: []string{subjects}}))
			for range 20 {
				s.publish("shop.orders.eu", order("c"))
			}
			d.start()
			d.drained("shop")
			d.expectWeights("shop", "customer:1", map[string]float64{"sku:a": 3, "sku:b": 3, "sku:c": 20})
			d.cli("", "rejected", "--space", "shop").expect(t, 0, "messages 6 to 7", "had read the stream SHOP up to 11, but that was replaced")

			check(t, s.js.DeleteStream(t.Context(), "SHOP"))
			eventually(t, "the daemon has made a stream", func() bool { return d.statusOf("shop").Sources[0].Stream == "EMBEDD_SOURCE_orders" })
			s.publish("shop.orders.eu", order("d"))
			if got := d.drained("shop"); got.Messages != 27 {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestOtherSubjectsThatComeAndGoAreNoLoss(t *testing.T) {
	t.Parallel()
	s, stream := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}})
	d := serve(t, s.flag(), config(t, shopSource))
	s.publish("shop.visits", "1", "2", "3")
	eventually(t, "the source has moved past them", func() bool { return d.statusOf("shop").Sources[0].Seq == 3 })
	d.Kill()
	check(t, stream.Purge(t.Context()))
	s.publish("shop.orders.eu", order("tea"))
	if d.start(); d.drained("shop").Lost != 0 {
		t.Errorf("got %+v", d.statusOf("shop"))
	}
}

func TestASourceThatCannotBeReadSaysWhyAndShowsItsLag(t *testing.T) {
	t.Parallel()
	s, stream := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}, Retention: jetstream.InterestPolicy})
	d := serve(t, s.flag(), config(t, shopSource))
	eventually(t, "it says why", func() bool {
		_, body := d.fetch("GET", "/v1/spaces/shop/status", "")
		return strings.Contains(body, "the stream SHOP deletes messages as they are read")
	})
	limits := stream.CachedInfo().Config
	limits.Retention = jetstream.LimitsPolicy
	must(s.js.UpdateStream(t.Context(), limits))
	d.drained("shop")

	log := must(s.js.Stream(t.Context(), "EMBEDD_EVENTS")).CachedInfo().Config
	log.MaxMsgSize = 10
	must(s.js.UpdateStream(t.Context(), log))
	for range 3 {
		s.publish("shop.orders.eu", order("tea"))
		s.publish("shop.visits", "1")
	}
	eventually(t, "it shows the lag", func() bool {
		_, metrics := d.fetch("GET", "/metrics", "")
		status := d.statusOf("shop")
		return status.Sources[0].Lag == 3 && strings.Contains(status.Notice, `reading the source "orders" fails: the log refused`) &&
			strings.Contains(metrics, `embedd_source_lag_messages{source="orders",space="shop"} 3`)
	})
	log.MaxMsgSize = -1
	must(s.js.UpdateStream(t.Context(), log))
	d.drained("shop")
	d.expectWeights("shop", "customer:1", map[string]float64{"sku:tea": 3})
}

func TestAWritersTokenMayPublishToASource(t *testing.T) {
	t.Parallel()
	narrower := `  - {name: eu, subject: shop.orders.eu, space: eu, events: [{op: node, id: "{order.customer}"}]}`
	d := &deployment{t: t, data: t.TempDir(), options: []nats.Option{nats.Token("w")}}
	d.args = []string{config(t, "tokens: {read: r, write: w}"+shopSource+narrower)}
	d.start()
	untilRefused, refuse := context.WithCancel(t.Context())
	defer refuse()
	_, reader, _ := connect(t, d.NATS, nats.Token("r"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) { refuse() }))
	if _, err := reader.Publish(untilRefused, "shop.orders.eu", []byte(order("forged"))); err == nil {
		t.Error("a reader may publish")
	}
	check(t, d.nc.Publish("shop.orders.eu", []byte(order("tea"))))
	if ack := must(d.js.Publish(t.Context(), "shop.orders.eu", []byte(order("tea")))); ack.Sequence != 2 {
		t.Errorf("got %+v", ack)
	}
	for _, space := range []string{"shop", "eu"} {
		eventually(t, "both count", func() bool {
			return strings.Contains(d.cli("", "status", "--space", space, "--token", "r").stdout, "2 read")
		})
	}
}

func TestASourceCannotReadTheDaemonsOwnSubjects(t *testing.T) {
	t.Parallel()
	d := &deployment{t: t, data: t.TempDir(), args: []string{config(t, strings.Replace(shopSource, "shop.orders.>", "embedd.>", 1))}}
	d.refusesToStart(`the subject "embedd.>" of the source "orders" overlaps embedd.events.>`)
}

func TestLoadTriesAMappingOnAFile(t *testing.T) {
	t.Parallel()
	text := "\ufeff" + strings.Repeat(order("tea", "cup")+"\r\n", 5) + "\r\n{\"order\":{}}\r\n" + order("pot")
	args := []string{"load", tempFile(t, "orders.txt", text), "--source", "orders", config(t, shopSource)}
	dry := run(t, "", append(args, "--dry-run")...).expect(t, 1, `line 7: refused: the path "order.customer" is missing`, "6 taken", "1 of the messages did not fit")
	first := `{"op":"edge","source":"customer:1","target":"sku:tea","add":1,"time":"2020-01-02T03:04:05Z"}` + "\n"
	if !strings.HasPrefix(dry.stdout, first) || strings.Count(dry.stdout, "\n") != 17 {
		t.Errorf("got\n%s", dry.stdout)
	}
	d := serve(t, manual(t))
	d.cli("", append(args, "--skip-bad")...).expect(t, 0, "shop has 4 nodes and 3 edges")
	d.expectWeights("shop", "customer:1", map[string]float64{"sku:tea": 5, "sku:cup": 5, "sku:pot": 1})
	d.cli(order("tea"), "load", "-", "--source", "orders", args[4], "--space", "trial").expect(t, 0, "trial has 2 nodes")
	run(t, "", "load", "-", "--source", "order", args[4]).expect(t, 2, `no source "order"`, `"orders"`)
	run(t, "", "load", "-", "--source", "orders").expect(t, 2, "--source needs --config")
}

func TestAHistoryKeepsItsCatalogueAndFades(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {window: 10d, half_life: 1d, clock: events}"))
	d.cli("", "load", "--keep-nodes", "--nodes", tempFile(t, "items.csv", "id,name\ntea,Green tea\npot,Teapot\n")).expect(t, 0)
	d.cli("source,target,time\nbob,tea,2020-01-01\nada,tea,2020-02-01\nada,cup,2020-02-03\n", "load", "-", "--add").expect(t, 0, "4 nodes")
	d.status(d.send("default", edge("ada", "pot")))
	d.crash()
	d.expectWeights("default", "ada", map[string]float64{"tea": 0.25, "cup": 1, "pot": 1})
	d.status(d.send("default", `{"op":"configure","settings":{"clock":"any"}}`, edge("cy", "cup")))
	d.cli("", "status").expect(t, 0, "half_life=24h clock=any", "expired most of the space", "clock: events")
	d.cli("", "coords", "tea", "pot", "--json").expect(t, 0, "Green tea", "Teapot")
	eventually(t, "it is logged", func() bool { return strings.Contains(d.Log(), "expired most of the space") })
}
