package daemon

import (
	"context"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/engine/ports"
)

// slowBus holds up the outbox once that has read its first letters.
type slowBus struct {
	ports.Bus
	hold *barrier
}

func (b slowBus) Announcer(ctx context.Context, topic, log string) (ports.Announcer, error) {
	announcer, err := b.Bus.Announcer(ctx, topic, log)
	return slowAnnouncer{Announcer: announcer, hold: b.hold}, err
}

type slowAnnouncer struct {
	ports.Announcer
	hold *barrier
}

func (a slowAnnouncer) LastOf(ctx context.Context, space string) (seq, index uint64, err error) {
	a.hold.reached.Store(true)
	<-a.hold.lifted
	return a.Announcer.LastOf(ctx, space)
}

func TestASpaceThatCommitsLateLosesNoAnnouncement(t *testing.T) {
	t.Parallel()
	tr, applying, sending := newTrial(t, new(fault)), newBarrier(), newBarrier()
	defer applying.lift()
	defer sending.lift()
	tr.adjust = func(opt *coreOptions) {
		opt.Probe = applying.probe
		opt.Bus = slowBus{Bus: opt.Bus, hold: sending}
	}
	tr.start()
	tr.write("late", addOne, badEvent, barrierEvent)
	tr.write("s", append(slices.Repeat([]string{badEvent}, 300), addOne)...)
	tr.await("the outbox sends nothing", sending.reached.Load)
	tr.write("late", badEvent)
	applying.lift()
	tr.settle("late")
	sending.lift()
	tr.check()
}
