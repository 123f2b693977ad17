package engine

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/space"
)

// batch is what a lane does between two commits.
type batch struct {
	items     []item
	bytes     int64 // of their data
	snapshots []api.Snapshot
	bodyBytes int
	rejected  []api.Rejection
	erasing   []chan struct{}
	forward   *fastForward // nil while there is room on the disk

	packed bool // vectors have moved into a segment
	mapped bool // or from there into its file

	// From the flush on:
	effects space.Effects
	records [][]byte
	feed    *api.Placed
	grant   uint64      // the last that the space has taken
	dump    *space.Dump // if the records are to be rewritten after the commit
	dumped  int64       // a bound on its bytes
}

func (b *batch) last() item { return b.items[len(b.items)-1] }

// messages counts those that the batch has applied.
func (b *batch) messages() int {
	if b.forward != nil {
		return b.forward.messages + len(b.items)
	}
	return len(b.items)
}

// applier is the only thing that touches a lane's space. It turns a panic into an error, which it
// calls a bug. The space is then in no known state, and must be reloaded.
type applier struct {
	lane   *lane
	space  *space.Space
	config *space.Config // that the space knows of, or nil
}

func (a *applier) catch(bug *error) {
	if cause := recover(); cause != nil {
		a.lane.Log.Error().Str("space", a.lane.name).Bytes("stack", debug.Stack()).Msg("a message caused a panic")
		*bug = api.Errorf(api.Internal, "a bug in embedd refused the whole message: %v", cause)
	}
}

// apply applies an item. decoded may be nil.
func (a *applier) apply(ctx context.Context, b *batch, it item, decoded *space.Decoded) (bug, err error) {
	defer a.catch(&bug)
	l := a.lane
	l.reached.Store(it.Seq - 1)
	if it.config != a.config && !it.reconfigure {
		a.space.Recall(*it.config)
	}
	a.config = it.config
	switch memory := (grantor{ctx: ctx, quotas: l.quotas, lane: l}); {
	case it.reconfigure:
		if err := a.space.Reconfigure(it.Seq, *it.config, memory); err != nil {
			l.Log.Error().Err(err).Str("space", l.name).Msg("the space keeps its settings, since its data conflict with the config file")
		}
	case it.marker != nil:
		err = a.adopt(ctx, b, it)
	case it.refusal != "":
		a.space.CountRefusal()
		b.rejected = append(b.rejected, refuseAtIntake(it.Entry, it.refusal))
	case !it.unread:
		b.rejected = append(b.rejected, a.space.Apply(space.Message{Seq: it.Seq, Time: it.Time, Data: it.Data, Decoded: decoded, Grantor: memory})...)
		if l.Probe != nil {
			l.Probe("apply", it.Data)
		}
	}
	a.account()
	l.reached.Store(it.Seq)
	return nil, err
}

// account tells the quotas what the space takes.
func (a *applier) account() {
	bytes, grant := a.space.Reserved()
	a.lane.quotas.account(a.lane.name, bytes, grant)
}

func (a *applier) adopt(ctx context.Context, b *batch, it item) error {
	l, m := a.lane, it.marker
	if !a.space.Accepts(m.Marker) {
		return nil
	}
	version, body := l.hooks.Results.Solved(l.name, m.SHA256)
	if version == nil {
		var err error
		if body, err = l.fetchBody(ctx, m); err == nil {
			version, err = layout.DecodeVersion(m.Event.Version, body, a.space.Current())
		}
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return l.lost(ctx, it.Seq, fmt.Errorf("version %d of the space %q, at %d in the log, cannot be read: %w", m.Event.Version, l.name, it.Seq, err))
		}
	}
	if err := l.awaitRoom(ctx, b, int64(len(body))); err != nil {
		return err
	}
	event := a.space.Adopt(it.Seq, m.Marker, version, body)
	b.snapshots = append(b.snapshots, event)
	b.bodyBytes += len(body)
	l.hooks.Results.Adopted(l.name, m.Job, event)
	return nil
}

// flush ends a batch. What it leaves there does not change with the space.
func (a *applier) flush(b *batch) (bug error) {
	defer a.catch(&bug)
	l := a.lane
	for _, it := range b.items {
		if l.Probe != nil {
			l.Probe("flush", it.Data)
		}
	}
	b.effects = a.space.Flush()
	b.records, b.feed = b.effects.Records, b.effects.Feed()
	if b.effects.Dump != nil {
		b.records = slices.Collect(b.effects.Dump.Records())
	}
	_, b.grant = a.space.Reserved()
	b.dumped = int64(a.space.DumpSize())
	if l.rewriter.claim(b, a.space.Erased()) {
		b.dump = a.space.Dump()
	}
	return nil
}

// reload takes the space back to its last commit.
func (a *applier) reload() (err error) {
	l := a.lane
	l.rewriter.await()
	l.mu.Lock()
	l.erasing, l.purging = append(l.erasing, l.purging...), nil
	l.mu.Unlock()
	a.space, a.config = nil, nil             // so that its memory is free for the new one
	err = l.group.write(func() (err error) { // so that the store is still open
		a.space, err = l.load(l.name, new(space.Config))
		return err
	})
	if err != nil {
		return err
	}
	a.space.LimitThreads(l.Demand.ForApplying)
	a.account()
	return nil
}

// refuse returns the batch that rejects a message which has met a bug.
func (a *applier) refuse(it item, bug error) (*batch, error) {
	if err := a.reload(); err != nil {
		return nil, err
	}
	it.Space = a.lane.name
	b := &batch{items: []item{it}, rejected: []api.Rejection{refuseWhole(it.Entry, bug)}}
	b.effects.View = a.space.View()
	_, b.grant = a.space.Reserved()
	return b, nil
}
