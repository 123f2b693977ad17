//go:build unix

package e2e

import (
	"context"
	"flag"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/stream"
)

var rounds = flag.Int("rounds", 0, "run TestACluster this many times over, and hold each takeover to its bound; it needs an idle machine")

// A leader is replaced once its lease has expired. After a NATS server's death, an election takes
// NATS up to 9 s, and a split vote needs a second one.
const (
	afterLeader = 10 * time.Second
	afterServer = 2*9*time.Second + stream.LeaseTime + 3*time.Second
)

// cluster is three NATS servers with daemons and workers.
type cluster struct {
	t       *testing.T
	server  string // the binary
	configs []string
	servers []*exec.Cmd
	url     string
	daemons map[string]*deployment
	workers map[string]*testbed.Daemon
}

func newCluster(t *testing.T) *cluster {
	c := &cluster{t: t, server: must(testbed.BuildNATS(t.Context(), t.TempDir())), servers: make([]*exec.Cmd, 3), daemons: map[string]*deployment{}, workers: map[string]*testbed.Daemon{}}
	var clients, routes []string
	for range c.servers {
		clients, routes = append(clients, must(testbed.FreeAddress(t.Context()))), append(routes, must(testbed.FreeAddress(t.Context())))
	}
	for k := range c.servers {
		c.configs = append(c.configs, tempFile(t, "nats.conf", fmt.Sprintf("server_name: s%d\nlisten: %q\njetstream {store_dir: %q}\ncluster {name: test, listen: %q, routes: ['nats://%s']}",
			k, clients[k], t.TempDir(), routes[k], strings.Join(routes, "', 'nats://"))))
		c.startServer(k)
	}
	c.url = "nats://" + strings.Join(clients, ",nats://")
	return c
}

func (c *cluster) startServer(k int) {
	server := exec.CommandContext(c.t.Context(), c.server, "-c", c.configs[k])
	check(c.t, server.Start())
	c.servers[k] = server
	c.t.Cleanup(func() { _ = server.Wait() })
}

func (c *cluster) addDaemon(name string) *deployment {
	d := serve(c.t, "--nats", c.url, "--replicas", "3", "--name", name,
		config(c.t, "defaults: {resolve: {every: 300ms}}\nspaces: {slow: {dim: 64, attractive: {name: log1p, exponent: 1.5}, resolve: {auto: false}}, sourced: {resolve: {auto: false}}}\ncheckpoint: {every: 3s}\nretry_window: 40s"+ledgerSource))
	c.daemons[name] = d
	return d
}

func (c *cluster) addWorker(name string) {
	worker := must(testbed.Start(exec.CommandContext(c.t.Context(), binary, "worker", "--nats", c.url, "--name", name)))
	c.workers[name] = worker
	c.t.Cleanup(func() {
		if worker.Kill(); strings.Contains(worker.Log(), "DATA RACE") || c.t.Failed() {
			c.t.Errorf("the end of the worker's log:\n%s", worker.Log()[max(0, len(worker.Log())-10_000):])
		}
	})
}

// other returns a daemon that is not the named one.
func (c *cluster) other(name string) *deployment {
	for own, d := range c.daemons {
		if own != name {
			return d
		}
	}
	return nil
}

func (d *deployment) statusOf(space string) api.StatusReply {
	_, body := d.fetch("GET", "/v1/spaces/"+space+"/status", "")
	return decode[api.StatusReply](body)
}

// leader returns its name, once all daemons agree on it, and on who is there.
func (c *cluster) leader() (name string) {
	eventually(c.t, "all agree on the leader", func() bool {
		name = c.other("").statusOf("default").Leader
		for _, d := range c.daemons {
			status := d.statusOf("default")
			idle := func(m api.Member) bool { return !m.Serving && m.Role != api.RoleWorker }
			if status.Leader != name || len(status.Members) != len(c.daemons)+len(c.workers) || slices.ContainsFunc(status.Members, idle) {
				return false
			}
		}
		return name != ""
	})
	return name
}

