package e2e

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// awaitStatus waits until the status of the space shop, or the error in its place, has some texts.
func (d *deployment) awaitStatus(texts ...string) {
	d.t.Helper()
	for _, text := range texts {
		eventually(d.t, "status says "+text, func() bool {
			_, body := d.fetch("GET", "/v1/spaces/shop/status", "")
			return strings.Contains(strings.ReplaceAll(body, `\u003e`, ">"), text)
		})
	}
}

// restartWith starts the daemon again on an outside server, with another config.
func (s shop) restartWith(d *deployment, text string) {
	check(s.t, d.Stop())
	d.args = []string{s.flag(), config(s.t, text)}
	d.start()
}

// copyOf creates a stream, and waits until it has copied some messages.
func (s shop) copyOf(config jetstream.StreamConfig, messages uint64) {
	stream := must(s.js.CreateStream(s.t.Context(), config))
	eventually(s.t, "the copy is made", func() bool { return must(stream.Info(s.t.Context())).State.Msgs == messages })
}

func TestASourceCreatesNoStreamOnAnOutsideServerUnlessItIsToldTo(t *testing.T) {
	t.Parallel()
	s, _ := newShop(t, jetstream.StreamConfig{Subjects: []string{"other"}})
	d := serve(t, s.flag(), config(t, shopSource))
	if reply, err := d.nc.Request("shop.orders.eu", nil, time.Minute); !errors.Is(err, nats.ErrNoResponders) {
		t.Fatalf("the user's request got %v, %v", reply, err)
	}
	d.awaitStatus("waits for a stream on shop.orders.>", "create: true")
	s.restartWith(d, shopSource+"    create: true")
	s.publish("shop.orders.eu", order("tea"))
	s.restartWith(d, shopSource)
	s.publish("shop.orders.eu", order("tea"))
	if got := d.drained("shop"); got.Stream != "EMBEDD_SOURCE_orders" || got.Messages != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestASourceSaysWhyAStreamLacksItsMessages(t *testing.T) {
	t.Parallel()
	rename := &jetstream.SubjectTransformConfig{Source: "shop.>", Destination: "kept.>"}
	for name, c := range map[string]struct {
		stream               jetstream.StreamConfig
		config, want, mended string
	}{
		"a part": {jetstream.StreamConfig{Subjects: []string{"shop.*.eu"}}, shopSource,
			"SHOP holds only a part of shop.orders.>, which is shop.orders.eu", shopSource + "    stream: SHOP"},
		"a transform": {jetstream.StreamConfig{Subjects: []string{"shop.>"}, SubjectTransform: rename}, shopSource,
			"stores messages of shop.orders.> as kept.orders.>", strings.Replace(shopSource, "shop.orders.>", "kept.orders.>", 1) + "    stream: SHOP"},
		"another stream": {jetstream.StreamConfig{Subjects: []string{"shop.>"}}, shopSource + "    stream: MAIL",
			"MAIL does not hold shop.orders.>; it holds mail.>", shopSource},
		"a mirror of another": {jetstream.StreamConfig{Subjects: []string{"shop.>"}}, shopSource + "    stream: MIRROR",
			"MIRROR does not hold shop.orders.>; it holds mail.>", shopSource},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, _ := newShop(t, c.stream)
			s.copyOf(jetstream.StreamConfig{Name: "MAIL", Subjects: []string{"mail.>"}}, 0)
			s.copyOf(jetstream.StreamConfig{Name: "MIRROR", Mirror: &jetstream.StreamSource{Name: "MAIL"}}, 0)
			s.publish("shop.orders.eu", order("tea"))
			d := serve(t, s.flag(), config(t, c.config))
			d.awaitStatus(c.want)
			s.restartWith(d, c.mended)
			if got := d.drained("shop"); got.Messages != 1 {
				t.Errorf("got %+v", got)
			}
			if notice := d.statusOf("shop").Notice; strings.Contains(notice, "reads only shop.orders.eu") != (name == "a part") {
				t.Errorf("the notice is %q", notice)
			}
		})
	}
}

func TestASourceStopsWhenItsStreamStartsToRenameMessages(t *testing.T) {
	t.Parallel()
	s, stream := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}})
	s.publish("shop.orders.eu", order("tea"))
	d := serve(t, s.flag(), config(t, shopSource))
	d.drained("shop")
	changed := stream.CachedInfo().Config
	changed.SubjectTransform = &jetstream.SubjectTransformConfig{Source: "shop.>", Destination: "kept.>"}
	must(s.js.UpdateStream(t.Context(), changed))
	s.publish("shop.orders.eu", order("tea"))
	d.awaitStatus("fails: the stream SHOP has a subject_transform")
	if got := d.statusOf("shop").Sources[0]; got.Seq != 1 || !strings.Contains(got.Error, "subject_transform") {
		t.Errorf("got %+v", got)
	}
}

