package e2e

import (
	"crypto/rand"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
)

// quickRoom is the config of a daemon whose log may be trimmed almost at once.
const quickRoom = "defaults: {resolve: {auto: false}}\nretry_window: 200ms\n"

// tally counts the acknowledged additions to one edge of the default space.
type tally struct {
	*deployment
	acknowledged int
}

const addition = `{"op":"edge","source":"a","target":"b","add":1}`

// add sends an addition, in a message of some size.
func (c *tally) add(size int) error {
	_, err := c.js.Publish(c.t.Context(), "embedd.events.default", []byte(addition+strings.Repeat(" ", size)))
	if err == nil {
		c.acknowledged++
	}
	return err
}

// addAll sends some additions, and waits out every refusal.
func (c *tally) addAll(count, size int) {
	c.t.Helper()
	for range count {
		eventually(c.t, "the log takes an event", func() bool { return c.add(size) == nil })
	}
}

// fillUp sends additions until NATS refuses even a small one.
func (c *tally) fillUp() {
	for _, size := range []int{100 << 10, 1 << 10, 0} {
		for refusal := error(nil); refusal == nil; {
			refusal = c.add(size)
		}
	}
}

func (c *tally) check() {
	c.t.Helper()
	c.addAll(1, 0)
	end := api.Request{MinSeq: c.log().State.LastSeq, TimeoutMS: 60_000}
	if got := must(c.Edges(c.t.Context(), api.EdgesRequest{Request: end, ID: "a"})).Edges; got[0].Weight != float64(c.acknowledged) {
		c.t.Errorf("%d additions were acknowledged, and gave %+v", c.acknowledged, got)
	}
}

func (d *deployment) log() *jetstream.StreamInfo {
	return must(d.js.Stream(d.t.Context(), "EMBEDD_EVENTS")).CachedInfo()
}

func (d *deployment) changeStream(name string, change func(*jetstream.StreamConfig)) {
	config := must(d.js.Stream(d.t.Context(), name)).CachedInfo().Config
	change(&config)
	must(d.js.UpdateStream(d.t.Context(), config))
}

func (d *deployment) awaitNotice(text string) {
	d.t.Helper()
	eventually(d.t, fmt.Sprintf("the notice is about %q", text), func() bool {
		reply, err := d.Status(d.t.Context(), api.StatusRequest{})
		return err == nil && strings.Contains(reply.Notice, text) && (text != "" || reply.Notice == "")
	})
}

func (d *deployment) awaitRefusal(c *tally, text string) {
	d.t.Helper()
	eventually(d.t, fmt.Sprintf("a refusal is about %q", text), func() bool { return strings.Contains(fmt.Sprint(c.add(0)), text) })
}

// fillAccount sends messages of each size to the subject other, until one is refused.
func (d *deployment) fillAccount(sizes ...int) {
	for _, size := range sizes {
		for refusal := error(nil); refusal == nil; {
			_, refusal = d.js.Publish(d.t.Context(), "other", make([]byte, size))
		}
	}
}

// sendBulk offers the space bulk some 400 kB of nodes that cannot be compressed.
func (d *deployment) sendBulk() error {
	var nodes strings.Builder
	for range 10 {
		text := make([]byte, 20<<10)
		_, _ = rand.Read(text) // it never fails
		fmt.Fprintf(&nodes, `{"op":"node","id":%q,"attrs":{"text":"%x"}}`+"\n", rand.Text(), text)
	}
	_, err := d.js.Publish(d.t.Context(), "embedd.events.bulk", []byte(nodes.String()))
	return err
}

// deleteOnce sends a deletion twice under one id, which must count once.
func (d *deployment) deleteOnce(space, event string) {
	d.t.Helper()
	id := jetstream.WithMsgID(rand.Text())
	first, err := d.js.Publish(d.t.Context(), "embedd.events."+space, []byte(event), id)
	check(d.t, err)
	again, err := d.js.Publish(d.t.Context(), "embedd.events."+space, []byte(event), id)
	if check(d.t, err); !again.Duplicate || again.Sequence != first.Sequence {
		d.t.Fatalf("got %+v, and then %+v", first, again)
	}
}

func TestALogThatFilledWhileNoDaemonRanIsFreed(t *testing.T) {
	t.Parallel()
	for name, limit := range map[string]struct {
		server string
		log    func(*jetstream.StreamConfig)
	}{
		"max_bytes":      {server: `jetstream {store_dir: %q}`, log: func(c *jetstream.StreamConfig) { c.MaxBytes = 6 << 20 }},
		"max_msgs":       {server: `jetstream {store_dir: %q}`, log: func(c *jetstream.StreamConfig) { c.MaxMsgs = 60 }},
		"max_file":       {server: limitedAccount},
		"max_file_store": {server: `jetstream {store_dir: %q, max_file_store: 8MB}`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := smallServer(t, limit.server)
			d := serve(t, url, config(t, quickRoom))
			if limit.log != nil {
				d.changeStream("EMBEDD_EVENTS", limit.log)
			}
			before := d.log().Config
			c := &tally{deployment: d}
			d.Kill()
			c.fillUp()
			d.args = []string{url, config(t, quickRoom+"spaces: {default: {dim: 3}}")}
			d.start()
			c.addAll(90, 100<<10) // more than there is room for
			c.check()
			d.cli("", "status").expect(t, 0, "dim=3")
			d.awaitNotice("")
			if after := d.log().Config; after.MaxBytes != before.MaxBytes || after.MaxMsgs != before.MaxMsgs {
				t.Errorf("the limits went from %+v to %+v", before, after)
			}
			if strings.Contains(d.Log(), "no longer leading") {
				t.Error("the lease was lost")
			}
			d.Kill()
			d.data = t.TempDir()
			d.start()
			c.check()
		})
	}
}