// recovers has a daemon ask for a snapshot right after a fault, and waits for its announcement.
func (c *cluster) recovers(fault string, bound time.Duration, d *deployment, announced *atomic.Uint64) {
	started := time.Now()
	status, body := d.fetch("POST", "/v1/spaces/default/solve", `{"wait":true,"timeout_ms":60000}`)
	if status != 200 {
		c.t.Fatalf("after %s: %s", fault, body)
	}
	e := decode[api.SolveReply](body).Snapshot
	began := e.Time.Sub(started) - time.Duration(e.DurationMS)*time.Millisecond
	eventually(c.t, "it is announced", func() bool { return announced.Load() >= e.Version })
	c.t.Logf("after %s, the next re-solve began in %.1f s, and was announced in %.1f s", fault, began.Seconds(), time.Since(started).Seconds())
	if *rounds > 0 && began > bound {
		c.t.Error("that is too late")
	}
}

// read asks whichever daemon answers for what the writer has just had acknowledged.
func (c *cluster) read(l *ledger) (stop func()) {
	_, _, space := connect(c.t, c.url, persistent...)
	ctx, cancel := context.WithCancel(c.t.Context())
	var reader sync.WaitGroup
	reader.Go(func() {
		answers, failures := 0, 0
		for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			seq := l.last.Load()
			sum, known := l.sums.Load(seq)
			reply, err := space.Edges(ctx, api.EdgesRequest{Request: api.Request{MinSeq: seq}, ID: "all"})
			if err != nil {
				failures++
			} else if answers++; known && (reply.Seq < seq || reply.Edges[0].Weight < sum.(float64)) {
				c.t.Errorf("asked for seq %d, with the weight %v, and got %+v", seq, sum, reply)
			}
		}
		if c.t.Logf("the reader got %d answers, and %d errors", answers, failures); answers < 10*failures {
			c.t.Error("that is too many")
		}
	})
	stop = func() { cancel(); reader.Wait() }
	c.t.Cleanup(stop)
	return stop
}

// listen keeps the last version that was announced for the space default.
func (c *cluster) listen() *atomic.Uint64 {
	nc, _, _ := connect(c.t, c.url, persistent...)
	announced, messages := new(atomic.Uint64), must(nc.SubscribeSync("embedd.snapshots.default"))
	go func() {
		for m, err := messages.NextMsgWithContext(c.t.Context()); err == nil; m, err = messages.NextMsgWithContext(c.t.Context()) {
			announced.Store(max(announced.Load(), decode[api.Snapshot](string(m.Data)).Version))
		}
	}()
	return announced
}

// killAWorkerInMidSolve tries again if the worker was done before the signal came, as on a busy machine,
// or if a new leader solved by itself.
func (c *cluster) killAWorkerInMidSolve(replacement string) {
	for try := range 4 {
		tookOver := c.killASolvingWorker()
		if len(c.workers) < 2 {
			c.addWorker(fmt.Sprint(replacement, "-", try))
		}
		if tookOver {
			return
		}
	}
	c.t.Fatal("no worker took a solve over")
}

// killASolvingWorker reports whether the other worker then made the snapshot.
func (c *cluster) killASolvingWorker() (tookOver bool) {
	d := c.other("")
	d.fetch("POST", "/v1/spaces/slow/events?wait=true", strings.Join(mesh(0, 1000), "\n"))
	before := d.statusOf("slow").Version
	d.fetch("POST", "/v1/spaces/slow/solve", `{"fresh":true}`)
	var victim string
	eventually(c.t, "a worker is in mid-solve, or the leader has solved it", func() bool {
		solving := c.daemons[c.leader()].statusOf("slow").Solving
		if solving != nil && solving.Worker != "" {
			victim = solving.Worker
		}
		return victim != "" || d.statusOf("slow").Version > before
	})
	if victim == "" {
		return false
	}
	c.workers[victim].Kill()
	delete(c.workers, victim)
	eventually(c.t, "it is solved", func() bool { return d.statusOf("slow").Version == before+1 })
	for _, w := range c.workers {
		eventually(c.t, "the worker has logged how its job ended", func() bool {
			log := w.Log()
			last, _, _ := strings.Cut(log[max(0, strings.LastIndex(log, `"space":"slow"`)):], "\n")
			return !strings.Contains(last, `"message":"solving"`)
		})
		tookOver = strings.Contains(w.Log(), fmt.Sprintf(`"space":"slow","attempt":2,"version":%d`, before+1))
	}
	return tookOver
}

