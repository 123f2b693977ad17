package e2e

import (
	"testing"

	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
)

// Quality on real graphs; bench has the larger ones, and the times.
func TestEmbedReachesItsQuality(t *testing.T) {
	t.Parallel()
	embedded := func(set *testbed.Set, args ...string) []float32 {
		o := run(t, "", append([]string{"embed", set.Path}, args...)...).expect(t, 0)
		return must(set.ReadPart([]byte(o.stdout), set.Graph.Nodes()))
	}
	testbed.NeedData(t)
	cora, bus := must(testbed.Open("cora")), must(testbed.Open("1138_bus"))
	if got := quality.LabelAccuracy(t.Context(), embedded(cora), 2, cora.Labels); got < 0.79 {
		t.Errorf("the label accuracy on Cora is %v", got)
	}
	if got := quality.Stress(t.Context(), bus.Frozen, embedded(bus, "--preserve", "distances"), 2); got > 1.01*39_868 {
		t.Errorf("the stress on 1138_bus is %v; s_gd2 reaches 39,868", got)
	}
}
