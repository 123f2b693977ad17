package stream

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/wait"
)

// embedded starts a server on a folder with the deployment t, and connects a producer to it.
func embedded(t *testing.T, dir string) (*Server, *Bus, *nats.Conn) {
	s := must(NewServer(ServerOptions{
		Listen: "127.0.0.1:0", Dir: dir, Log: zerolog.Nop(), Prefix: "t",
		Stored: func(access.Token, string, uint64, []byte) {}, CountEvents: func(string, []byte) int { return 0 },
	}))
	t.Cleanup(s.Stop)
	own := must(nats.Connect("", s.InProcess()))
	t.Cleanup(own.Close)
	b := must(s.Open(t.Context(), own, Options{Prefix: "t"}))
	check(t, s.Listen())
	producer := must(nats.Connect(s.URL(), nats.NoReconnect()))
	t.Cleanup(producer.Close)
	return s, b, producer
}

func TestAProducerIsSlowedDownAndWhatIsStillDroppedIsCounted(t *testing.T) {
	s, b, producer := embedded(t, t.TempDir())
	check(t, b.CloseLog(t.Context(), "no room")) // the intake holds its messages until it is told which to take
	sent, message := uint64(0), make([]byte, 256<<10)
	send := func() {
		check(t, producer.Publish("t.events.flood", message))
		check(t, producer.Flush())
		sent++
	}
	for s.nats.NumStalledClients() == 0 {
		if send(); b.Dropped().Messages > 0 {
			t.Fatal("a message was dropped before its producer was slowed down")
		}
	}
	for b.Dropped().Messages == 0 {
		send()
	}
	js := must(jetstream.New(producer))
	_, err := js.Publish(t.Context(), "t.events.flood", message)
	if refusal, _ := errors.AsType[*jetstream.APIError](err); refusal == nil || refusal.Code != http.StatusTooManyRequests {
		t.Errorf("a publisher that asks gets %v", err)
	}
	other := must(js.PublishAsync("t.events.other", message))
	check(t, producer.Flush())

	check(t, b.OpenLog(t.Context()))
	select {
	case <-other.Ok():
	case err := <-other.Err():
		t.Errorf("another space gets %v", err)
	}
	var last uint64
	eventually(t, "the flood's space takes messages", func() bool {
		last, err = b.Append(t.Context(), "flood", "", nil)
		return err == nil
	})
	if kept := last - 2; kept+b.Dropped().Messages != sent || kept*uint64(len(message)) < backlogBytes*9/10 {
		t.Errorf("of %d messages, %d are stored and %+v", sent, kept, b.Dropped())
	}
}

func TestSpacesTakeTurnsAndKeepTheirOrder(t *testing.T) {
	b := backlog{queues: map[string]*spaceQueue{}, arrived: wait.NewSignal()}
	for k, space := range []string{"a", "a", "a", "a", "b", "b", "c"} {
		b.push(&arrival{space: space, data: fmt.Append(nil, space, k)})
	}
	var order []string
	for _, a := range append(b.take(4, groupBytes), b.take(100, groupBytes)...) {
		order = append(order, string(a.data))
	}
	if !slices.Equal(order, []string{"a0", "b4", "c6", "a1", "b5", "a2", "a3"}) || b.bytes != 0 || b.waiting() != 0 {
		t.Errorf("got %v, and %d bytes are left", order, b.bytes)
	}
}

func TestALogMovesBetweenTheEmbeddedServerAndAnOutsideOne(t *testing.T) {
	dir := t.TempDir()
	add := func(nc *nats.Conn, want uint64) {
		t.Helper()
		b := must(Open(t.Context(), nc, Options{Prefix: "t"})) // as a daemon that joins
		seq := must(b.Append(t.Context(), "a", "", []byte("[]")))
		if entry, _, err := b.message(context.Background(), messageQuery{LastFor: "t.events.a"}); err != nil || seq != want || entry.Seq != want {
			t.Errorf("want one message at %d; got %d, %+v, %v", want, seq, entry, err)
		}
	}
	for round := range uint64(2) {
		t.Run("outside", func(*testing.T) {
			s := must(StartServer(ServerOptions{Listen: "127.0.0.1:0", Dir: dir, Log: zerolog.Nop()}))
			defer s.Stop()
			nc := must(nats.Connect(s.URL()))
			defer nc.Close()
			add(nc, 2*round+1)
		})
		t.Run("embedded", func(t *testing.T) {
			_, _, nc := embedded(t, dir)
			add(nc, 2*round+2)
		})
	}
}