func TestACluster(t *testing.T) {
	if testing.Short() && *rounds == 0 {
		t.Skip("it takes a minute")
	}
	t.Parallel()
	c := newCluster(t)
	_, own, _ := connect(t, c.url, persistent...)
	eventually(t, "the user's stream is there", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := own.CreateStream(ctx, jetstream.StreamConfig{Name: "TILL", Subjects: []string{"till.>"}, Replicas: 3})
		return err == nil
	})
	sourced := startSourceLedger(t, c.url, *seed, "till.opened")
	for _, name := range []string{"a", "b", "c"} {
		c.addDaemon(name)
	}
	c.addWorker("v")
	c.addWorker("w")
	l, announced := startLedger(t, c.url, *seed), c.listen()
	eventually(t, "there is load", func() bool { _, known := l.sums.Load(l.last.Load()); return known })
	stopReading := c.read(l)
	for round := range max(1, *rounds) {
		name := c.leader()
		c.daemons[name].Kill()
		c.recovers("the leader was killed", afterLeader, c.other(name), announced)
		c.daemons[name].start()

		name = c.leader()
		check(t, c.daemons[name].Process.Process.Signal(syscall.SIGSTOP))
		c.recovers("the leader was paused", afterLeader, c.other(name), announced)
		check(t, c.daemons[name].Process.Process.Signal(syscall.SIGCONT))
		if next := c.leader(); next == name {
			t.Error("the deposed leader leads again")
		}

		c.killAWorkerInMidSolve(fmt.Sprint("x", round))

		_, js, _ := connect(t, c.url)
		lease := must(js.Stream(t.Context(), "KV_embedd-team")).CachedInfo().Cluster.Leader
		check(t, c.servers[lease[1]-'0'].Process.Kill())
		c.recovers("the NATS server with the lease was killed", afterServer, c.other(""), announced)
		c.startServer(int(lease[1] - '0'))

		if d := c.addDaemon(fmt.Sprint("new", round)); !strings.Contains(d.Log(), "from a checkpoint") {
			t.Error("the new daemon replayed the whole log")
		}
		if round > 0 {
			check(t, c.daemons[fmt.Sprint("new", round-1)].Stop())
			delete(c.daemons, fmt.Sprint("new", round-1))
		}
	}
	d := c.daemons[c.leader()]
	d.fetch("POST", "/v1/spaces/default/events?wait=true", `{"op":"configure","settings":{"resolve.auto":false}}`)
	d.fetch("POST", "/v1/spaces/default/solve", `{"wait":true}`)
	sourced.audit(d)
	from := l.last.Load()
	eventually(t, "some nodes are only placed", func() bool { return l.last.Load() > from+150 })
	l.stop()
	stopReading()
	for _, query := range []string{"default/list?", "default/edges?all=true&", "default/snapshots?", "slow/list?limit=9&", "sourced/edges?all=true&"} {
		path := fmt.Sprint("/v1/spaces/", query, "min_seq=", l.last.Load())
		status, want := d.fetch("GET", path, "")
		for name, other := range c.daemons {
			if _, got := other.fetch("GET", path, ""); got != want || status != 200 {
				t.Errorf("%s: %s has\n%.300s\nand the leader\n%.300s", path, name, got, want)
			}
		}
	}
	d.nc, d.js, d.Space = connect(t, c.url)
	l.audit(d)
}

func TestTheLeaderSolvesWhenItsOnlyWorkerDies(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	c := &cluster{t: t, url: d.NATS, workers: map[string]*testbed.Daemon{}}
	c.addWorker("w")
	sent := d.send("default", mesh(0, 30)...)
	eventually(t, "it is a member", func() bool { return len(d.status(sent).Members) == 2 })
	d.cli("", "status").expect(t, 0, "w: worker", ": leader, at seq")
	d.solve(sent)
	eventually(t, "the worker has solved", func() bool { return strings.Contains(c.workers["w"].Log(), `"solved"`) })
	if c.workers["w"].Kill(); d.solve(d.send("default", mesh(30, 40)...)).Version != 2 {
		t.Error("the versions are not consecutive")
	}
}
