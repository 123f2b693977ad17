package daemon

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/embedd/embedd/internal/base/disk"
)

// newRegistry returns the metrics of the process. The engine adds its own.
func newRegistry(guard disk.Guard) *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "embedd_disk_used_bytes", Help: "Disk that the data folder takes."},
			func() float64 { return float64(disk.Used(guard.Folder)) }),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "embedd_disk_room_bytes", Help: "Free disk beyond min_free."},
			func() float64 { free, floor := guard.Room(); return float64(free - floor) }),
	)
	return registry
}
