package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

// The codes with which JetStream refuses a write for lack of room.
const accountFull, serverFull, streamFull = 10002, 10023, 10077

// The codes for a refusal that has none of its own, and for too long a queue of messages.
const streamGeneral, tooManyRequests = 10051, 10167

// NoRoom reports whether a write failed since a stream, the account or the server is full.
func NoRoom(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains([]jetstream.ErrorCode{accountFull, serverFull, streamFull}, refusal.ErrorCode)
}

// Gauge is how much of a limit is used. A Limit of 0 is none.
type Gauge struct{ Used, Limit int64 }

// Free returns what is left; without a limit, plenty.
func (g Gauge) Free() int64 {
	if g.Limit == 0 {
		return math.MaxInt64 / 4
	}
	return g.Limit - g.Used
}

// Room describes the limits that NATS sets a deployment, in the bytes of one replica. A server's
// max_file_store is not among them, since clients cannot see it.
type Room struct {
	// LogBytes and LogMessages have the log's own limits, without any loan.
	LogBytes, LogMessages    Gauge
	Work, Snapshots, Account Gauge
	// Last is the position of the log's last message.
	Last uint64
	// ClosedFor is the reason that CloseLog was given. It is empty while the log takes events.
	ClosedFor string
}

// Room measures them.
func (b *Bus) Room(ctx context.Context) (Room, error) {
	s, err := b.events(ctx)
	if err != nil {
		return Room{}, err
	}
	log := s.CachedInfo()
	own := withoutLoan(log.Config)
	room := Room{
		LogBytes:    Gauge{Used: int64(log.State.Bytes), Limit: max(own.MaxBytes, 0)},
		LogMessages: Gauge{Used: int64(log.State.Msgs), Limit: max(own.MaxMsgs, 0)},
		Last:        log.State.LastSeq,
		ClosedFor:   closingOf(log.Config).reason,
	}
	if room.Work, err = b.Work.gauge(ctx); err != nil {
		return Room{}, err
	}
	if room.Snapshots, err = b.Snapshots.gauge(ctx); err != nil {
		return Room{}, err
	}
	room.Account = b.accountGauge(ctx, int64(max(log.Config.Replicas, 1)))
	return room, nil
}

func (b *Bucket) gauge(ctx context.Context) (Gauge, error) {
	s, err := b.bus.js.Stream(ctx, "OBJ_"+b.name)
	if err != nil {
		return Gauge{}, fmt.Errorf("the bucket %s: %w", b.name, err)
	}
	info := s.CachedInfo()
	return Gauge{Used: int64(info.State.Bytes), Limit: max(info.Config.MaxBytes, 0)}, nil
}

// accountGauge gives no limit if the account does not tell, which a user may lack the right to ask.
func (b *Bus) accountGauge(ctx context.Context, replicas int64) Gauge {
	ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
	defer cancel()
	account, err := b.js.AccountInfo(ctx)
	if err != nil {
		return Gauge{}
	}
	if tier, ok := account.Tiers[fmt.Sprint("R", replicas)]; ok { // its limit is for one replica
		return Gauge{Used: int64(tier.Store) / replicas, Limit: max(tier.Limits.MaxStore, 0)}
	}
	return Gauge{Used: int64(account.Store) / replicas, Limit: max(account.Limits.MaxStore, 0) / replicas}
}

// A roll call asks the daemons how far they have durably applied the log. Unlike their reports, it
// needs no room.
const (
	rollCallTask = "applied"
	rollCallTime = 400 * time.Millisecond
)

// AnswerRollCalls answers with this daemon's stored position, until stop is called.
func (b *Bus) AnswerRollCalls(position func() uint64) (stop func(), err error) {
	subscription, err := b.nc.Subscribe(b.prefix.Subject(names.Admin, rollCallTask), func(m *nats.Msg) {
		b.reply(m, strconv.AppendUint(nil, position(), 10))
	})
	return func() { _ = subscription.Unsubscribe() }, err // the connection may be gone
}

// RollCall returns the least position among the daemons that answer.
func (b *Bus) RollCall(ctx context.Context) (uint64, error) {
	inbox, err := b.nc.SubscribeSync(b.nc.NewInbox())
	if err != nil {
		return 0, err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // nothing depends on it
	if err := b.nc.PublishRequest(b.prefix.Subject(names.Admin, rollCallTask), inbox.Subject, nil); err != nil {
		return 0, err
	}
	waiting, cancel := context.WithTimeout(ctx, rollCallTime)
	defer cancel()
	var positions []uint64
	for {
		m, err := inbox.NextMsgWithContext(waiting)
		over := errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil
		if over && len(positions) > 0 {
			return slices.Min(positions), nil
		} else if err != nil {
			return 0, fmt.Errorf("asking the daemons how far they have come: %w", cmp.Or(ctx.Err(), err))
		}
		if position, err := strconv.ParseUint(string(m.Data), 10, 64); err == nil {
			positions = append(positions, position)
		}
	}
}
