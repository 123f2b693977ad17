package engine

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/embedd/embedd/api"
)

// metrics are what the engine counts as it goes. docs/http.md lists them all.
type metrics struct {
	events, rejected, late, clusters *prometheus.CounterVec
	placement                        prometheus.Histogram
}

func newMetrics() *metrics {
	counter := func(name, help string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"space"})
	}
	return &metrics{
		events:   counter("embedd_events_total", "Events applied."),
		rejected: counter("embedd_rejected_events_total", "Events refused."),
		late:     counter("embedd_late_events_total", "Events that had expired when they arrived."),
		clusters: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "embedd_cluster_changes_total", Help: "Clusters that were born, are gone or are back, merges and splits.",
		}, []string{"space", "change"}),
		placement: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "embedd_placement_seconds", Help: "Time from a message entering the log until its nodes are placed and readable.",
			Buckets: prometheus.ExponentialBuckets(1e-4, 2.5, 15),
		}),
	}
}

// count takes a batch that is committed.
func (m *metrics) count(name string, b *batch) {
	m.events.WithLabelValues(name).Add(float64(b.effects.Applied))
	m.rejected.WithLabelValues(name).Add(float64(b.effects.Refused))
	m.late.WithLabelValues(name).Add(float64(b.effects.Late))
	for _, snapshot := range b.snapshots {
		if c := snapshot.Clusters; c != nil {
			for change, count := range map[string]int{"born": len(c.Born), "back": len(c.Back), "gone": len(c.Gone), "merged": len(c.Merged), "split": len(c.Split)} {
				m.clusters.WithLabelValues(name, change).Add(float64(count))
			}
		}
	}
	for _, it := range b.items {
		if !it.Control && !it.unread {
			m.placement.Observe(max(0, time.Since(it.Time).Seconds()))
		}
	}
}

// forget ends the series of a dropped space.
func (m *metrics) forget(name string) {
	for _, counter := range []*prometheus.CounterVec{m.events, m.rejected, m.late, m.clusters} {
		counter.DeletePartialMatch(prometheus.Labels{"space": name})
	}
}

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	lagGauge    = gauge("embedd_lag_messages", "Messages that wait in the log.")
	seqGauge    = gauge("embedd_applied_seq", "How far the log is applied in all spaces.")
	memoryGauge = gauge("embedd_reckoned_bytes", "The memory that a space counts for toward limits.memory.", "space")
	movedGauge  = gauge("embedd_snapshot_moved_ratio", "How far the last snapshot moved nodes, over the map's radius.", "space", "of")
	timeGauge   = gauge("embedd_snapshot_timestamp_seconds", "When the last snapshot was solved.", "space")
	fitGauge    = gauge("embedd_snapshot_distortion", "The distortion of the last snapshot.", "space")

	statusGauges = map[*prometheus.Desc]func(*api.StatusReply) float64{
		gauge("embedd_nodes", "Nodes.", "space"):                                        func(s *api.StatusReply) float64 { return float64(s.Nodes) },
		gauge("embedd_edges", "Edges.", "space"):                                        func(s *api.StatusReply) float64 { return float64(s.Edges) },
		gauge("embedd_placed_nodes", "Nodes that arrived since the snapshot.", "space"): func(s *api.StatusReply) float64 { return float64(s.Placed) },
		gauge("embedd_encoding_nodes", "Nodes whose texts wait for a vector.", "space"): func(s *api.StatusReply) float64 { return float64(s.Encoding) },
		gauge("embedd_clusters", "Clusters of the snapshot.", "space"):                  func(s *api.StatusReply) float64 { return float64(s.Clusters) },
		gauge("embedd_novel_nodes", "Placed nodes that are novel.", "space"):            func(s *api.StatusReply) float64 { return float64(s.Novel) },
		gauge("embedd_snapshot_version", "The current version.", "space"):               func(s *api.StatusReply) float64 { return float64(s.Version) },
		gauge("embedd_snapshot_frame", "The current frame.", "space"):                   func(s *api.StatusReply) float64 { return float64(s.Frame) },
		gauge("embedd_drift_ratio", "How much worse edges fit than they did.", "space"): func(s *api.StatusReply) float64 { return s.Drift },
	}
)

// Describe implements prometheus.Collector. It names nothing, since spaces come and go.
func (*Engine) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (e *Engine) Collect(out chan<- prometheus.Metric) {
	for _, c := range []prometheus.Collector{e.metrics.events, e.metrics.rejected, e.metrics.late, e.metrics.clusters, e.metrics.placement} {
		c.Collect(out)
	}
	set := func(d *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
	}
	set(lagGauge, float64(e.Lag(e.LogEnd(context.Background()))))
	set(seqGauge, float64(e.Floor()))
	for _, name := range e.Names() {
		r := e.Read(name)
		if !r.Exists() {
			continue
		}
		status := api.StatusReply{Reply: api.Reply{Version: r.Version()}}
		r.Status(&status)
		for d, value := range statusGauges {
			set(d, value(&status), name)
		}
		set(memoryGauge, float64(r.Memory()), name)
		if kept := r.Kept(); len(kept) > 0 {
			last := kept[len(kept)-1]
			set(movedGauge, last.Moved.Median, name, "median")
			set(movedGauge, last.Moved.P95, name, "p95")
			set(movedGauge, last.Moved.Max, name, "max")
			set(timeGauge, float64(last.Time.Unix()), name)
			set(fitGauge, last.Distortion, name)
		}
	}
}
