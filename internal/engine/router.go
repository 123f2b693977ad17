package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// router reads the log, and hands each message to the lane of its space. It does little for
// each, so it stays at the end of the log however far behind a space is.
type router struct {
	*shared
	floor   *floor
	config  *space.Config // in force at its position; it is replaced, and never changed
	catalog catalog

	// Messages that no space takes are refused together. The router's position moves past them
	// once that is stored.
	strays    []api.Rejection
	lastStray stream.Entry
}

const storeRemedy = "move the folder store out of the data folder and start again, which rebuilds it from the checkpoint and the log, or restore a backup"

// openRouter loads the stored spaces, each with its lane.
func openRouter(s *shared, f *floor) (*router, error) {
	r := &router{shared: s, floor: f, config: new(space.Config), catalog: catalog{exists: map[string]bool{}}}
	if stored := s.Store.Config(); stored != nil {
		if err := json.Unmarshal(stored, r.config); err != nil {
			return nil, fmt.Errorf("the stored config: %w", err)
		}
	}
	fixes := map[string][]byte{}
	names := s.Store.Spaces()
	for k, name := range names {
		loaded, err := s.load(name, r.config)
		if err != nil {
			return nil, fmt.Errorf("%w; %s", err, storeRemedy)
		}
		l := newLane(s, loaded, s.Store.Applied(name))
		s.progress.add(l)
		l.retireIfDropped(l.committed.view, r.config)
		fix, err := r.catalog.recall(s.Store, loaded)
		if err != nil {
			return nil, err
		}
		maps.Copy(fixes, fix)
		if len(fixes) == changesPerCommit || k == len(names)-1 && len(fixes) > 0 {
			if err := s.Store.Update(store.Update{Notes: fixes}); err != nil {
				return nil, err
			}
			clear(fixes)
		}
	}
	return r, nil
}

func (s *shared) load(name string, config *space.Config) (*space.Space, error) {
	body := func(version uint64) ([]byte, error) { return s.Store.Body(name, version) }
	return space.Load(name, *config, s.Store.Records(name), body, s.Store.Segments(name)...)
}

func (r *router) run(ctx context.Context) error {
	at := cursorOf(r.Store.Position())
	for {
		err := r.Bus.Follow(ctx, at, func(entry stream.Entry) {
			if ctx.Err() == nil {
				r.group.fail(r.route(ctx, entry))
			}
		})
		gap, isGap := errors.AsType[*stream.Gap](err)
		if !isGap {
			return withWaysOut(err)
		}
		if err := r.stepOver(ctx, gap); err != nil {
			return err
		}
		at.Seq, at.Time = gap.To, time.Time{}
	}
}

// stepOver goes on beyond some lost messages, if --accept-loss allows that. The flag is for one
// start, so the store's position moves past them as soon as the lanes allow. The router waits for
// that only briefly, since a lane may need a grant from beyond the gap.
func (r *router) stepOver(ctx context.Context, gap *stream.Gap) error {
	if err := r.lost(ctx, gap.From, gap); err != nil {
		return err
	}
	if err := r.storeStrays(ctx); err != nil {
		return err
	}
	briefly, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_ = r.progress.awaitOthersIdle(briefly, nil) // or else a later save of the floor passes the gap
	r.progress.route(stream.Entry{Seq: gap.To})
	return r.group.write(r.floor.save)
}

func (r *router) route(ctx context.Context, entry stream.Entry) error {
	if !entry.Control {
		r.Demand.Used()
		if cause := r.catalog.admit(entry.Space, r.config.Limits.Spaces); cause != nil {
			return r.refuse(ctx, entry, cause)
		}
	}
	err := r.storeStrays(ctx)
	if err != nil {
		return err
	}
	if entry.Control {
		err = r.routeRecord(ctx, entry)
	} else {
		err = r.routeEvents(ctx, entry)
	}
	if err == nil {
		r.progress.route(entry)
	}
	return err
}

func (r *router) routeEvents(ctx context.Context, entry stream.Entry) error {
	exists := existsAfter(entry, r.catalog.exists[entry.Space])
	if r.catalog.set(entry.Space, exists) {
		r.floor.note(routerChange{at: markOf(entry), name: entry.Space, exists: exists})
	}
	l := r.laneFor(entry)
	if l == nil {
		return nil
	}
	drops := !exists && !existsAfter(entry, true) // an empty list leaves a space as it is
	return r.hand(ctx, l, item{Entry: entry, config: r.config, drops: drops})
}

