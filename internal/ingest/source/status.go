package source

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/pull"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/parcel"
)

// lossNoticed is how long status tells of a loss.
const lossNoticed = 24 * time.Hour

// Describe returns the sources of a space as a view has them, and what an operator should know of them.
// It asks NATS how much waits, so it is right on any daemon, also while nothing is being read.
func (s *Sources) Describe(ctx context.Context, view *space.View) (sources []api.SourceStatus, notices []string) {
	for _, each := range s.all {
		if each.Space != view.Name() {
			continue
		}
		applied := view.Source(each.Name)
		status, stream := each.status(ctx, applied)
		sources = append(sources, status)
		if status.Error == "" {
			notices = append(notices, each.notices(stream)...)
		}
		if time.Since(applied.LastLossAt) < lossNoticed {
			notices = append(notices, applied.LastLoss)
		}
	}
	return sources, notices
}

// Explain adds to an error about a missing space why its source has not created it, if that is so.
func (s *Sources) Explain(name string, err error) error {
	for _, p := range s.Health.Problems() {
		if slices.ContainsFunc(s.all, func(each *source) bool { return each.Space == name && each.task == p.Task }) {
			return fmt.Errorf("%w; %v", err, p)
		}
	}
	return err
}

// notices returns why messages on the subject may not reach a stream.
func (s *source) notices(stream holder) (notices []string) {
	name := stream.Config.Name
	if s.Stream != "" && !stream.stores.cover(s.Subject) {
		notices = append(notices, fmt.Sprintf("the source %q reads only %s, since the stream %s holds no more of %s", s.Name, stream.stores.matching(s.Subject), name, s.Subject))
	}
	if s.owns(name) && fullness(stream.StreamInfo) > nearlyFull {
		notices = append(notices, fmt.Sprintf("the stream %s of the source %q is nearly full of messages that are not applied; once it is full, it refuses publishers", name, s.Name))
	}
	return notices
}

// status also returns the source's stream, unless it has an Error.
func (s *source) status(ctx context.Context, applied space.Source) (status api.SourceStatus, stream holder) {
	status = api.SourceStatus{
		Name: s.Name, Subject: s.Subject, Stream: applied.At.Stream, Seq: applied.At.Seq,
		Messages: applied.Messages, Rejected: applied.Rejected, Lost: applied.Lost,
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	err := errors.New("there is no connection to NATS")
	if s.Bus.Connected() {
		stream, err = s.findStream(ctx)
	}
	if err == nil {
		status.Lag, err = s.lag(ctx, stream, applied.At)
	}
	if err != nil {
		status.Error = err.Error()
	}
	return status, stream
}

// lag returns how many of the source's messages lie beyond a position.
func (s *source) lag(ctx context.Context, stream holder, at parcel.Position) (uint64, error) {
	if at.Stream != stream.Config.Name {
		return 0, fmt.Errorf("the stream %s has not been read yet", stream.Config.Name)
	}
	state := stream.State
	if state.LastSeq < at.Seq || state.LastSeq == at.Seq && state.LastTime.UnixNano() > at.Time { // it was replaced
		return state.Msgs, nil
	}
	most := min(state.LastSeq-at.Seq, state.Msgs)
	if most == 0 || s.readsAll(stream) {
		return most, nil
	}
	if next, err := s.firstFrom(ctx, at.Stream, s.Subject, at.Seq+1); err != nil || next.Seq == 0 {
		return 0, err
	}
	return s.backlog.count(func() uint64 {
		consumer, err := pull.Open(ctx, s.JetStream, at.Stream, s.Subject, at.Seq+1)
		if err != nil { // the server may allow no more
			return most
		}
		defer consumer.Close()
		return max(consumer.Pending, 1)
	}), nil
}

// backlog keeps for a second how many messages wait among those on other subjects, since it takes a
// consumer to count them.
type backlog struct {
	mu       sync.Mutex
	messages uint64
	counted  time.Time
}

func (b *backlog) count(anew func() uint64) uint64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	if time.Since(b.counted) > time.Second {
		b.messages = anew()
		b.counted = time.Now()
	}
	return b.messages
}

func metric(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, []string{"source", "space"}, nil)
}

var (
	lagMetric      = metric("embedd_source_lag_messages", "A source's messages that are not yet applied.")
	messagesMetric = metric("embedd_source_messages_total", "A source's messages that were read.")
	rejectedMetric = metric("embedd_source_rejected_total", "A source's messages that did not fit, and its events that were refused.")
	lostMetric     = metric("embedd_source_lost_total", "Messages that were deleted before a source had read them.")
)

// Metrics returns those of the sources.
func (s *Sources) Metrics() prometheus.Collector {
	return prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		for _, each := range s.all {
			status, _ := each.status(context.Background(), each.applied())
			set := func(d *prometheus.Desc, kind prometheus.ValueType, value uint64) {
				out <- prometheus.MustNewConstMetric(d, kind, float64(value), each.Name, each.Space)
			}
			if status.Error == "" {
				set(lagMetric, prometheus.GaugeValue, status.Lag)
			}
			set(messagesMetric, prometheus.CounterValue, status.Messages)
			set(rejectedMetric, prometheus.CounterValue, status.Rejected)
			set(lostMetric, prometheus.CounterValue, status.Lost)
		}
	})
}
