package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// configuredServer starts a NATS server with some lines of config.
func configuredServer(t *testing.T, lines string, args ...any) *server.Server {
	options := must(server.ProcessConfigFile(tempFile(t, "nats.conf", "listen: '127.0.0.1:-1'\n"+fmt.Sprintf(lines, args...))))
	options.NoSigs = true
	s := must(server.NewServer(options))
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	s.Start()
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	return s
}

func startWorker(t *testing.T, args ...string) *testbed.Daemon {
	worker := must(testbed.Start(exec.CommandContext(t.Context(), binary, append([]string{"worker"}, args...)...)))
	t.Cleanup(worker.Kill)
	return worker
}

func TestADeploymentOnManagedNATSBehindALeafNode(t *testing.T) {
	t.Parallel()
	leafAddress := must(testbed.FreeAddress(t.Context()))
	hub := configuredServer(t, `jetstream {store_dir: %q, domain: hub, limits {max_request_batch: 2}}
		accounts {A {users: [{user: a, password: a}], jetstream {max_bytes_required: true, max_file: 100MB, max_consumers: 4}}}
		leafnodes {listen: %q}`, t.TempDir(), leafAddress)
	leaf := configuredServer(t, `leafnodes {remotes: [{url: "nats://a:a@%s"}]}`, leafAddress)
	eventually(t, "the leaf node is connected", func() bool { return hub.NumLeafNodes() == 1 })
	url := "--nats=" + leaf.ClientURL()
	run(t, "", "serve", "--http", "off", url, "--nats-domain", "hub").expect(t, 1, "nats_max_bytes")
	d := serve(t, url, "--nats-domain", "hub", config(t, "nats_max_bytes: 100MB\ndefaults: {resolve: {auto: false}}"))
	startWorker(t, url, "--nats-domain", "hub")

	c := must(client.New(d.nc, client.Options{Domain: "hub"}))
	watcher := must(c.Space("default").WatchSnapshots(t.Context(), client.WatchOptions{}))
	defer watcher.Stop()
	must(d.js.PublishMsg(t.Context(), &nats.Msg{Subject: "embedd.snapshots.default", Header: nats.Header{"Status": {"404"}}}))
	must(d.js.PublishMsg(t.Context(), &nats.Msg{Subject: "embedd.events.default", Header: nats.Header{"Status": {"404"}}}))
	d.cli("x,y\ny,z\n", "load", "-", "--nats-domain", "hub").expect(t, 0, "3 nodes")
	d.solve(api.Request{})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	snapshot := must(watcher.Next(ctx))
	if file := must(c.Object(ctx, snapshot.Objects[0])); !bytes.HasPrefix(file, []byte("PAR1")) {
		t.Errorf("the snapshot's file starts with %.10q", file)
	}
}

// relay passes connections on to a server, unless it is told to misbehave.
type relay struct {
	address  string
	hangUp   atomic.Bool  // close each new connection at once
	loseAck  atomic.Bool  // drop the next acknowledgement of a stream
	arrivals atomic.Int32 // connections so far

	mu      sync.Mutex
	clients []net.Conn
}

func newRelay(t *testing.T, to string) *relay {
	listener := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	r := &relay{address: listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			r.arrivals.Add(1)
			go r.pass(t.Context(), near, to)
		}
	}()
	return r
}

func (r *relay) pass(ctx context.Context, near net.Conn, to string) {
	defer near.Close()
	if r.hangUp.Load() {
		return
	}
	far, err := new(net.Dialer).DialContext(ctx, "tcp", to)
	if err != nil {
		return
	}
	r.mu.Lock()
	r.clients = append(r.clients, near)
	r.mu.Unlock()
	go func() {
		_, _ = io.Copy(far, near) // until either side closes
		far.Close()
	}()
	for buffer := make([]byte, 1<<16); ; {
		n, err := far.Read(buffer)
		if err != nil {
			return
		}
		if isAck := bytes.Contains(buffer[:n], []byte(`"stream":`)); !isAck || !r.loseAck.Swap(false) {
			_, _ = near.Write(buffer[:n]) // the copy above notices a closed client
		}
	}
}

// say sends a line to all clients, as if from the server.
func (r *relay) say(line string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, near := range r.clients {
		_, _ = io.WriteString(near, line+"\r\n") // some have left
	}
}

func TestAnyFailureToConnectIsWaitedOut(t *testing.T) {
	t.Parallel()
	r := newRelay(t, newOutside(t).start().address)
	r.hangUp.Store(true)
	go func() {
		for r.arrivals.Load() < 7 && t.Context().Err() == nil { // by then the failure has been logged
			time.Sleep(20 * time.Millisecond)
		}
		r.hangUp.Store(false)
	}()
	d := serve(t, "--nats=nats://"+r.address)
	if log := d.Log(); !strings.Contains(log, "connecting to NATS fails") || !strings.Contains(log, "EOF") {
		t.Error("the daemon did not say what it waited for")
	}
}

func TestAConnectionThatIsClosedForGoodIsReplaced(t *testing.T) {
	t.Parallel()
	direct := newOutside(t).start().address
	r := newRelay(t, direct)
	d := serve(t, "--nats=nats://"+r.address, manual(t))
	worker := startWorker(t, "--nats=nats://"+r.address)
	r.say("-ERR 'Something New'")
	for _, process := range []*testbed.Daemon{d.Daemon, worker} {
		eventually(t, "the process has said why, and is ready again", func() bool {
			return strings.Contains(process.Log(), "Something New") && strings.Count(process.Log(), `"message":"ready"`) > 1
		})
	}
	d.nc, d.js, d.Space = connect(t, direct)
	if status := d.status(d.send("default", edge(1, 2))); status.Nodes != 2 {
		t.Errorf("got %+v", status)
	}
}

