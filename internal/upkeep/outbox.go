package upkeep

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"sync"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/engine/refusals"
	"github.com/embedd/embedd/store"
)

// outbox publishes the letters for one stream, each once, and in order within its space.
//
// A letter leaves the store once it is in the stream. One that is still there may nevertheless have
// been sent: just before a crash, by another leader, or before the store was rebuilt. The stream's
// last message for its space shows that. Where the stream has since been purged, the numbers of
// its messages still show how many were sent, and those are the oldest letters.
type outbox struct {
	*Options
	kind string // of subject
	wake wait.Signal

	mu        sync.Mutex
	announcer ports.Announcer  // nil after a failure
	lastOf    map[string]cause // by space, as far as it was asked or sent since then
	logEnd    uint64           // when the announcer was made
	tally     *tally           // nil until it is read
	clearUpTo uint64           // no letter is left up to this position
	untrimmed int
}

// cause is where in the log a letter comes from.
type cause struct{ seq, index uint64 }

func (c cause) covers(l store.Letter) bool {
	return l.Seq < c.seq || l.Seq == c.seq && l.Index <= c.index
}

// tally is the number of the stream's messages whose letters have left the store.
type tally struct {
	Log  string `json:"log"`
	Sent uint64 `json:"sent"`
}

// lettersAtOnce is how many messages are sent before their letters leave the store together.
const lettersAtOnce = 256

func newOutbox(opt *Options, kind string) *outbox {
	return &outbox{Options: opt, kind: kind, wake: wait.NewSignal()}
}

// run sends letters as they come, until ctx ends, and then what is left.
func (o *outbox) run(ctx context.Context) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.announcer = nil // another leader may have sent since
	task := health.Task{Name: "publishing to the stream of " + o.kind}
	for ctx.Err() == nil {
		var again <-chan time.Time
		_ = o.Health.Retry(ctx, task, func() error { // it ends with ctx
			left, err := o.pass(ctx, true)
			if left {
				again = time.After(50 * time.Millisecond)
			}
			return err
		})
		select {
		case <-o.wake:
		case <-again:
		case <-ctx.Done():
		}
	}
	wait.Farewell(ctx, func(ctx context.Context) {
		if _, err := o.pass(ctx, true); err != nil {
			o.Log.Warn().Err(err).Str("topic", o.kind).Msg("messages wait in the outbox for the next leader")
		}
	})
}

// dropSent removes the letters that another daemon has sent.
func (o *outbox) dropSent(ctx context.Context) error {
	if !o.mu.TryLock() { // this one leads by now
		return nil
	}
	defer o.mu.Unlock()
	o.announcer = nil
	_, err := o.pass(ctx, false)
	return err
}

// pass goes through the letters once, and reports whether it left any.
func (o *outbox) pass(ctx context.Context, send bool) (left bool, err error) {
	if o.announcer == nil {
		if err := o.connect(ctx); err != nil {
			return false, err
		}
	}
	floor := o.Engine.Floor()
	held := map[string]bool{} // the spaces of which a letter was left, so that later ones must wait too
	if err := o.settleAll(ctx, send, held); err != nil {
		o.announcer = nil
		return false, err
	}
	if len(held) > 0 {
		return true, nil
	}
	o.clearUpTo = floor
	if len(o.lastOf) > lettersAtOnce { // it would keep the names of dropped spaces
		clear(o.lastOf)
	}
	if _, end := o.announcer.Span(); floor >= o.logEnd && o.tally.Sent != end { // the others are not of this log
		o.tally.Sent = end
		return false, o.save(store.Update{})
	}
	return false, nil
}

// settleAll goes through the letters as they are at one moment. Spaces commit in any order, so a
// reading that went on later could meet a space's letter without the one before it.
func (o *outbox) settleAll(ctx context.Context, send bool, held map[string]bool) error {
	var letters []store.Letter
	var failure error
	messages := 0
	from := store.Letter{Topic: engine.Unsent(o.kind), Seq: o.clearUpTo + 1}
	err := o.Store.Letters(from, math.MaxUint64, func(l store.Letter) bool {
		letters, messages = append(letters, l), messages+refusals.Count(l)
		if messages >= lettersAtOnce {
			failure = o.settle(ctx, letters, send, held)
			letters, messages = nil, 0
		}
		return failure == nil
	})
	if err := errors.Join(err, failure); err != nil {
		return err
	}
	return o.settle(ctx, letters, send, held)
}

func (o *outbox) read(topic string, from cause) (letters []store.Letter, err error) {
	err = o.Store.Letters(store.Letter{Topic: topic, Seq: from.seq, Index: from.index}, math.MaxUint64, func(l store.Letter) bool {
		letters = append(letters, l)
		return len(letters) < lettersAtOnce
	})
	return letters, err
}

