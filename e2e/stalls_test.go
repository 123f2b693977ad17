package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
)

func TestADaemonThatCannotReadTheLogSaysWhyAndRecovers(t *testing.T) {
	t.Parallel()
	broker := configuredServer(t, "jetstream {store_dir: %q}", t.TempDir())
	d := serve(t, "--nats="+broker.ClientURL(), manual(t))
	d.status(d.send("default", edge("a", "b")))
	check(t, d.Stop())
	log := must(d.js.Stream(t.Context(), "EMBEDD_EVENTS"))
	limited := log.CachedInfo().Config
	limited.MaxConsumers, limited.FirstSeq = 1, 0
	must(d.js.UpdateStream(t.Context(), limited))
	must(log.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "other"}))
	sent := d.send("default", edge("a", "c"))

	d.start()
	eventually(t, "it is not ready", func() bool {
		status, body := d.fetch("GET", "/readyz", "")
		return status == 503 && strings.Contains(body, "consumers")
	})
	d.cli("", "status").expect(t, 0, "reading the log fails", "consumers")
	d.cli("", "status", "--space", "new").expect(t, 1, "consumers")
	d.cli("", "coords", "c", "--min-seq", fmt.Sprint(sent.MinSeq), "--timeout", "200ms").expect(t, 1, "consumers")
	if _, metrics := d.fetch("GET", "/metrics", ""); !strings.Contains(metrics, "embedd_stalled 1") || !strings.Contains(d.Log(), "consumers") {
		t.Error("the metrics or the log do not show it")
	}

	check(t, log.DeleteConsumer(t.Context(), "other"))
	if status := d.status(sent); status.Nodes != 3 {
		t.Errorf("got %+v", status)
	}
	eventually(t, "it is ready, with no notice", func() bool {
		status, _ := d.fetch("GET", "/readyz", "")
		return status == 200 && d.status(sent).Notice == ""
	})
}

func TestALogWhoseDescriptionIsDamagedRepeatsNothing(t *testing.T) {
	t.Parallel()
	d := serve(t, "--nats-listen=127.0.0.1:0", manual(t))
	add := edge("a", "b", `,"add":1`)
	d.send("default", add)
	d.status(d.send("default", add))
	check(t, d.Stop())
	check(t, os.WriteFile(filepath.Join(d.data, "nats", "jetstream", "$G", "streams", "EMBEDD_EVENTS", "meta.inf"), []byte("damaged"), 0o600))
	d.refusesToStart("--accept-loss")
	d.args = append(d.args, "--accept-loss")
	d.start()
	if edges := must(d.Edges(t.Context(), api.EdgesRequest{Request: d.send("default", add), ID: "a"})).Edges; edges[0].Weight != 3 {
		t.Errorf("three additions gave %+v", edges)
	}
}

// The message takes many seconds to place, in so many dimensions.
func TestASlowMessageDelaysNeitherReadersNorAStop(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.status(d.send("default", edge("a", "b"), `{"op":"configure","settings":{"dim":256}}`))
	slow := d.send("default", mesh(0, 80_000)...)
	d.cli("", "status", "--space", "other", "--min-seq", fmt.Sprint(d.send("other", edge(1, 2)).MinSeq)).expect(t, 0)
	for _, path := range []string{"/metrics", "/v1/spaces", "/v1/spaces/default/export", "/v1/spaces/default/near?id=a"} {
		if status, body := d.fetch("GET", path, ""); status != 200 {
			t.Errorf("%s gives %s", path, body)
		}
	}
	if status := d.status(api.Request{}); status.Seq >= slow.MinSeq || status.Nodes != 2 {
		t.Errorf("the readers waited for the message: %+v", status)
	}
	check(t, d.Stop())
	if d.start(); d.status(api.Request{}).Nodes != 2 {
		t.Error("the stop waited for the message")
	}
}
