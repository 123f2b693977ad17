package daemon

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/embedd/embedd/internal/base/disk"
	"github.com/embedd/embedd/internal/base/health"
)

// newRegistry returns the metrics of the process. The core adds its own.
func newRegistry(volume disk.Volume) *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "embedd_disk_used_bytes", Help: "Disk that the data folder takes."},
			func() float64 { return float64(disk.Used(volume.Folder)) }),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "embedd_disk_room_bytes", Help: "Free disk beyond min_free."},
			func() float64 { free, floor := volume.Room(); return float64(free - floor) }),
	)
	return registry
}

// metrics returns those of all parts.
func (c *core) metrics(board *health.Board) []prometheus.Collector {
	flag := func(name, help string, holds func() bool) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			if holds() {
				return 1
			}
			return 0
		})
	}
	return slices.Concat(c.scheduler.Metrics(), c.upkeep.Metrics(), c.queries.Metrics(), []prometheus.Collector{
		c.engine, c.sources.Metrics(), c.encoders.Metrics(),
		flag("embedd_leader", "1 while this daemon leads.", c.team.Leading),
		flag("embedd_disk_short", "1 while events are refused for lack of disk.", c.capacity.DiskShort),
		flag("embedd_stalled", "1 while events cannot be applied; /readyz says why.", func() bool { return board.Stalled() != nil }),
		flag("embedd_failing", "1 while any task keeps failing; status says which.", func() bool { return len(board.Problems()) > 0 }),
	})
}
