package e2e

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
)

const addOne = `{"op":"edge","source":"a","target":"b","add":1}`

// weight returns that of the first edge of the node a in a space.
func (d *deployment) weight(space string, after api.Request) float64 {
	d.t.Helper()
	_, body := d.fetch("GET", fmt.Sprintf("/v1/spaces/%s/edges?id=a&min_seq=%d&timeout_ms=120000", space, after.MinSeq), "")
	if edges := decode[api.EdgesReply](body).Edges; len(edges) > 0 {
		return edges[0].Weight
	}
	return 0
}

func TestALoopOfPlainPublishesLosesNothing(t *testing.T) {
	t.Parallel()
	const count = 150_000
	d := serve(t, manual(t))
	for range count {
		check(t, d.nc.Publish("embedd.events.default", []byte(addOne)))
	}
	d.send("other", addOne)
	check(t, d.Stop()) // what waits is stored first
	d.start()
	last := d.send("default", "[]")
	if weight, status := d.weight("default", last), d.status(last); weight != count || status.Dropped != 0 || status.Notice != "" {
		t.Errorf("%v of %d messages count, and the status is %+v", weight, count, status)
	}
}

func TestTheAcknowledgementOfAJoinedMessageFindsItsRefusal(t *testing.T) {
	t.Parallel()
	const count, malformed, unfit = 3000, 1000, 2000
	d := serve(t, manual(t))
	replies := must(d.nc.SubscribeSync("ack.*"))
	for k := range count {
		text := map[int]string{malformed: `{"op":"edge","wieght":1}`, unfit: addOne + "\n" + `{"op":"node","id":"a","pin":[1,2,3]}`}[k]
		check(t, d.nc.PublishRequest("embedd.events.default", fmt.Sprint("ack.", k), []byte(cmp.Or(text, addOne))))
	}
	type place struct{ Seq, Index uint64 }
	places, sharers := map[string]place{}, map[uint64]int{}
	var last api.Request
	for range count {
		m := must(replies.NextMsg(time.Minute))
		at := decode[place](string(m.Data))
		places[m.Subject], last.MinSeq = at, max(last.MinSeq, at.Seq)
		sharers[at.Seq]++
	}
	d.crash()
	var refused []place
	for _, r := range must(d.Rejected(t.Context(), api.RejectedRequest{Request: last})).Rejected {
		refused = append(refused, place{r.Seq, uint64(r.Index)})
	}
	first, second := places[fmt.Sprint("ack.", malformed)], places[fmt.Sprint("ack.", unfit)]
	if second.Index++; !slices.Equal(refused, []place{first, second}) || sharers[first.Seq] != 1 || len(sharers) > count/2 {
		t.Errorf("the refusals are at %v, not %v and %v, among %d positions", refused, first, second, len(sharers))
	}
	if weight := d.weight("default", last); weight != count-1 {
		t.Errorf("the weight is %v", weight)
	}
}

func TestMessagesWithIDsKeepTheirOwnPositionsAndRefusals(t *testing.T) {
	t.Parallel()
	const count, bad = 2000, 1234
	d := serve(t, manual(t))
	var acks []jetstream.PubAckFuture
	for k := range count {
		text, id := addOne, fmt.Sprint("id-", k)
		switch k {
		case bad:
			text = `{"op":"edge","wieght":1}`
		case count - 100: // a retry, which spoils its group
			id = "id-0"
		}
		acks = append(acks, must(d.js.PublishAsync("embedd.events.default", []byte(text), jetstream.WithMsgID(id))))
	}
	seqs := map[uint64]int{}
	var last api.Request
	for k, future := range acks {
		select {
		case ack := <-future.Ok():
			if ack.Stream != "EMBEDD_EVENTS" || ack.Duplicate != (k == count-100) || !ack.Duplicate && ack.Sequence <= last.MinSeq {
				t.Fatalf("the message %d gets %+v after %d", k, ack, last.MinSeq)
			}
			seqs[ack.Sequence], last.MinSeq = k, max(last.MinSeq, ack.Sequence)
		case err := <-future.Err():
			t.Fatal(err)
		}
	}
	d.crash()
	rejected := must(d.Rejected(t.Context(), api.RejectedRequest{Request: last})).Rejected
	if weight := d.weight("default", last); weight != count-2 || len(rejected) != 1 || seqs[rejected[0].Seq] != bad {
		t.Errorf("the weight is %v, and the refusals are %+v", weight, rejected)
	}
}

