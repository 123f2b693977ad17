package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/stream"
)

// syncTime is what a write to a model takes, on the clock of package synctest.
const syncTime = time.Millisecond

// testPace is the Pace of a model.
const testPace = 64 << 20

// model is an entrance and a log in memory. Each line of a message is an event, and "bad" a bad one.
type model struct {
	*Intake
	receive   func(stream.Publish)
	throttled func() []string

	mu      sync.Mutex // for acks
	log     []stream.Events
	syncs   int
	acks    map[string]stream.Ack // by reply
	fails   map[string]error
	audited []uint64
	// batchErr, if not nil, is what each batch ends with.
	batchErr error
}

func newModel(t *testing.T, closed bool) *model {
	m := &model{acks: map[string]stream.Ack{}, fails: map[string]error{}}
	m.Intake = must(Start(Options{
		Entrances: []Entrance{m}, Writer: m, Closed: closed, Pace: testPace,
		CountEvents: func(_ string, data []byte) int {
			if bytes.Contains(data, []byte("bad")) {
				return 0
			}
			return len(bytes.Fields(data))
		},
		Stored: func(_ access.Token, _ string, seq uint64, _ []byte) { m.audited = append(m.audited, seq) },
	}))
	t.Cleanup(m.Stop)
	return m
}

func (m *model) Token() access.Token             { return access.Token{} }
func (m *model) Drain()                          {}
func (m *model) Fail(reply string, cause error)  { m.fails[reply] = cause }
func (m *model) Throttle(spaces func() []string) { m.throttled = spaces }

func (m *model) Acknowledge(reply string, ack stream.Ack) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.acks[reply] = ack
}

// acknowledged may be called while the intake writes.
func (m *model) acknowledged(reply string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.acks[reply].Seq > 0
}

func (m *model) Listen(receive func(stream.Publish)) error {
	m.receive = receive
	return nil
}

func (m *model) store(batch ...stream.Events) (first uint64) {
	time.Sleep(syncTime)
	m.syncs++
	m.log = append(m.log, batch...)
	return uint64(len(m.log) - len(batch) + 1)
}

func (m *model) Write(events stream.Events) (stream.Ack, error) {
	return stream.Ack{Seq: m.store(events)}, nil
}

func (m *model) WriteBatch(batch []stream.Events) (uint64, error) {
	if m.batchErr != nil {
		return 0, m.batchErr
	}
	return m.store(batch...), nil
}

func (m *model) send(space, reply, text string, header nats.Header) {
	m.receive(stream.Publish{Events: stream.Events{Space: space, Header: header, Data: []byte(text)}, Reply: reply})
}

func admitAll([]byte) error { return nil }

var withID = nats.Header{"Nats-Msg-Id": {"some"}}

func TestEachAcknowledgementNamesItsEventsAndEachSpaceKeepsItsOrder(t *testing.T) {
	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			random, m := rand.New(rand.NewPCG(seed, 0)), newModel(t, false)
			sent, alone := map[string][]string{}, map[string]bool{}
			var replies []string
			for k := range 600 {
				space, reply := fmt.Sprint("s", random.IntN(4)), fmt.Sprint(k)
				events, header := []string{reply, reply + "b", reply + "c"}[:1+random.IntN(3)], nats.Header(nil)
				switch random.IntN(12) {
				case 0:
					header, alone[reply] = withID, true
				case 1:
					events, alone[reply] = append(events, "bad"), true
				case 2:
					events, alone[reply] = append(events, strings.Repeat("x", smallMessage)), true
				case 3:
					time.Sleep(time.Duration(random.IntN(50)) * syncTime / 100)
				}
				m.send(space, reply, strings.Join(events, "\n"), header)
				sent[space], replies = append(sent[space], events...), append(replies, reply)
			}
			m.Stop()
			for _, reply := range replies {
				ack := m.acks[reply]
				if ack.Seq == 0 || strings.Fields(string(m.log[ack.Seq-1].Data))[ack.Index] != reply {
					t.Fatalf("seed %d: the message %s gets %+v", seed, reply, ack)
				}
				if alone[reply] && (ack.Index > 0 || !slices.Contains(m.audited, ack.Seq)) {
					t.Fatalf("seed %d: the message %s was joined", seed, reply)
				}
			}
			for space, want := range sent {
				var got []string
				for _, entry := range m.log {
					if entry.Space == space {
						got = append(got, strings.Fields(string(entry.Data))...)
					}
				}
				if !slices.Equal(got, want) {
					t.Fatalf("seed %d: the space %s has other events, or another order", seed, space)
				}
			}
		})
	}
}

