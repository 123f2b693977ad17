package ingest

import (
	"errors"
	"net/http"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/stream"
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

// embedded starts a server on a folder with the deployment t and its intake, and connects a producer to it.
func embedded(t *testing.T, dir string, closed bool) (*Intake, *stream.Bus, *nats.Conn) {
	s := must(stream.NewServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: dir, Log: zerolog.Nop(), Prefix: "t"}))
	t.Cleanup(s.Stop)
	nc := must(nats.Connect("", s.InProcess()))
	t.Cleanup(nc.Close)
	own := must(s.Open(t.Context(), nc, stream.Options{Prefix: "t"}))
	in := must(Start(Options{
		Entrances: []Entrance{own.Entrances[0]}, Writer: own.Writer, Closed: closed,
		Stored: func(access.Token, string, uint64, []byte) {}, CountEvents: func(string, []byte) int { return 0 },
	}))
	t.Cleanup(in.Stop)
	check(t, s.Listen())
	producer := must(nats.Connect(s.URL(), nats.NoReconnect()))
	t.Cleanup(producer.Close)
	return in, own.Bus, producer
}

func TestWhatAFloodLosesIsCountedAndOtherSpacesGoOn(t *testing.T) {
	in, b, producer := embedded(t, t.TempDir(), true) // so the intake holds its messages
	sent, message := uint64(0), make([]byte, 256<<10)
	for ; b.Dropped().Messages == 0; sent++ {
		check(t, producer.Publish("t.events.flood", message))
		check(t, producer.Flush())
	}
	js := must(jetstream.New(producer))
	_, err := js.Publish(t.Context(), "t.events.flood", message)
	if refusal, _ := errors.AsType[*jetstream.APIError](err); refusal == nil || refusal.Code != http.StatusTooManyRequests {
		t.Errorf("a publisher that asks gets %v", err)
	}
	other := must(js.PublishAsync("t.events.other", message))
	check(t, producer.Flush())

	in.Gate(func([]byte) error { return nil })
	select {
	case <-other.Ok():
	case err := <-other.Err():
		t.Errorf("another space gets %v", err)
	}
	in.Stop()
	if kept := must(b.Log(t.Context())).Last - 1; kept+b.Dropped().Messages != sent || kept*uint64(len(message)) < queueBytes*9/10 {
		t.Errorf("of %d messages, %d are stored and %+v", sent, kept, b.Dropped())
	}
}

func TestALogMovesBetweenTheEmbeddedServerAndAnOutsideOne(t *testing.T) {
	dir := t.TempDir()
	add := func(nc *nats.Conn, want uint64) {
		t.Helper()
		b := must(stream.Open(t.Context(), nc, stream.Options{Prefix: "t"})) // as a daemon that joins
		seq := must(b.Append(t.Context(), "a", "", []byte("[]")))
		log := must(must(jetstream.New(nc)).Stream(t.Context(), "T_EVENTS"))
		if last, err := log.GetLastMsgForSubject(t.Context(), "t.events.a"); err != nil || seq != want || last.Sequence != want {
			t.Errorf("want one message at %d; got %d, %+v, %v", want, seq, last, err)
		}
	}
	for round := range uint64(2) {
		t.Run("outside", func(*testing.T) {
			s := must(stream.StartServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: dir, Log: zerolog.Nop()}))
			defer s.Stop()
			nc := must(nats.Connect(s.URL()))
			defer nc.Close()
			add(nc, 2*round+1)
		})
		t.Run("embedded", func(t *testing.T) {
			_, _, nc := embedded(t, dir, false)
			add(nc, 2*round+2)
		})
	}
}
