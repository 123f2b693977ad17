package source

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/pull"
	"github.com/embedd/embedd/internal/source/parcel"
	"github.com/embedd/embedd/internal/space"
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
		sources = append(sources, each.status(ctx, applied))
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

func (s *source) status(ctx context.Context, applied space.Source) api.SourceStatus {
	status := api.SourceStatus{
		Name: s.Name, Subject: s.Subject, Stream: applied.At.Stream, Seq: applied.At.Seq,
		Messages: applied.Messages, Rejected: applied.Rejected, Lost: applied.Lost,
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	var err error
	switch {
	case applied.At.Stream == "":
		status.Error = "it has not been read yet"
	case !s.Bus.Connected():
		status.Error = "there is no connection to NATS"
	default:
		if status.Lag, err = s.lag(ctx, applied.At); err != nil {
			status.Error = err.Error()
		}
	}
	return status
}

// lag returns how many of the source's messages lie beyond a position.
func (s *source) lag(ctx context.Context, at parcel.Position) (uint64, error) {
	info, err := s.describe(ctx, at.Stream)
	if err != nil {
		return 0, err
	}
	state := info.State
	if state.LastSeq < at.Seq || state.LastSeq == at.Seq && state.LastTime.UnixNano() > at.Time { // it was replaced
		return state.Msgs, nil
	}
	most := min(state.LastSeq-at.Seq, state.Msgs)
	if most == 0 || s.readsAll(info.Config) {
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
			status := each.status(context.Background(), each.applied())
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