// smallServer starts one from a config, and returns the flag that names it. The stream of refusals
// is there already, since the daemon's own would reserve more than the server has.
func smallServer(t *testing.T, lines string) string {
	url := configuredServer(t, lines, t.TempDir()).ClientURL()
	_, js, _ := connect(t, url)
	must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "EMBEDD_REJECTED", Subjects: []string{"embedd.rejected.>"}}))
	return "--nats=" + url
}

const limitedAccount = `jetstream {store_dir: %q}
	accounts {A {users: [{user: a, password: a}], jetstream {max_file: 8MB}}}
	no_auth_user: a`

func TestAnAccountThatOthersFillTakesDeletionsAndResumes(t *testing.T) {
	t.Parallel()
	url := smallServer(t, limitedAccount)
	d := serve(t, url, manual(t))
	follower := serve(t, url, manual(t))
	c := &tally{deployment: d}
	c.addAll(1, 0)
	d.send("default", edge("x", "y"), edge("y", "z"))
	other := must(d.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "OTHER", Subjects: []string{"other"}}))
	d.fillAccount(200 << 10)
	d.awaitRefusal(c, "max_file")
	d.awaitNotice("max_file")
	d.deleteOnce("default", `{"op":"delete_node","id":"x"}`)
	if status, body := follower.fetch("POST", "/v1/spaces/default/events", `{"op":"delete_edge","source":"y","target":"z"}`); status != 200 {
		t.Fatalf("got %d and %s", status, body)
	}
	if got := d.status(api.Request{MinSeq: d.log().State.LastSeq}); got.Nodes != 4 || got.Edges != 1 {
		t.Errorf("got %+v", got)
	}

	// With no byte left, a daemon still starts and answers, and takes no lease that it cannot keep.
	d.Kill()
	follower.Kill()
	d.fillAccount(10<<10, 100, 0)
	d.args = []string{url, config(t, "defaults: {dim: 3, resolve: {auto: false}}")}
	d.start()
	d.awaitNotice("max_file")
	d.awaitRefusal(c, "max_file")
	check(t, other.Purge(t.Context()))
	c.check()
	eventually(t, "the config is in force", func() bool { return strings.Contains(d.cli("", "status").stdout, "dim=3") })
	if terms := strings.Count(d.Log(), "no longer leading"); terms > 1 {
		t.Errorf("the lease was lost %d times", terms)
	}
}

func TestDataThatOutgrowTheCheckpointsAreNoticedUntilDropped(t *testing.T) {
	t.Parallel()
	url := "--nats=" + configuredServer(t, `jetstream {store_dir: %q}`, t.TempDir()).ClientURL()
	args := []string{url, config(t, quickRoom+"nats_max_bytes: 16MB")}
	d, follower := serve(t, args...), serve(t, args...)
	c := &tally{deployment: d}
	c.addAll(1, 0)
	for range 30 {
		eventually(t, "the log takes the nodes", func() bool { return d.sendBulk() == nil })
	}
	eventually(t, "both daemons tell", func() bool {
		_, first := d.fetch("GET", "/v1/spaces", "")
		_, second := follower.fetch("GET", "/v1/spaces", "")
		return strings.Contains(first, "cannot be rebuilt") && strings.Contains(second, "cannot be rebuilt")
	})
	d.send("bulk", `{"op":"drop"}`)
	c.check()
	follower.Kill()
	d.awaitNotice("")
	d.Kill()
	d.data = t.TempDir()
	d.start()
	c.check()
}

func TestTheRetryWindowIsGivenUpLast(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {resolve: {auto: false}}\nretry_window: 1h"))
	d.changeStream("EMBEDD_EVENTS", func(c *jetstream.StreamConfig) { c.MaxMsgs = 40 })
	c := &tally{deployment: d}
	d.awaitRefusal(c, "max_msgs")
	d.awaitNotice("a retry may count twice")
	c.check()
}

func TestOldBodiesMakeWayInAFullBucketOfSnapshots(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {keep: 1, resolve: {auto: false}}"))
	d.solve(d.send("default", mesh(0, 300)...))
	one := must(d.js.Stream(t.Context(), "OBJ_embedd-snapshots")).CachedInfo().State.Bytes
	d.changeStream("OBJ_embedd-snapshots", func(c *jetstream.StreamConfig) { c.MaxBytes = 3 * int64(one) })
	for k := range 10 {
		sent := d.send("default", edge(k, 299-k))
		eventually(t, "a re-solve succeeds", func() bool {
			_, err := d.Solve(t.Context(), api.SolveRequest{Request: sent, Wait: true})
			if err != nil && !strings.Contains(err.Error(), "raise its max_bytes") {
				t.Fatal(err)
			}
			return err == nil
		})
	}
}

func TestAnAccountWithoutRoomForALeaseIsFreed(t *testing.T) {
	t.Parallel()
	d := serve(t, smallServer(t, limitedAccount), config(t, quickRoom))
	c := &tally{deployment: d}
	c.addAll(20, 100<<10)
	d.status(api.Request{MinSeq: d.log().State.LastSeq})
	check(t, d.Stop())
	for _, name := range []string{"OBJ_embedd-work", "KV_embedd-team"} { // the ballast, and entries that would expire
		check(t, must(d.js.Stream(t.Context(), name)).Purge(t.Context()))
	}
	must(d.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "OTHER", Subjects: []string{"other"}}))
	d.fillAccount(200<<10, 10<<10, 100, 0)
	d.start()
	c.check()
	d.awaitNotice("")
	if log := d.Log(); !strings.Contains(log, "cannot be rebuilt") || strings.Contains(log, "no longer leading") {
		t.Error("the log should tell what was given up, and of no lost lease")
	}
}
