package daemon

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/embedd/embedd/internal/disk"
)

// newRegistry returns the metrics of the process. The engine adds its own.
func newRegistry(data string) *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "embedd_disk_used_bytes", Help: "Disk that the data folder takes."},
			func() float64 { return float64(disk.Used(data)) }),
	)
	return registry
}
