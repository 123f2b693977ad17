package stream

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/health"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// rig is a NATS server with a config of its own, and a deployment with the prefix t.
type rig struct {
	*Bus
	t       *testing.T
	options *server.Options
	server  *server.Server
	conn    *nats.Conn
	board   *health.Board
	id      string
}

// newServer takes the lines for the server's jetstream block, and those for the account's.
func newServer(t *testing.T, serverLines, accountLines string) *rig {
	path := filepath.Join(t.TempDir(), "nats.conf")
	text := fmt.Sprintf(`listen: "127.0.0.1:-1"
		max_payload: 8MB
		jetstream { store_dir: %q, %s }
		accounts { A { users: [{user: a, password: a}], jetstream { max_mem: -1, %s } } }
		no_auth_user: a`, t.TempDir(), serverLines, accountLines)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	r := &rig{t: t, options: must(server.ProcessConfigFile(path)), board: health.NewBoard(zerolog.Nop())}
	r.options.NoSigs = true
	r.start()
	t.Cleanup(r.stop)
	r.conn = must(nats.Connect(r.server.ClientURL(), nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond)))
	t.Cleanup(r.conn.Close)
	return r
}

func newRig(t *testing.T, serverLines, accountLines string) *rig {
	r := newServer(t, serverLines, accountLines)
	r.open()
	return r
}

func (r *rig) open() {
	r.Bus = must(Open(r.t.Context(), r.conn, Options{Prefix: "t", Health: r.board}))
	r.id = must(r.Log(r.t.Context())).ID
}

func (r *rig) start() {
	r.server = must(server.NewServer(r.options.Clone()))
	r.server.Start()
	eventually(r.t, "NATS is up", func() bool { return r.server.ReadyForConnections(time.Second) })
	r.options.Port = r.server.Addr().(*net.TCPAddr).Port
}

func (r *rig) stop() {
	r.server.Shutdown()
	r.server.WaitForShutdown()
}

func (r *rig) stream() jetstream.Stream { return must(r.events(r.t.Context())) }

func (r *rig) reconfigure(change func(*jetstream.StreamConfig)) {
	config := r.stream().CachedInfo().Config
	change(&config)
	must(r.js.UpdateStream(r.t.Context(), config))
}

func (r *rig) add(space, text string) uint64 {
	return must(r.Append(r.t.Context(), space, "", []byte(text)))
}

// follow runs Follow from the log's start. stop returns its error.
func (r *rig) follow() (entries <-chan Entry, stop func() error) {
	ctx, cancel := context.WithCancel(r.t.Context())
	delivered, ended := make(chan Entry, 1000), make(chan error, 1)
	go func() {
		ended <- r.Follow(ctx, Cursor{Log: r.id}, func(e Entry) { delivered <- e })
		close(delivered)
	}()
	return delivered, func() error {
		cancel()
		return <-ended
	}
}

// expect fails unless the next entry is the given one.
func (r *rig) expect(entries <-chan Entry, seq uint64, text string) {
	r.t.Helper()
	select {
	case e := <-entries:
		if e.Seq != seq || string(e.Data) != text {
			r.t.Fatalf("want %.20q at %d; got %.20q at %d", text, seq, e.Data, e.Seq)
		}
	case <-time.After(30 * time.Second):
		r.t.Fatalf("the message %d did not come; the board says: %v", seq, r.board.Stalled())
	}
}

func (r *rig) awaitProblem(text string) {
	r.t.Helper()
	eventually(r.t, "the board names "+text, func() bool { return strings.Contains(fmt.Sprint(r.board.Stalled()), text) })
}

func (r *rig) awaitConsumers(count int) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint("there are ", count, " consumers"), func() bool { return r.stream().CachedInfo().State.Consumers == count })
}
