package daemon

import (
	"bufio"
	"context"
	"net/http"
	"testing"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/configs"
)

func TestADaemonLeavesNoGoroutineBehind(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	config := configs.Default()
	config.Data, config.HTTP, config.NATSListen = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ready, done := make(chan Ready, 1), make(chan error, 1)
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	go func() { done <- Run(ctx, config, zerolog.Nop(), func(r Ready) { ready <- r }); close(ready) }()
	at, ok := <-ready
	if !ok {
		t.Fatal(<-done)
	}
	c, err := client.New(at.Conn, client.Options{})
	check(err)
	seq, err := c.Space("s").Publish(ctx, api.Event{Op: api.OpEdge, Source: "a", Target: "b"})
	check(err)
	_, err = c.Space("s").Solve(ctx, api.SolveRequest{Request: api.Request{MinSeq: seq}, Wait: true})
	check(err)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, at.HTTP+"/v1/spaces/s/watch", nil)
	check(err)
	request.Close = true
	watch, err := http.DefaultClient.Do(request)
	check(err)
	defer watch.Body.Close()
	_, err = bufio.NewReader(watch.Body).ReadString('\n')
	check(err)
	stop()
	check(<-done)
}