func TestTheClientRetriesOnlyWithinTheRetryWindow(t *testing.T) {
	t.Parallel()
	for window, retried := range map[string]bool{"1s": false, "2m": true} {
		t.Run(window, func(t *testing.T) {
			t.Parallel()
			d := &deployment{t: t, data: t.TempDir(), options: []nats.Option{nats.Token("admin")}}
			d.args = []string{config(t, "tokens: {admin: admin, write: write}\ndefaults: {resolve: {auto: false}}\nretry_window: "+window)}
			d.start()
			r := newRelay(t, strings.TrimPrefix(d.NATS, "nats://"))
			_, _, producer := connect(t, r.address, nats.Token("write"))
			r.loseAck.Store(true)
			_, err := producer.Publish(t.Context(), api.Event{Op: api.OpEdge, Source: "a", Target: "b"})
			gaveUp := errors.Is(err, api.Unavailable) && strings.Contains(err.Error(), "retry_window of 1s")
			if retried && err != nil || !retried && !gaveUp {
				t.Errorf("got %v", err)
			}
			const subject = "embedd.events.default"
			info := must(must(d.js.Stream(t.Context(), "EMBEDD_EVENTS")).Info(t.Context(), jetstream.WithSubjectFilter(subject)))
			if count := info.State.Subjects[subject]; count != 1 {
				t.Errorf("the event was stored %d times", count)
			}
		})
	}
}

func TestAnIdempotencyKeyStandsForOneBodyInOneSpace(t *testing.T) {
	t.Parallel()
	d := serve(t, "--nats="+configuredServer(t, "max_payload: 16KB\njetstream {store_dir: %q}", t.TempDir()).ClientURL(), manual(t))
	post := func(space, key string, events []string) (int, string) {
		return d.fetch("POST", "/v1/spaces/"+space+"/events", strings.Join(events, "\n"), "Idempotency-Key", key)
	}
	last := func() uint64 { return must(d.js.Stream(t.Context(), "EMBEDD_EVENTS")).CachedInfo().State.LastSeq }
	for key, events := range map[string][]string{"one message": mesh(0, 5), "several messages": mesh(0, 600)} {
		status, first := post("a", key, events)
		end := last()
		if _, again := post("a", key, events); status != http.StatusOK || again != first {
			t.Errorf("%s: a retry gives %s after %s", key, again, first)
		}
		shorter := events[: len(events)-1 : len(events)-1]
		for _, other := range [][]string{shorter, append(shorter, edge("x", "y")), mesh(0, 1200), {edge("x", "y")}} {
			if status, body := post("a", key, other); status != http.StatusBadRequest || !strings.Contains(body, "Idempotency-Key") {
				t.Errorf("%s: another body gives %d: %s", key, status, body)
			}
		}
		if seq := must(must(d.js.Stream(t.Context(), "EMBEDD_EVENTS")).GetLastMsgForSubject(t.Context(), "embedd.events.a")).Sequence; seq > end {
			t.Errorf("%s: something was stored at %d", key, seq)
		}
		if status, body := post("b", key, events); status != http.StatusOK || decode[api.PublishReply](body).Seq <= end {
			t.Errorf("%s: another space gives %d: %s", key, status, body)
		}
	}
}

func TestAStoreIsNotRebuiltFromALogThatLostItsEnd(t *testing.T) {
	t.Parallel()
	d := serve(t, "--nats-listen=127.0.0.1:0", manual(t))
	d.send("default", edge("a", "b"))
	lost := d.send("default", edge("a", "lost"))
	check(t, d.Stop())
	block := filepath.Join(d.data, "nats", "jetstream", "$G", "streams", "EMBEDD_EVENTS", "msgs", "1.blk")
	check(t, os.Truncate(block, int64(bytes.Index(must(os.ReadFile(block)), []byte(`"lost"`)))))
	check(t, os.RemoveAll(filepath.Join(d.data, "store")))
	for range 2 {
		d.refusesToStart(fmt.Sprint("messages ", lost.MinSeq, " to "), "--accept-loss")
	}
	d.args = append(d.args, "--accept-loss")
	d.start()
	d.status(d.send("default", edge("a", "new")))
	d.args = d.args[:len(d.args)-1]
	d.crash()
	if status := d.status(d.send("default", "[]")); status.Nodes != 3 {
		t.Errorf("got %+v", status)
	}
}

func TestAWatcherGoesOnAfterARestartAndEndsWhenStopped(t *testing.T) {
	t.Parallel()
	broker := newOutside(t).start()
	d := serve(t, broker.flag(), manual(t))
	c := must(client.Connect(broker.address, client.Options{}))
	defer c.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	watcher := must(c.Space("default").WatchSnapshots(ctx, client.WatchOptions{}))
	first := d.solve(d.send("default", mesh(0, 20)...))
	if seen := must(watcher.Next(ctx)); seen.Version != first.Version {
		t.Errorf("got %+v", seen)
	}
	broker.Stop()
	broker.start()
	eventually(t, "the daemon is back", func() bool { return d.cli("", "status").status == 0 })
	d.nc, d.js, d.Space = connect(t, broker.address)
	second := d.solve(d.send("default", edge(0, "new")))
	if seen := must(watcher.Next(ctx)); seen.Version != second.Version {
		t.Errorf("got %+v", seen)
	}
	time.AfterFunc(50*time.Millisecond, watcher.Stop)
	if _, err := watcher.Next(ctx); !errors.Is(err, jetstream.ErrMsgIteratorClosed) {
		t.Errorf("a stopped watcher gives %v", err)
	}
}