func TestWhatArrivesDuringASyncSharesTheNext(t *testing.T) {
	for name, c := range map[string]struct {
		header            nats.Header
		batchErr          error
		syncs, log, fails int
	}{
		"small messages are joined":            {syncs: 2, log: 2},
		"those with ids make a batch":          {header: withID, syncs: 2, log: 101},
		"a refused batch goes one by one":      {header: withID, batchErr: stream.ErrBatchRefused, syncs: 101, log: 101},
		"one that may be stored is not resent": {header: withID, batchErr: nats.ErrTimeout, syncs: 1, log: 1, fails: 100},
	} {
		synctest.Test(t, func(t *testing.T) {
			m := newModel(t, false)
			m.batchErr = c.batchErr
			for k := range 101 {
				m.send("s", fmt.Sprint(k), "event", c.header)
				synctest.Wait() // so the first is being written
			}
			if m.Stop(); m.syncs != c.syncs || len(m.log) != c.log || len(m.fails) != c.fails || len(m.acks) != 101-c.fails {
				t.Errorf("%s: %d syncs, %d entries, %d acknowledgements and %d failures", name, m.syncs, len(m.log), len(m.acks), len(m.fails))
			}
		})
	}
}

func TestAClosedLogWaitsForItsGate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, never := newModel(t, true), newModel(t, true)
		for _, text := range []string{"add", "drop"} {
			m.send("s", text, text, nil)
			never.send("s", text, text, nil)
		}
		if time.Sleep(time.Hour); len(m.acks)+len(m.fails) > 0 {
			t.Fatal("a message was answered without a gate")
		}
		m.Gate(func(data []byte) error {
			if string(data) != "drop" {
				return errors.New("no room")
			}
			return nil
		})
		if m.Stop(); m.acks["drop"].Seq != 1 || len(m.log) != 1 || !stream.NoRoom(m.fails["add"]) {
			t.Errorf("got %v and %v", m.acks, m.fails)
		}
		if never.Stop(); len(never.log) > 0 || len(never.fails) != 2 {
			t.Errorf("a stop without a gate stores %v", never.log)
		}
	})
}

func TestOnlyAFloodOfPlainPublishesIsThrottledAndUntilItIsWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, megabyte := newModel(t, true), stream.Events{Space: "flood", Data: make([]byte, 1<<20)}
		flood := func(reply string) {
			for range throttleFrom >> 20 {
				m.receive(stream.Publish{Events: megabyte, Reply: reply})
			}
		}
		m.send("quiet", "", "event", nil)
		if flood("reply"); m.throttled != nil {
			t.Fatal("a publisher that waits for its acknowledgements is throttled")
		}
		if flood(""); m.throttled == nil || !slices.Equal(m.throttled(), []string{"flood"}) {
			t.Fatal("the flood is not throttled, or not only that")
		}
		m.Gate(admitAll)
		if m.Stop(); m.throttled() != nil {
			t.Errorf("%v stays throttled", m.throttled())
		}
	})
}

func TestSpacesTakeTurnsAndKeepTheirOrder(t *testing.T) {
	q := newQueue()
	for k, space := range []string{"a", "a", "a", "a", "b", "b", "c"} {
		q.push(&message{Publish: stream.Publish{Events: stream.Events{Space: space, Data: fmt.Append(nil, space, k)}}})
	}
	var order []string
	for _, m := range append(q.take(4, batchBytes, queueBytes), q.take(100, batchBytes, queueBytes)...) {
		order = append(order, string(m.Data))
	}
	if !slices.Equal(order, []string{"a0", "b4", "c6", "a1", "b5", "a2", "a3"}) || q.bytes != 0 || q.waiting() != 0 {
		t.Errorf("got %v, and %d bytes are left", order, q.bytes)
	}
}

func TestALastingFloodKeepsToThePaceAndDelaysNoOtherSpace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const seconds, size = 16, 1 << 20
		m, started, large := newModel(t, false), time.Now(), make([]byte, size)
		for sent := range seconds * testPace / size {
			for m.queue.waiting() >= 8 {
				time.Sleep(syncTime)
			}
			m.receive(stream.Publish{Events: stream.Events{Space: "flood", Data: large}, Reply: "flood"})
			if sent%100 != 0 {
				continue
			}
			m.send("calm", fmt.Sprint(sent), "event", nil)
			time.Sleep(6 * syncTime)
			if !m.acknowledged(fmt.Sprint(sent)) {
				t.Fatalf("after %d MiB, another space had to wait", sent)
			}
		}
		if took, want := time.Since(started), seconds*time.Second-burst; took < want*9/10 || took > want*11/10 {
			t.Errorf("the flood took %v, want %v", took, want)
		}
	})
}

func TestALargeMessageAfterALullWaitsForNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newModel(t, false)
		for _, reply := range []string{"first", "later"} {
			time.Sleep(time.Hour)
			m.send("s", reply, strings.Repeat("x", 1<<20), nil)
			time.Sleep(2 * syncTime)
			if !m.acknowledged(reply) {
				t.Fatalf("the %s message waits", reply)
			}
		}
	})
}