// settle takes the letters out of the store that have been sent, or that it may send.
func (o *outbox) settle(ctx context.Context, letters []store.Letter, send bool, held map[string]bool) (err error) {
	var gone []store.Letter
	for _, l := range letters {
		// A large commit stores its letters before the rest, and may not have ended.
		sent := false
		if committed := l.Seq <= o.Engine.Read(l.Subject).Seq; committed && !held[l.Subject] {
			if sent, err = o.deliverAll(ctx, l, send); err != nil {
				break
			}
		}
		if sent {
			gone = append(gone, l)
			o.untrimmed += refusals.Count(l)
		} else {
			held[l.Subject] = true
		}
	}
	if len(gone) == 0 {
		return err
	}
	return errors.Join(err, o.save(store.Update{Sent: gone}), o.trim())
}

// deliverAll is deliver for each message that a letter holds.
func (o *outbox) deliverAll(ctx context.Context, l store.Letter, send bool) (sent bool, err error) {
	messages, err := refusals.Unpack(l)
	before := o.tally.Sent
	for k := 0; k < len(messages) && err == nil && (sent || k == 0); k++ {
		sent, err = o.deliver(ctx, messages[k], send)
	}
	if !sent { // the letter stays, and its messages will be counted again
		o.tally.Sent = before
	}
	return sent, err
}

// deliver reports whether a letter of one message is, or was once, in the stream. It sends it only if it may.
func (o *outbox) deliver(ctx context.Context, l store.Letter, send bool) (sent bool, err error) {
	last, known := o.lastOf[l.Subject]
	if !known {
		if last.seq, last.index, err = o.announcer.LastOf(ctx, l.Subject); err != nil {
			return false, err
		}
		o.lastOf[l.Subject] = last
	}
	first, end := o.announcer.Span()
	purged := o.tally.Sent+1 < first && l.Seq <= o.logEnd
	if last.covers(l) || purged {
		o.tally.Sent = min(o.tally.Sent+1, end)
		return true, nil
	}
	if !send {
		return false, nil
	}
	if err := o.announcer.Send(ctx, l.Subject, l.Seq, l.Index, l.Data); err != nil {
		return false, err
	}
	o.lastOf[l.Subject] = cause{seq: l.Seq, index: l.Index}
	_, o.tally.Sent = o.announcer.Span()
	return true, nil
}

func (o *outbox) note() string { return "sent/" + o.kind }

// save stores an update with the tally. On a full disk it does not: the letters are then found
// to have been sent at the next start.
func (o *outbox) save(u store.Update) error {
	if !o.Capacity.HasRoom(0) {
		return nil
	}
	note, err := json.Marshal(o.tally)
	if err != nil {
		return err
	}
	u.Notes = map[string][]byte{o.note(): note}
	return o.Store.Update(u)
}

// trim deletes, now and then, all but the last of the letters that are kept for queries.
func (o *outbox) trim() error {
	if o.kind != names.Rejected || o.untrimmed < refusals.Kept/4 || !o.Capacity.HasRoom(0) {
		return nil
	}
	o.untrimmed = 0
	return refusals.Trim(o.Store)
}

// connect finds out what the stream holds.
func (o *outbox) connect(ctx context.Context) error {
	origin := o.Engine.Origin()
	announcer, err := o.Bus.Announcer(ctx, o.kind, origin.Log)
	if err != nil {
		return err
	}
	state, err := o.Bus.Log(ctx)
	if err != nil {
		return err
	}
	if o.tally == nil {
		if err := o.loadTally(announcer, origin); err != nil {
			o.tally = nil
			return err
		}
	}
	o.announcer, o.lastOf, o.logEnd = announcer, map[string]cause{}, state.Last
	return nil
}

func (o *outbox) loadTally(announcer ports.Announcer, origin engine.Origin) error {
	note, err := o.Store.Note(o.note())
	if err != nil {
		return err
	}
	o.tally = new(tally)
	if json.Unmarshal(note, o.tally) == nil && o.tally.Log == origin.Log {
		return nil
	}
	*o.tally = tally{Log: origin.Log}
	if !origin.Rebuilding {
		_, o.tally.Sent = announcer.Span()
	}
	if note == nil {
		if err := o.migrate(announcer, origin); err != nil {
			return err
		}
	}
	return o.save(store.Update{})
}

// migrate takes over the letters of a store of format 1. That kept sent and unsent ones
// together, and sent them in the order of the log.
func (o *outbox) migrate(announcer ports.Announcer, origin engine.Origin) error {
	var sent cause
	sent.seq, sent.index = announcer.Last()
	if first, end := announcer.Span(); end > 0 && first > end { // purged
		sent = cause{seq: origin.Seq, index: math.MaxUint64}
	}
	for from := (cause{}); ; {
		letters, err := o.read(o.kind, from)
		if err != nil || len(letters) == 0 {
			return err
		}
		var u store.Update
		for _, l := range letters {
			from = cause{seq: l.Seq, index: l.Index + 1}
			if o.kind != names.Rejected {
				u.Sent = append(u.Sent, l)
			}
			if !sent.covers(l) && l.Seq <= origin.Seq {
				l.Topic = engine.Unsent(o.kind)
				u.Letters = append(u.Letters, l)
			}
		}
		if err := o.Store.Update(u); err != nil {
			return err
		}
	}
}