func TestADroppedMessageIsCounted(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	unfit := &nats.Msg{Subject: "embedd.events.default", Data: []byte(addOne), Header: nats.Header{jetstream.ExpectedLastSeqHeader: {"77"}}}
	check(t, d.nc.PublishMsg(unfit))
	status := d.status(d.send("default", addOne))
	if _, metrics := d.fetch("GET", "/metrics", ""); status.Dropped != 1 || !strings.Contains(status.Notice, "wrong last sequence") ||
		!strings.Contains(metrics, "\nembedd_dropped_messages_total 1\n") {
		t.Errorf("the status is %+v", status)
	}
	d.cli("", "status").expect(t, 0, "dropped")
}

func TestMessageIDsCountPerSpaceAndNameOneBody(t *testing.T) {
	t.Parallel()
	for _, server := range []string{"embedded", "outside"} {
		t.Run(server, func(t *testing.T) {
			t.Parallel()
			args := []string{manual(t)}
			if server == "outside" {
				args = append(args, "--nats", newOutside(t).start().URL())
			}
			d := serve(t, args...)
			d.send("first", addOne)
			d.solve(d.send("default", addOne)) // so the daemon leads
			publish := func(space, text string) error {
				_, err := d.js.Publish(t.Context(), "embedd.events."+space, []byte(text), jetstream.WithMsgID("order-1"))
				return err
			}
			for range 2 {
				check(t, publish("first", addOne))
				check(t, publish("second", addOne))
			}
			for _, space := range []string{"first", "second"} {
				if err := publish(space, edge("c", "d")); server == "embedded" && !strings.Contains(fmt.Sprint(err), `"order-1"`) {
					t.Errorf("another body under a used id gives %v", err)
				}
				eventually(t, "the id is named among the refusals of "+space, func() bool {
					return strings.Contains(d.cli("", "rejected", "--space", space).stdout, "order-1")
				})
			}
			if first, second := d.weight("first", api.Request{}), d.weight("second", api.Request{}); first != 2 || second != 1 {
				t.Errorf("the weights are %v and %v", first, second)
			}
		})
	}
}

func TestHTTPSplitsABodyOfManySmallEvents(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	body := strings.Repeat(`{"op":"node","id":"a"}`+"\n", api.MaxEvents) + `{"op":"node","id":"b"}`
	status, text := d.fetch("POST", "/v1/spaces/default/events?wait=true&timeout_ms=120000", body)
	if status != http.StatusOK || len(decode[api.PublishReply](text).Rejected) > 0 || d.status(api.Request{}).Nodes != 2 {
		t.Errorf("got %d: %.300s", status, text)
	}
}

func TestALogThatDeliversNothingIsBlamedOnPermissionsOnlyIfNATSSaysSo(t *testing.T) {
	t.Parallel()
	const asking = "$JS.API.CONSUMER.MSG.NEXT.EMBEDD_EVENTS.*"
	for want, lines := range map[string]string{
		"the server is busy":         fmt.Sprintf(`mappings {%q: "unanswered.{{wildcard(1)}}"}`, asking),
		"check that the account may": fmt.Sprintf(`no_auth_user: a, authorization {users: [{user: a, password: a, permissions: {publish: {deny: %q}}}]}`, asking),
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			broker := configuredServer(t, "jetstream {store_dir: %q}\n%s", t.TempDir(), lines)
			nc, _, _ := connect(t, broker.ClientURL())
			must(nc.SubscribeSync("unanswered.*"))
			check(t, nc.Flush())
			d := serve(t, "--nats="+broker.ClientURL())
			var body string
			eventually(t, "it is not ready", func() bool {
				_, body = d.fetch("GET", "/readyz", "")
				return strings.Contains(body, "reading the log fails")
			})
			if !strings.Contains(body, want) {
				t.Errorf("got %s", body)
			}
		})
	}
}
