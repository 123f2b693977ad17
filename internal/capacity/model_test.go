package capacity

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/embedd/embedd/stream"
)

// world is a naive model of a deployment's room. Daemons drive it through their monitors, on the
// clock of package synctest.
type world struct {
	t      *testing.T
	random *rand.Rand
	room   stream.Room
	// The server has a limit that it does not tell.
	serverFree, ballast int64
	free                []int64 // of each daemon's disk
	flaky               bool    // a fifth of the calls fail, before or after their effect
	changes             int     // of the log's state
}

const floor = 100 * mb

var errLost = errors.New("a lost call")

func (w *world) call(effect func()) error {
	lost := w.flaky && w.random.IntN(5) == 0
	if !lost || w.random.IntN(2) == 0 {
		effect()
	}
	if lost {
		return errLost
	}
	return nil
}

func (w *world) Connected() bool { return true }

func (w *world) Room(context.Context) (stream.Room, error) { return w.room, w.call(func() {}) }

func (w *world) CloseLog(_ context.Context, reason string) error {
	return w.call(func() { w.room.ClosedFor, w.changes = reason, w.changes+1 })
}

func (w *world) OpenLog(ctx context.Context) error {
	if log := w.room.LogBytes; log.Free() < log.Limit*3/16 {
		w.t.Errorf("the log is opened at %+v", log)
	}
	return w.CloseLog(ctx, "")
}

func (w *world) SetBallast(_ context.Context, bytes int64) (fits bool, err error) {
	if bytes == 0 && w.room.ClosedFor == "" {
		w.t.Error("the ballast is given to the publishers")
	}
	err = w.call(func() { w.ballast = min(bytes, w.serverFree) })
	return err == nil && w.ballast == bytes, err
}

func (w *world) AnswerPublishers(context.Context, func([]byte) error) error { return nil }

// daemon is the world as one of them sees it.
type daemon struct {
	*Monitor
	world    *world
	index    int
	all      *[]*daemon
	reserved bool
}

func (d *daemon) Room() (int64, int64) { return d.world.free[d.index], floor }
func (d *daemon) Reserve(keep bool)    { d.reserved = keep }
func (d *daemon) Starved() bool        { return d.world.serverFree == d.world.ballast }

func (d *daemon) OthersFit() bool {
	for _, other := range *d.all {
		if other != d && !other.DiskShort() {
			return true
		}
	}
	return false
}

// shake gives some rooms another size, and reports whether any is then clearly short, or all are ample.
func (w *world) shake(embedded bool) (short, ample bool) {
	pick := func(sizes ...int64) int64 { return sizes[w.random.IntN(len(sizes))] * mb }
	w.room.LogBytes = stream.Gauge{Used: pick(0, 0, 0, 650, 670, 701), Limit: 800 * mb}
	short, ample = w.room.LogBytes.Used > 700*mb, w.room.LogBytes.Used <= 650*mb
	if !embedded {
		w.room.Account = stream.Gauge{Used: pick(0, 0, 0, 650, 670, 701), Limit: 800 * mb}
		w.serverFree = pick(900, 900, 900, 900, 3, 0)
		w.ballast = min(w.ballast, w.serverFree)
		short = short || w.room.Account.Used > 700*mb || w.serverFree == 0
		ample = ample && w.room.Account.Used <= 650*mb && w.serverFree > 4*mb
	}
	var most int64
	for k := range w.free {
		w.free[k] = pick(900, 150, 120, 99)
		most = max(most, w.free[k])
	}
	if embedded {
		most = w.free[0]
	}
	return short || most < floor, ample && most >= floor*3/2
}

func TestDaemonsAgreeOnTheLogAndComeToRest(t *testing.T) {
	for seed := range uint64(60) {
		synctest.Test(t, func(t *testing.T) {
			embedded := seed%2 == 0
			w := &world{t: t, random: rand.New(rand.NewPCG(seed, 0)), serverFree: 900 * mb, free: make([]int64, 1+seed%3)}
			daemons := make([]*daemon, len(w.free))
			restart := func(k int) {
				d := &daemon{world: w, index: k, all: &daemons}
				d.Monitor = &Monitor{
					Volume: d, Bus: w, Peers: d, OwnsLog: embedded && k == 0,
					Applied: func() uint64 { return 0 }, OnlyFrees: func(data []byte) bool { return string(data) == "drop" },
				}
				daemons[k] = d
			}
			look := func(times int) {
				for range times {
					time.Sleep(NATSEvery)
					for _, k := range w.random.Perm(len(daemons)) {
						daemons[k].Look(t.Context())
					}
				}
			}
			for k := range daemons {
				restart(k)
			}
			for round := range 30 {
				short, ample := w.shake(embedded)
				if w.random.IntN(4) == 0 {
					restart(w.random.IntN(len(daemons)))
				}
				w.flaky = true
				look(w.random.IntN(4))
				w.flaky = false
				look(12)
				changes := w.changes
				look(12)
				closed := w.room.ClosedFor != ""
				if w.changes != changes || short && !closed || ample && closed {
					t.Fatalf("seed %d, round %d: after %d more changes the world is %+v", seed, round, w.changes-changes, w)
				}
				for k, d := range daemons {
					refusal, _ := errors.AsType[Reason](d.admit([]byte("add")))
					if string(refusal) != w.room.ClosedFor || d.admit([]byte("drop")) != nil || d.reserved == d.DiskShort() {
						t.Fatalf("seed %d, round %d: the daemon %d has %+v in %+v", seed, round, k, d.State(), w)
					}
				}
			}
		})
	}
}

func TestNoTrimLosesWhatIsNeededOrGivesUpMoreThanItMust(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 20_000 {
		var s State
		messages := 1 + random.Int64N(800)
		position := func() uint64 { return random.Uint64N(uint64(messages) + 1) }
		s.Step(start, nats("", logOf(messages), accountOf(random.Int64N(800)), fitted))
		s.Step(start, CheckpointTried{Outcome: Outcome(random.IntN(4)), Bytes: mb})
		h := Holdings{First: 1 + position()/2, Checkpointed: position(), Leading: random.IntN(4) > 0}
		h.Stored = max(h.Checkpointed, position())
		now, window, slowest := start.Add(time.Duration(random.IntN(20))*time.Second), max(h.First, position()), min(h.Stored, position())

		upTo, _ := s.PlanTrim(now, h, window, slowest)
		if upTo < h.First {
			continue
		}
		first, _ := s.PlanTrim(now, h, Unknown, Unknown)
		second, _ := s.PlanTrim(now, h, window, Unknown)
		for fault, found := range map[string]bool{
			"a daemon could not go on":               upTo > max(slowest, h.Checkpointed),
			"a daemon must start anew without need":  upTo > slowest && s.Refusal() == "",
			"a checkpoint that fits is given up":     upTo > h.Checkpointed && s.Misfit() == 0,
			"the window is given up early":           upTo >= window && (s.Refusal() == "" || now.Sub(start) <= windowPatience),
			"the trim is ruled out before measuring": first < upTo || second < upTo,
		} {
			if found {
				t.Fatalf("%s: %d of %+v, with the window at %d and a daemon at %d, in %+v", fault, upTo, h, window, slowest, s)
			}
		}
	}
}
