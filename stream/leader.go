package stream

import (
	"context"
	"encoding/json"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
)

const leaderTask = "leader."

// ServeAsLeader answers what other daemons pass on with AskLeader, until ctx ends. The handler
// gets the ticket in the place of a verb.
func (b *Bus) ServeAsLeader(ctx context.Context, handler Handler) error {
	requests := make(chan *nats.Msg, 4096)
	subscription, err := b.nc.ChanSubscribe(b.prefix.Subject(names.Admin, leaderTask+">"), requests)
	if err != nil {
		return err
	}
	var running sync.WaitGroup
	defer running.Wait()
	for {
		select {
		case <-ctx.Done():
			_ = subscription.Unsubscribe() // the connection may be gone
			return nil
		case m := <-requests:
			if _, rest := b.prefix.Split(m.Subject); b.mayReply(m.Reply) {
				running.Go(func() { b.answer(ctx, handler, rest[len(leaderTask):], m.Reply, m.Data) })
			}
		}
	}
}

// AskLeader passes on a query, and reads the reply. Without one the error is api.Unavailable.
func (b *Bus) AskLeader(ctx context.Context, space, ticket string, request, reply any) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	m, err := b.nc.RequestWithContext(ctx, b.prefix.Subject(names.Admin, leaderTask+space+"."+ticket), body)
	if err != nil {
		return api.Errorf(api.Unavailable, "no leader answered: %v", err)
	}
	var failure api.Failure
	if m.Header.Get(micro.ErrorHeader) != "" && json.Unmarshal(m.Data, &failure) == nil && failure.Error != nil {
		return failure.Error
	}
	return json.Unmarshal(m.Data, reply)
}