// laneFor returns the lane of a message's space, which it makes if need be. It returns nil for a message
// from before the start that a drop has followed.
func (r *router) laneFor(entry stream.Entry) *lane {
	l, dropped := r.progress.find(entry.Space)
	switch {
	case l != nil:
		return l
	case dropped == nil:
		l = newLane(r.shared, space.New(entry.Space, *r.config), store.Mark{})
	case entry.Seq <= dropped.through.Seq:
		return nil
	default:
		l = newLane(r.shared, dropped.Space(entry.Space, *r.config), dropped.through)
	}
	r.progress.add(l)
	return l
}

func (r *router) routeRecord(ctx context.Context, entry stream.Entry) error {
	rec, l := parseRecord(entry.Data), r.progress.lane(entry.Space)
	entry.Data = nil
	switch {
	case rec.Config != nil:
		return r.routeConfig(ctx, entry, rec.Config)
	case rec.Snapshot != nil && l != nil:
		return r.hand(ctx, l, item{Entry: entry, config: r.config, marker: rec.Snapshot})
	case rec.Grant != nil && l != nil:
		rec.Grant.Seq = entry.Seq
		r.quotas.receive(l.name, *rec.Grant)
	case rec.Refusal != "" && !r.catalog.exists[entry.Space]:
		r.strays, r.lastStray = append(r.strays, refuseAtIntake(entry, rec.Refusal)), entry
		return r.storeStrays(ctx)
	case rec.Refusal != "" && l != nil:
		return r.hand(ctx, l, item{Entry: entry, config: r.config, refusal: rec.Refusal})
	case rec == record{}:
		r.refusals.Warn().Uint64("seq", entry.Seq).Msg("ignored a message on a control subject that is not the daemon's")
	}
	return nil
}

// routeConfig gives a new config to every space that exists. The others take it with their next message.
func (r *router) routeConfig(ctx context.Context, entry stream.Entry, config *space.Config) error {
	if config.Rules > space.CurrentRules {
		return fmt.Errorf("the log is written by a later release of embedd from position %d on; use that release, or a later one", entry.Seq)
	}
	if r.config.FirstRules() {
		if err := r.progress.awaitOthersIdle(ctx, nil); err != nil {
			return err
		}
	}
	text, err := json.Marshal(config)
	if err != nil {
		return err
	}
	r.config = config
	r.floor.note(routerChange{at: markOf(entry), config: text})
	it := item{Entry: entry, config: config, reconfigure: true}
	for _, l := range r.progress.allLanes() {
		switch exists, known := r.catalog.exists[l.name]; {
		case exists:
			if err := r.hand(ctx, l, it); err != nil {
				return err
			}
		case known && config.FirstRules(): // an empty space takes no memory, so these need not take turns
			r.give(l, it)
		}
	}
	return nil
}

// hand gives a lane a message when it is its turn.
func (r *router) hand(ctx context.Context, l *lane, it item) error {
	if r.config.FirstRules() && it.Seq > l.loadedAt { // by those, whether an event fits depends on all spaces at that message
		if err := r.progress.awaitOthersIdle(ctx, l); err != nil {
			return err
		}
	}
	r.give(l, it)
	return nil
}

// give gives a lane a message, unless the space had applied that before the start.
func (r *router) give(l *lane, it item) {
	if it.Seq > l.loadedAt {
		r.progress.expect(l)
		l.put(it)
	}
}

// refuse rejects a message that no space takes.
func (r *router) refuse(ctx context.Context, entry stream.Entry, cause error) error {
	const together = 256
	r.strays, r.lastStray = append(r.strays, refuseWhole(entry, cause)), entry
	if entry.Pending > 0 && len(r.strays) < together {
		return nil
	}
	return r.storeStrays(ctx)
}

func (r *router) storeStrays(ctx context.Context) error {
	if len(r.strays) == 0 {
		return nil
	}
	letters, err := lettersOf(nil, r.strays, r.strays)
	if err != nil {
		return err
	}
	if err := r.awaitLastRoom(ctx, letterBytes(r.strays)); err != nil { // a drop may follow them
		return err
	}
	if err := r.group.write(func() error { return r.Store.Update(store.Update{Letters: letters}) }); err != nil {
		return err
	}
	r.progress.route(r.lastStray)
	r.logRefusals(r.strays)
	r.hooks.Committed(&Commit{Rejected: len(r.strays)})
	r.strays = nil
	return nil
}
