package stream

import (
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

func TestAThrottledProducerIsPausedAndLosesNothing(t *testing.T) {
	s := must(StartServer(ServerOptions{Listen: "127.0.0.1:0", Dir: t.TempDir(), Log: zerolog.Nop(), Prefix: "t"}))
	defer s.Stop()
	own := must(nats.Connect("", s.InProcess()))
	defer own.Close()
	entrance := must(s.Open(t.Context(), own, Options{Prefix: "t"})).Entrances[0]
	var sent, received atomic.Int64
	check(t, entrance.Listen(func(Publish) { received.Add(1) }))
	entrance.Throttle(func() []string { return []string{"flood"} })

	producer := must(nats.Connect(s.URL()))
	defer producer.Close()
	eventually(t, "the producer is paused", func() bool {
		check(t, producer.Publish("t.events.flood", make([]byte, 256<<10)))
		check(t, producer.Flush())
		sent.Add(1)
		return s.nats.NumStalledClients() > 0
	})
	if entrance.Drain(); received.Load() != sent.Load() {
		t.Errorf("%d of %d messages have arrived", received.Load(), sent.Load())
	}
}
