package httpapi

import (
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"

	"github.com/embedd/embedd/internal/base/access"
)

// metrics gives a token for some spaces only the series of those. The rest add up all spaces.
func (h *Handler) metrics(w http.ResponseWriter, r *http.Request) {
	token := access.From(r.Context())
	foreign := func(m *dto.Metric) bool {
		return token.Limited() && !slices.ContainsFunc(m.GetLabel(), func(l *dto.LabelPair) bool { return l.GetName() == "space" && token.Covers(l.GetValue()) })
	}
	promhttp.HandlerFor(prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		families, err := h.opt.Metrics.Gather()
		return slices.DeleteFunc(families, func(f *dto.MetricFamily) bool {
			f.Metric = slices.DeleteFunc(f.Metric, foreign)
			return len(f.Metric) == 0
		}), err
	}), promhttp.HandlerOpts{}).ServeHTTP(w, r)
}
