package stream

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/embedd/embedd/internal/base/wait"
)

// brakeFrom is the weight of waiting plain publishes from which their producers are slowed down.
const brakeFrom = 32 << 20

// brakes slow down producers that wait for no acknowledgement.
//
// NATS has one way to do that: it pauses a client that publishes to a subscriber whose buffer is over
// three quarters full, which leaves that client about 6 MB a second. But it cuts off a subscriber
// whose buffer overflows, and what is in it is lost. So the intake always reads at once, and a second
// subscriber, which reads nothing and needs nothing, is the slow one.
type brakes struct {
	server  *server.Server
	ctx     context.Context //nolint:containedctx // it lives as long as the server
	stop    context.CancelFunc
	running sync.WaitGroup
}

func newBrakes(s *server.Server) *brakes {
	b := &brakes{server: s}
	b.ctx, b.stop = context.WithCancel(context.Background())
	return b
}

// apply slows down an entrance's publishes on some subjects, for as long as there are any.
func (b *brakes) apply(e *entrance, subjects func() []string) {
	if e.braking.CompareAndSwap(false, true) {
		b.running.Go(func() {
			defer e.braking.Store(false)
			for len(subjects()) > 0 && wait.Pause(b.ctx, time.Millisecond) {
				b.subscribeSlowly(e.secret, subjects)
			}
		})
	}
}

// subscribeSlowly returns when there are no more subjects, or the server has cut the subscriber off.
// It speaks the protocol itself, since a client library would read.
func (b *brakes) subscribeSlowly(secret string, subjects func() []string) {
	conn, err := b.server.InProcessConn()
	if err != nil {
		return // the server is stopping
	}
	defer conn.Close()
	defer context.AfterFunc(b.ctx, func() { conn.Close() })()
	if _, err := bufio.NewReader(conn).ReadString('\n'); err != nil { // the server's greeting
		return
	}
	const ownSubject, piece = ownInbox + ".brake", 1 << 20
	out := bufio.NewWriter(conn)
	fmt.Fprintf(out, "CONNECT {\"verbose\":false,\"echo\":true,\"headers\":true,\"auth_token\":%q}\r\nSUB %s 0\r\n", secret, ownSubject)
	filler := make([]byte, piece)
	for range server.MAX_PENDING_SIZE * 3 / 4 / piece {
		fmt.Fprintf(out, "PUB %s %d\r\n%s\r\n", ownSubject, piece, filler)
	}
	for k, subject := range subjects() {
		fmt.Fprintf(out, "SUB %s %d\r\n", subject, k+1)
	}
	for out.Flush() == nil && len(subjects()) > 0 && wait.Pause(b.ctx, 5*time.Millisecond) {
		_, _ = io.WriteString(out, "PONG\r\n") // the flush fails once the connection is closed
	}
}

// release ends all braking for good.
func (b *brakes) release() {
	b.stop()
	b.running.Wait()
}
