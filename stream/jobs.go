package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/pull"
)

// JobPatience is how long a worker may be silent before its job goes to another.
const JobPatience = 5 * time.Second

// Posting is a job in the work queue, as the leader sees it.
type Posting struct {
	bus  *Bus
	seq  uint64
	news *nats.Subscription
}

// Post queues a job, and passes on to hear what its worker tells. End it with Withdraw.
func (b *Bus) Post(ctx context.Context, id string, data []byte, hear func(news []byte)) (*Posting, error) {
	news, err := b.nc.Subscribe(b.prefix.Subject(names.Admin, "job."+id), func(m *nats.Msg) {
		hear(m.Data)
		if b.mayReply(m.Reply) {
			_ = m.Respond(nil) // the worker tells it again
		}
	})
	if err != nil {
		return nil, err
	}
	var ack *jetstream.PubAck
	err = b.persist(ctx, 0, func(ctx context.Context) (err error) {
		ack, err = b.js.Publish(ctx, b.prefix.Subject(names.Jobs, id), data, jetstream.WithMsgID(id))
		return err
	})
	if err != nil {
		return nil, errors.Join(err, news.Unsubscribe())
	}
	return &Posting{bus: b, seq: ack.Sequence, news: news}, nil
}

// Gone reports whether the job is known to have left the queue.
func (p *Posting) Gone(ctx context.Context) bool {
	s, err := p.bus.js.Stream(ctx, p.bus.prefix.Stream(names.Jobs))
	if err == nil {
		_, err = s.GetMsg(ctx, p.seq)
	}
	return errors.Is(err, jetstream.ErrMsgNotFound)
}

// Withdraw ends the job. Its worker notices that nobody listens.
func (p *Posting) Withdraw(ctx context.Context) {
	_ = p.news.Unsubscribe()
	if s, err := p.bus.js.Stream(ctx, p.bus.prefix.Stream(names.Jobs)); err == nil {
		_ = s.DeleteMsg(ctx, p.seq) // it may be done; or else a worker drops it
	}
}

// Job is a job as its worker sees it.
type Job struct {
	Data []byte
	// Attempt counts from 1. The workers before have died or left.
	Attempt uint64

	bus     *Bus
	id      string
	message *nats.Msg
}

// workers names the consumer that all workers share.
const workers = "workers"

// Queue is a worker's end of the work queue.
type Queue struct{ bus *Bus }

// Queue joins the workers.
func (b *Bus) Queue(ctx context.Context) (*Queue, error) {
	err := b.persist(ctx, 0, func(ctx context.Context) error {
		_, err := b.js.CreateOrUpdateConsumer(ctx, b.prefix.Stream(names.Jobs), jetstream.ConsumerConfig{Durable: workers, AckWait: JobPatience})
		return err
	})
	return &Queue{bus: b}, pull.Explain(err)
}

// Next waits a second for a job, and reports false if none came.
func (q *Queue) Next() (job Job, ok bool, err error) {
	b, arrivals := q.bus, make(chan *nats.Msg, 1)
	inbox, err := b.nc.ChanSubscribe(b.nc.NewInbox(), arrivals)
	if err != nil {
		return Job{}, false, err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // the connection may be gone
	subject := pull.Subject(b.js, "CONSUMER.MSG.NEXT", b.prefix.Stream(names.Jobs), workers)
	if err := b.nc.PublishRequest(subject, inbox.Subject, fmt.Appendf(nil, `{"batch":1,"expires":%d}`, time.Second)); err != nil {
		return Job{}, false, err
	}
	var m *nats.Msg
	select {
	case m = <-arrivals:
	case <-time.After(2 * time.Second):
		return Job{}, false, nil
	}
	if !pull.Stored(m) {
		return Job{}, false, pull.Refusal(m)
	}
	if len(m.Data) == 0 { // no daemon posted it
		return Job{}, false, m.Ack()
	}
	meta, err := m.Metadata()
	if err != nil {
		return Job{}, false, err
	}
	_, id := b.prefix.Split(m.Subject)
	return Job{Data: m.Data, Attempt: meta.NumDelivered, bus: b, id: id, message: m}, true, nil
}

// Tell keeps the job, and sends news to the leader that posted it. It fails if that does not listen.
func (j Job) Tell(ctx context.Context, news []byte) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_ = j.message.InProgress() // or else another worker solves it too, and one result counts
	_, err := j.bus.nc.RequestWithContext(ctx, j.bus.prefix.Subject(names.Admin, "job."+j.id), news)
	return err
}

// End takes the job out of the queue, or with again set hands it to the next worker.
func (j Job) End(again bool) error {
	if again {
		return j.message.Nak()
	}
	return j.message.Ack()
}