func TestASourceNamesTheHolesInItsStream(t *testing.T) {
	t.Parallel()
	s, stream := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}, MaxMsgsPerSubject: 2})
	s.publish("shop.visits", "keeps the stream's start where it is")
	s.publish("shop.orders.us", order("old"), order("a"), order("a"))
	d := serve(t, s.flag(), config(t, shopSource))
	if got := d.drained("shop"); got.Lost != 0 || got.Messages != 2 {
		t.Fatalf("what was gone before the source began counts: %+v", got)
	}
	d.Kill()
	s.publish("shop.orders.eu", order("lost"), order("lost"), order("lost"), order("b"), order("b"))
	s.publish("shop.visits", "is no order")
	s.publish("shop.orders.no", order("deleted"), order("c"))
	check(t, stream.DeleteMsg(t.Context(), 11))
	d.start()
	if got := d.drained("shop"); got.Lost != 4 || got.Messages != 5 || got.Rejected != 0 {
		t.Errorf("got %+v", got)
	}
	d.awaitStatus("has lost messages 5 to ")
}

func TestASourcePassesOverTheServersOwnMessages(t *testing.T) {
	t.Parallel()
	s, stream := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}, AllowMsgTTL: true, SubjectDeleteMarkerTTL: time.Second, AllowMsgSchedules: true})
	d := serve(t, s.flag(), config(t, shopSource))
	publish := func(subject, sku string, header nats.Header) {
		must(s.js.PublishMsg(t.Context(), &nats.Msg{Subject: subject, Data: []byte(order(sku)), Header: header}))
	}
	schedule := func(subject, sku string, wait time.Duration) {
		publish(subject, sku, nats.Header{"Nats-Schedule": {"@at " + time.Now().Add(wait).Format(time.RFC3339)}, "Nats-Schedule-Target": {"shop.orders.due"}})
	}
	publish("shop.orders.brief", "brief", nats.Header{"Nats-TTL": {"1s"}})
	schedule("shop.orders.soon", "soon", time.Second)
	schedule("shop.orders.later", "later", time.Hour)
	eventually(t, "the server has written a marker and the message that was due", func() bool { return must(stream.Info(t.Context())).State.LastSeq >= 5 })
	if got := d.drained("shop"); got.Rejected != 0 {
		t.Errorf("got %+v", got)
	}
	weights := decode[struct{ Edges []map[string]any }](d.ask("GET", "shop/edges?id=customer:1")).Edges
	for _, e := range weights { // on a busy machine, the brief one may have expired unread
		if e["weight"] != 1.0 || e["target"] == "sku:later" {
			t.Errorf("got %v", weights)
		}
	}
	d.cli("", "coords", "sku:soon", "--space", "shop").expect(t, 0)
}

func TestAChangeToACopyCountsEachMessageOnce(t *testing.T) {
	t.Parallel()
	s, _ := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}})
	s.publish("shop.orders.eu", order("tea"), order("tea"))
	d := serve(t, s.flag(), config(t, shopSource))
	d.drained("shop")
	origin, orders := []*jetstream.StreamSource{{Name: "SHOP"}}, uint64(2)
	for _, next := range []jetstream.StreamConfig{
		{Name: "COPY", Sources: origin},
		{Name: "SECOND", Sources: origin},
		{Name: "MIRROR", Mirror: &jetstream.StreamSource{Name: "SHOP", FilterSubject: "shop.orders.>"}},
		{Name: "THIRD", Sources: origin},
	} {
		check(t, d.Stop())
		s.publish("shop.orders.eu", order("tea"))
		orders++
		if next.Mirror != nil {
			s.publish("shop.visits", "makes a hole in the mirror")
			s.publish("shop.orders.eu", order("tea"))
			orders++
		}
		must(s.js.CreateStream(t.Context(), next))
		d.args = []string{s.flag(), config(t, shopSource+"    stream: "+next.Name)}
		d.start()
		eventually(t, "the new orders count", func() bool { return d.drained("shop").Messages >= orders })
		if got := d.drained("shop"); got.Messages != orders || got.Lost != 0 {
			t.Fatalf("got %+v, want %d messages", got, orders)
		}
	}
	s.copyOf(jetstream.StreamConfig{Name: "NEAR", Sources: origin}, orders+1)
	s.copyOf(jetstream.StreamConfig{Name: "FAR", Sources: []*jetstream.StreamSource{{Name: "NEAR"}}}, orders+1)
	s.restartWith(d, shopSource+"    stream: FAR")
	d.awaitStatus("cannot tell which messages of the copy FAR have counted")
	s.publish("shop.orders.eu", order("tea"))
	s.restartWith(d, shopSource)
	d.drained("shop")
	d.expectWeights("shop", "customer:1", map[string]float64{"sku:tea": float64(orders + 1)})
}

func TestTheAdviceForAWorkQueueLeavesItsJobs(t *testing.T) {
	t.Parallel()
	s, queue := newShop(t, jetstream.StreamConfig{Subjects: []string{"shop.>"}, Retention: jetstream.WorkQueuePolicy})
	d := serve(t, s.flag(), config(t, shopSource))
	d.awaitStatus("let it republish them on another subject")
	changed := queue.CachedInfo().Config
	changed.RePublish = &jetstream.RePublish{Source: "shop.>", Destination: "seen.>"}
	must(s.js.UpdateStream(t.Context(), changed))
	s.restartWith(d, strings.Replace(shopSource, "shop.orders.>", "seen.orders.>", 1)+"    create: true")
	s.publish("shop.orders.eu", order("tea"), order("tea"))
	eventually(t, "both count", func() bool { return d.drained("shop").Messages == 2 })
	if jobs := must(queue.Info(t.Context())).State.Msgs; jobs != 2 {
		t.Errorf("%d jobs are left", jobs)
	}
}
