package engine

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/engine/refusals"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
)

// A lane gathers messages into one commit while more wait, and readers see nothing of a batch
// before its commit. Each view costs copies of what the next batch changes, so batches grow with a
// backlog: one takes half as long as the lane has been busy, within these bounds.
const shortestBatch, longestBatch = 25 * time.Millisecond, 200 * time.Millisecond

// lane applies the messages of one space. It has a goroutine only while it has work.
type lane struct {
	*shared
	name     string
	loadedAt uint64 // the last message that the space had applied before the start

	mu      sync.Mutex // guards the next four
	inbox   inbox
	ahead   ahead
	erasing []chan struct{} // requests to take deleted nodes out of the records, closed when done
	running bool

	prepared sync.Cond // tells the lane of a change ahead

	committed committed     // the progress guards it
	shown     wait.Change   // of the committed
	reached   atomic.Uint64 // the position before the message that is being applied
	lastDrop  atomic.Uint64 // the position of the last message in the inbox, or before, that ends with a drop

	// These belong to the lane's goroutine.
	applier       applier
	busySince     time.Time
	reader        ports.SpaceReader // for messages that the inbox did not hold, or nil; lent while ahead.working
	committing    sync.WaitGroup    // the batch before the one that is being applied
	rewriter      rewriter
	redactor      refusals.Redactor // only commits use it
	packing       bool              // more segments are due to be written
	unmapped      bool              // a segment is on the heap until it is stored
	purging       []chan struct{}   // requests to erase that wait for those
	failedForward uint64            // the drop toward which a fast-forward was abandoned
}

func newLane(s *shared, loaded *space.Space, at store.Mark) *lane {
	l := &lane{shared: s, name: loaded.Name(), loadedAt: at.Seq, inbox: inbox{all: &s.queued}}
	loaded.LimitThreads(s.Demand.ForApplying)
	l.prepared.L = &l.mu
	l.committed = committed{view: loaded.View(), through: at}
	l.applier = applier{lane: l, space: loaded}
	l.rewriter = rewriter{shared: s, name: l.name}
	l.applier.account()
	return l
}

func (l *lane) put(it item) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inbox.push(it)
	if it.drops {
		l.lastDrop.Store(it.Seq)
	}
	l.wake()
}

// resume has a lane that was loaded pack what is due, such as the vectors of an older format.
func (l *lane) resume() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.applier.space.Vectors().Unpacked() {
		l.wake()
	}
}

// wake needs the lock.
func (l *lane) wake() {
	if !l.running {
		l.running = true
		l.group.start(l.run)
	}
}

// erase returns once the stored records no longer name the nodes that were deleted so far.
func (l *lane) erase(ctx context.Context) error {
	// A rewrite that is under way began before some of them, so that must end first.
	if l.rewriter.busy() {
		if err := l.requestRewrite(ctx); err != nil {
			return err
		}
	}
	return l.requestRewrite(ctx)
}

func (l *lane) requestRewrite(ctx context.Context) error {
	done := make(chan struct{})
	l.mu.Lock()
	l.erasing = append(l.erasing, done)
	l.wake()
	l.mu.Unlock()
	for {
		select {
		case <-done:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
			if l.Health.Stalled() != nil { // the lane may be waiting for the room that a checkpoint would make
				return nil //nolint:nilerr // the next checkpoint erases them
			}
		}
	}
}

func (l *lane) run(ctx context.Context) error {
	l.busySince = time.Now()
	for ctx.Err() == nil {
		if err := l.step(ctx); err != nil {
			l.group.fail(err) // which ends a read that is under way
			l.stopReading()
			return err
		}
		if l.rest() {
			return nil
		}
	}
	l.stopReading()
	return nil
}

// rest reports whether the lane has nothing to do, and has ended its goroutine's turn.
func (l *lane) rest() bool {
	if l.hasWork() {
		return false
	}
	l.stopReading()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running = !l.inbox.empty() || len(l.erasing) > 0
	return !l.running
}

func (l *lane) hasWork() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.waiting() || len(l.erasing) > 0 || l.packing || l.unmapped
}

// step applies and commits one batch.
func (l *lane) step(ctx context.Context) error {
	l.mu.Lock()
	b := &batch{erasing: l.erasing}
	l.erasing = nil
	l.mu.Unlock()
	bug, err := l.fill(ctx, b)
	if bug == nil && err == nil {
		bug, err = l.applier.pack(b)
	}
	if err != nil {
		return err
	}
	if bug == nil {
		bug = l.applier.flush(b)
	}
	l.committing.Wait()
	switch {
	case ctx.Err() != nil: // a message may have been cut short, or the commit before has failed
		return ctx.Err()
	case b.forward != nil && (bug != nil || b.effects.View.Exists()): // the log may have lost the drop
		return l.abandonForward(b)
	case bug != nil:
		return l.redo(ctx, b)
	case !l.hasWork():
		return l.commit(b)
	}
	l.committing.Add(1)
	l.group.start(func(context.Context) error {
		defer l.committing.Done()
		err := l.commit(b)
		l.group.fail(err) // before the lane can go on
		return err
	})
	return nil
}

// fill applies messages for a while, and no more than the disk has room for. It stops at one that
// meets a bug.
func (l *lane) fill(ctx context.Context, b *batch) (bug, err error) {
	started := time.Now()
	defer l.Demand.Applied(started)
	batchTime := min(max(started.Sub(l.busySince)/2, shortestBatch), longestBatch)
	var fitting int64 // the batch's bytes when the room was last measured
	for ctx.Err() == nil && (b.forwarding() || b.forward == nil && time.Since(started) < batchTime) {
		first := len(b.items) == 0
		it, ok := l.next(ctx, first || b.forwarding())
		if !ok {
			break
		}
		if it.err != nil {
			if err := l.unreadable(ctx, &it); err != nil {
				return nil, err
			}
		}
		b.bytes += int64(len(it.Data))
		if !first && b.forward == nil && b.bytes > fitting+smallMessage {
			if !l.HasRoom(growth * b.bytes) {
				l.putBack(it)
				break
			}
			fitting = b.bytes
		}
		if bug, err = l.add(ctx, b, it); bug != nil || err != nil {
			return bug, err
		}
	}
	return nil, nil
}

// add applies a message as part of a batch. Only the first of a batch waits for room.
func (l *lane) add(ctx context.Context, b *batch, it prepared) (bug, err error) {
	b.items = append(b.items, it.item)
	if b.messages() == 1 {
		if err := l.awaitRoom(ctx, b, growth*b.bytes); err != nil {
			return nil, err
		}
	}
	refused := len(b.rejected)
	if bug, err = l.applier.apply(ctx, b, it.item, it.decoded); bug != nil || err != nil || b.forward == nil {
		return bug, err
	}
	return nil, l.lighten(ctx, b, b.rejected[refused:])
}

// redo takes the space back to its last commit, and applies a batch's messages again with a
// commit for each. It refuses those that meet a bug, which would otherwise stop every start.
func (l *lane) redo(ctx context.Context, failed *batch) error {
	l.packing, l.unmapped = false, false // which may have met the bug
	if err := l.applier.reload(); err != nil {
		return err
	}
	for _, it := range failed.items {
		b := &batch{items: []item{it}}
		bug, err := l.applier.apply(ctx, b, it, nil)
		if bug == nil && err == nil {
			bug = l.applier.flush(b)
		}
		if bug != nil {
			b, err = l.applier.refuse(it, bug)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := l.commit(b); err != nil {
			return err
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.erasing = append(l.erasing, failed.erasing...)
	return nil
}
