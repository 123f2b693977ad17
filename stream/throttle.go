package stream

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
)

// throttler slows down producers that wait for no acknowledgement.
//
// NATS has one way to do that: it pauses a client that publishes to a subscriber whose buffer is over
// three quarters full, which leaves that client about 6 MB a second. But it cuts off a subscriber
// whose buffer overflows, and what is in it is lost. So the intake always reads at once, and a second
// subscriber, which reads nothing and needs nothing, is the slow one.
type throttler struct {
	server  *server.Server
	ctx     context.Context //nolint:containedctx // it lives as long as the server
	stop    context.CancelFunc
	running sync.WaitGroup
}

func newThrottler(s *server.Server) *throttler {
	t := &throttler{server: s}
	t.ctx, t.stop = context.WithCancel(context.Background())
	return t
}

// Throttle slows down the entrance's publishes to some spaces, for as long as there are any.
func (e *Entrance) Throttle(spaces func() []string) {
	if t := e.throttler; e.throttling.CompareAndSwap(false, true) {
		t.running.Go(func() {
			defer e.throttling.Store(false)
			for len(spaces()) > 0 && wait.Pause(t.ctx, time.Millisecond) {
				t.subscribeSlowly(e, spaces)
			}
		})
	}
}

// subscribeSlowly returns when there are no more spaces, or the server has cut the subscriber off.
// It speaks the protocol itself, since a client library would read.
func (t *throttler) subscribeSlowly(e *Entrance, spaces func() []string) {
	conn, err := t.server.InProcessConn()
	if err != nil {
		return // the server is stopping
	}
	defer conn.Close()
	defer context.AfterFunc(t.ctx, func() { conn.Close() })()
	if _, err := bufio.NewReader(conn).ReadString('\n'); err != nil { // the server's greeting
		return
	}
	const ownSubject, piece = ownInbox + ".throttle", 1 << 20
	out := bufio.NewWriter(conn)
	fmt.Fprintf(out, "CONNECT {\"verbose\":false,\"echo\":true,\"headers\":true,\"auth_token\":%q}\r\nSUB %s 0\r\n", e.secret, ownSubject)
	filler := make([]byte, piece)
	for range server.MAX_PENDING_SIZE * 3 / 4 / piece {
		fmt.Fprintf(out, "PUB %s %d\r\n%s\r\n", ownSubject, piece, filler)
	}
	for k, space := range spaces() {
		fmt.Fprintf(out, "SUB %s %d\r\n", e.bus.prefix.Subject(names.Events, space), k+1)
	}
	for out.Flush() == nil && len(spaces()) > 0 && wait.Pause(t.ctx, 5*time.Millisecond) {
		_, _ = io.WriteString(out, "PONG\r\n") // the flush fails once the connection is closed
	}
}

// release ends all throttling for good.
func (t *throttler) release() {
	t.stop()
	t.running.Wait()
}
