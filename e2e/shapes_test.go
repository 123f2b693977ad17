package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/steady"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// clouds makes up vectors around random centres, whose values have a spread of 1.
type clouds struct {
	testbed.Blobs
	source rng.Source
}

func (c *clouds) around(centre []float32, spread float64) []float32 {
	v := slices.Clone(centre)
	for k := range v {
		v[k] += float32(spread * c.source.Normal())
	}
	return v
}

func (c *clouds) centre() []float32 { return c.around(make([]float32, 48), 1) }

func (c *clouds) add(label any, centre []float32, count int, spread float64) {
	for range count {
		c.Vectors, c.Labels = append(c.Vectors, c.around(centre, spread)), append(c.Labels, fmt.Sprint(label))
	}
}

// clustersOf sends the vectors from a place on, and returns the snapshot and the cluster of every vector.
func (c *clouds) clustersOf(d *deployment, first int) (api.Snapshot, []int) {
	events := []api.Event{{Op: api.OpConfigure, Settings: map[string]any{"metric": "cosine"}}}
	for k, v := range c.Vectors[first:] {
		events = append(events, api.Event{Op: api.OpNode, ID: fmt.Sprint(first + k), Vector: v})
	}
	snapshot, in := d.solve(api.Request{MinSeq: must(d.Publish(d.t.Context(), events...))}), make([]int, len(c.Vectors))
	for _, n := range d.nodes(api.Request{}) {
		in[decode[int](n.ID)] = n.Cluster
	}
	return snapshot, in
}

func (c *clouds) expectLabels(t *testing.T, d *deployment, count int) []int {
	t.Helper()
	snapshot, in := c.clustersOf(d, 0)
	if agreement := testbed.AdjustedMutualInformation(in, c.Labels); snapshot.Clusters.Count != count || agreement < 0.98 {
		t.Errorf("want %d clusters; got %d, with an agreement of %.3f", count, snapshot.Clusters.Count, agreement)
	}
	return in
}

func TestOneBigTopicIsOneCluster(t *testing.T) {
	t.Parallel()
	c := clouds{source: rng.New(1)}
	for label, count := range []int{1500, 120, 40} {
		c.add(label, c.centre(), count, 0.5)
	}
	c.expectLabels(t, serve(t, manual(t)), 3)
}

func TestTwoTopicsThatOverlapStayApart(t *testing.T) {
	t.Parallel()
	c := clouds{source: rng.New(2)}
	centre := c.centre()
	c.add("a", centre, 1000, 0.2)
	centre[0] += 4.5 * 0.2
	c.add("b", centre, 1000, 0.2)
	if _, in := c.clustersOf(serve(t, manual(t)), 0); testbed.AdjustedMutualInformation(in, c.Labels) < 0.35 {
		t.Errorf("the agreement is %.3f", testbed.AdjustedMutualInformation(in, c.Labels))
	}
}

func TestNoiseHasNoClusterButALooseTopicHas(t *testing.T) {
	t.Parallel()
	c := clouds{source: rng.New(3)}
	for label := range 6 {
		c.add(label, c.centre(), 120, 0.3)
	}
	c.add("loose", c.centre(), 120, 0.7)
	first := len(c.Vectors)
	c.add("noise", make([]float32, 48), 80, 1)
	if in := c.expectLabels(t, serve(t, manual(t)), 7); slices.Max(in[first:]) != 0 {
		t.Errorf("the noise is in the clusters %v", in[first:])
	}
}

func TestNearCopiesNeitherShatterATopicNorMakeANewOne(t *testing.T) {
	t.Parallel()
	for _, copies := range []int{5, 25} { // fewer and more than a vector has neighbours
		c, d := clouds{source: rng.New(4)}, serve(t, manual(t))
		for label := range 4 {
			centre := c.centre()
			for range 24 {
				c.add(label, c.around(centre, 0.5), copies, 0.02)
			}
		}
		c.add(3, c.Vectors[len(c.Vectors)-1], 1, 0.7) // a text without copies is no noise
		before := c.expectLabels(t, d, 4)
		c.add(0, c.Vectors[0], 40, 0.02)
		if snapshot, in := c.clustersOf(d, len(before)); len(snapshot.Clusters.Born) > 0 || in[len(in)-1] != before[0] {
			t.Errorf("among %d copies of each, more of one give %+v", copies, snapshot.Clusters)
		}
	}
}

func TestASteadyStreamWithOneBigTopicChangesNoCluster(t *testing.T) {
	t.Parallel()
	c := clouds{source: rng.New(5)}
	centres := [][]float32{c.centre(), c.centre(), c.centre(), c.centre()}
	for range 12 {
		for label, count := range []int{170, 10, 10, 10} {
			c.add(label, centres[label], count, 0.5)
		}
	}
	run := must(steady.Replay(t.Context(), steady.Stream{
		Blobs: c.Blobs, Batch: 200, Batches: 12, Every: steady.Day, Settled: 2, Settings: map[string]any{"window": "5d", "metric": "cosine"},
	}))
	if sum := run.Summary(); len(run.Last().Clusters) != 4 || sum.Born+sum.Gone+sum.Split+sum.Merged > 0 {
		t.Errorf("%d clusters, after %+v", len(run.Last().Clusters), sum)
	}
}
