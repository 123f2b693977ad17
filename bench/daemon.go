package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
	"github.com/embedd/embedd/stream"
)

// daemon is the built binary, serving with its defaults.
type daemon struct {
	*testbed.Daemon
	b      *bench
	data   string
	nc     *nats.Conn
	js     jetstream.JetStream
	client *client.Client
	spaces int
	args   []string
}

// serve starts a daemon on a new data folder. Defer its close.
func (b *bench) serve(args ...string) *daemon {
	d := &daemon{b: b, args: args, data: must(os.MkdirTemp(b.folder, "data-"))}
	d.start()
	return d
}

// config returns the flag for a config file with some text.
func (b *bench) config(text string) string {
	file := must(os.CreateTemp(b.folder, "config-"))
	must(file.WriteString(text))
	check(file.Close())
	return "--config=" + file.Name()
}

// get starts an HTTP request. Close its body.
func (d *daemon) get(path string) *http.Response {
	return must(http.DefaultClient.Do(must(http.NewRequestWithContext(d.b.ctx, http.MethodGet, d.HTTP+path, nil))))
}

// drain makes an HTTP request, and returns its status and the start of its body.
func (d *daemon) drain(path string) (status int, start string) {
	response := d.get(path)
	defer response.Body.Close()
	head := must(io.ReadAll(io.LimitReader(response.Body, 500)))
	must(io.Copy(io.Discard, response.Body))
	return response.StatusCode, string(head)
}

// start runs the binary, also again after it has ended.
func (d *daemon) start() {
	d.nc.Close() // which nil allows
	d.Daemon = must(testbed.Serve(d.b.ctx, d.b.binary, d.data, d.args...))
	d.nc = must(nats.Connect(d.NATS))
	d.js, d.client = must(jetstream.New(d.nc)), must(client.New(d.nc, client.Options{}))
}

// bareServer starts a NATS server without a daemon, and connects to it.
func (b *bench) bareServer() (url string, js jetstream.JetStream, stop func()) {
	server := must(stream.StartServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: must(os.MkdirTemp(b.folder, "nats-")), Log: zerolog.Nop()}))
	nc := must(nats.Connect(server.URL()))
	return server.URL(), must(jetstream.New(nc, jetstream.WithPublishAsyncMaxPending(256))), func() {
		nc.Close()
		server.Stop()
	}
}

func (d *daemon) close() {
	d.nc.Close()
	d.Kill()
	check(os.RemoveAll(d.data))
}

func (d *daemon) memory(key string) megabytes { return memory(d.Process.Process.Pid, key) }

// metric returns one of the daemon's own figures.
func (d *daemon) metric(name string) (value float64) {
	response := d.get("/metrics")
	defer response.Body.Close()
	_, rest, _ := strings.Cut(string(must(io.ReadAll(response.Body))), "\n"+name)
	must(fmt.Sscan(rest, &value))
	return value
}

// space is a space of a daemon. Its queries see all that was sent to it.
type space struct {
	client.Space
	b     *bench
	name  string
	after api.Request
}

// manual is the setting under which a benchmark decides when to re-solve.
var manual = []any{"resolve.auto", false}

// space starts a new space, with settings given as keys and values by turns.
func (d *daemon) space(settings ...any) *space {
	d.spaces++
	s := &space{b: d.b, name: fmt.Sprint("space", d.spaces), after: api.Request{TimeoutMS: time.Hour.Milliseconds()}}
	s.Space = d.client.Space(s.name)
	e := api.Event{Op: api.OpConfigure, Settings: map[string]any{"keep": nil}}
	for pair := range slices.Chunk(settings, 2) {
		e.Settings[fmt.Sprint(pair[0])] = pair[1]
	}
	s.send(e)
	return s
}

// send publishes events in messages of 500.
func (s *space) send(events ...api.Event) {
	for message := range slices.Chunk(events, 500) {
		s.after.MinSeq = must(s.Publish(s.b.ctx, message...))
	}
}

func (s *space) status() *api.StatusReply {
	return must(s.Status(s.b.ctx, api.StatusRequest{Request: s.after}))
}

func (s *space) solve() api.Snapshot {
	return *must(s.Solve(s.b.ctx, api.SolveRequest{Request: s.after, Wait: true})).Snapshot
}

// nodes returns the live nodes, in the order of a set's. Those that are missing are zero.
func (s *space) nodes(set *testbed.Set) []api.Node {
	nodes := make([]api.Node, set.Graph.Nodes())
	for n, err := range s.AllNodes(s.b.ctx, api.ListRequest{Request: s.after, Limit: api.MaxPage}) {
		check(err)
		slot, _ := set.Graph.Find(n.ID)
		nodes[slot] = n
	}
	return nodes
}

// coords returns their coordinates.
func (s *space) coords(set *testbed.Set) []float32 {
	x := make([]float32, 2*set.Graph.Nodes())
	for slot, n := range s.nodes(set) {
		copy(points.Row(x, 2, slot), n.Coords)
	}
	return x
}

func edge(a, b any) api.Event {
	return api.Event{Op: api.OpEdge, Source: fmt.Sprint(a), Target: fmt.Sprint(b)}
}

// preserve returns the setting that a set is judged under: a labelled one keeps
// neighbours, and the others distances.
func preserve(set *testbed.Set) string {
	if set.Labels != nil {
		return api.Neighbors
	}
	return api.Distances
}

// score returns the label accuracy or the stress of a map.
func (b *bench) score(set *testbed.Set, x []float32) float64 {
	if set.Labels != nil {
		return quality.LabelAccuracy(b.ctx, x, 2, set.Labels)
	}
	return quality.Stress(b.ctx, set.Frozen, x, 2)
}

// save writes a map to the folder of -maps, if there is one.
func (b *bench) save(name string, set *testbed.Set, x []float32) {
	if b.maps == "" {
		return
	}
	file := []byte("id,x,y,label\n")
	for slot := range int32(len(x) / 2) {
		label := ""
		if set.Labels != nil {
			label = set.Labels[slot]
		}
		file = fmt.Appendf(file, "%s,%v,%v,%s\n", set.Graph.ID(slot), x[2*slot], x[2*slot+1], label)
	}
	check(os.WriteFile(filepath.Join(b.maps, set.Name+"-"+name+".csv"), file, 0o600))
}
