package engine

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/embedd/embedd/api"
)

// metrics are what the engine counts as it goes. docs/http.md lists them all.
type metrics struct {
	events, rejected, failures *prometheus.CounterVec
	queries, solves            *prometheus.HistogramVec
	placement                  prometheus.Histogram
	logBytes, checkpointed     prometheus.Gauge
	jobBytes                   prometheus.Counter
}

func newMetrics() metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	seconds := func(name, help string, least float64) prometheus.HistogramOpts {
		return prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(least, 2.5, 15)}
	}
	return metrics{
		events:       counter("embedd_events_total", "Events applied.", "space"),
		rejected:     counter("embedd_rejected_events_total", "Events refused.", "space"),
		failures:     counter("embedd_query_failures_total", "Queries that failed.", "code"),
		queries:      prometheus.NewHistogramVec(seconds("embedd_query_seconds", "Time to answer a query, with any wait for min_seq.", 1e-5), []string{"verb"}),
		solves:       prometheus.NewHistogramVec(seconds("embedd_solve_seconds", "Time of a re-solve.", 0.01), []string{"space"}),
		logBytes:     prometheus.NewGauge(prometheus.GaugeOpts{Name: "embedd_log_bytes", Help: "The size of the event log."}),
		checkpointed: prometheus.NewGauge(prometheus.GaugeOpts{Name: "embedd_checkpoint_timestamp_seconds", Help: "When the last checkpoint was written."}),
		jobBytes:     prometheus.NewCounter(prometheus.CounterOpts{Name: "embedd_job_bytes_total", Help: "The size of the jobs posted for workers."}),
		placement: prometheus.NewHistogram(
			seconds("embedd_placement_seconds", "Time from a message entering the log until its nodes are placed and readable.", 1e-4)),
	}
}

func (m metrics) all() []prometheus.Collector {
	return []prometheus.Collector{m.events, m.rejected, m.failures, m.queries, m.solves, m.placement, m.logBytes, m.checkpointed, m.jobBytes}
}

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	lagGauge      = gauge("embedd_lag_messages", "Messages that wait in the log.")
	seqGauge      = gauge("embedd_applied_seq", "How far the log is applied.")
	shortGauge    = gauge("embedd_disk_short", "1 while events are refused for lack of disk.")
	leaderGauge   = gauge("embedd_leader", "1 while this daemon leads.")
	watchersGauge = gauge("embedd_watchers", "Connected watchers and pages.")
	movedGauge    = gauge("embedd_snapshot_moved_ratio", "How far the last snapshot moved nodes, over the map's radius.", "space", "of")
	timeGauge     = gauge("embedd_snapshot_timestamp_seconds", "When the last snapshot was solved.", "space")
	fitGauge      = gauge("embedd_snapshot_distortion", "The distortion of the last snapshot.", "space")

	statusGauges = map[*prometheus.Desc]func(*api.StatusReply) float64{
		gauge("embedd_nodes", "Nodes.", "space"):                                        func(s *api.StatusReply) float64 { return float64(s.Nodes) },
		gauge("embedd_edges", "Edges.", "space"):                                        func(s *api.StatusReply) float64 { return float64(s.Edges) },
		gauge("embedd_placed_nodes", "Nodes that arrived since the snapshot.", "space"): func(s *api.StatusReply) float64 { return float64(s.Placed) },
		gauge("embedd_snapshot_version", "The current version.", "space"):               func(s *api.StatusReply) float64 { return float64(s.Version) },
		gauge("embedd_snapshot_frame", "The current frame.", "space"):                   func(s *api.StatusReply) float64 { return float64(s.Frame) },
		gauge("embedd_drift_ratio", "How much worse edges fit than they did.", "space"): func(s *api.StatusReply) float64 { return s.Drift },
	}
)

// Describe implements prometheus.Collector. It names nothing, since spaces come and go.
func (*Engine) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (e *Engine) Collect(out chan<- prometheus.Metric) {
	for _, c := range e.metrics.all() {
		c.Collect(out)
	}
	set := func(d *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
	}
	end, applied := e.logEnd(context.Background()), e.applied.load()
	set(lagGauge, float64(max(end, applied)-applied))
	set(seqGauge, float64(applied))
	set(shortGauge, map[bool]float64{true: 1}[e.short.Load()])
	set(leaderGauge, map[bool]float64{true: 1}[e.term.Load() != nil])
	e.observing.Lock()
	watchers := len(e.observers)
	e.observing.Unlock()
	set(watchersGauge, float64(watchers))
	for _, en := range e.entries() {
		var status api.StatusReply
		var kept api.SnapshotsReply
		err := e.read(en.name, &status.Reply, nil, func(en *entry) error {
			en.Status(&status)
			return en.Snapshots(&api.SnapshotsRequest{Limit: 1}, &kept)
		})
		if err != nil { // it was dropped
			continue
		}
		for d, value := range statusGauges {
			set(d, value(&status), en.name)
		}
		for _, last := range kept.Snapshots {
			set(movedGauge, last.Moved.Median, en.name, "median")
			set(movedGauge, last.Moved.P95, en.name, "p95")
			set(movedGauge, last.Moved.Max, en.name, "max")
			set(timeGauge, float64(last.Time.Unix()), en.name)
			set(fitGauge, last.Distortion, en.name)
		}
	}
}
