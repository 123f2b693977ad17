package snapshot_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/recipe"
)

// gridsJob returns a job of some square grids that no edge joins, without a served map.
func gridsJob(count, side int) snapshot.Job {
	var g graph.Graph
	job := snapshot.Job{Stability: 1, Changed: 1}
	for i := range int32(count * side * side) {
		g.Add(fmt.Sprint(i))
		job.Serials = append(job.Serials, uint64(i))
		if int(i)%side > 0 {
			g.SetEdge(i, i-1, graph.Edge{Weight: 1, Distance: 1})
		}
		if int(i)%(side*side) >= side {
			g.SetEdge(i, i-int32(side), graph.Edge{Weight: 1, Distance: 1})
		}
	}
	job.Task.Graph, job.Slots = g.Freeze()
	return job
}

func resolvedCoords(t *testing.T, job snapshot.Job) []float32 {
	t.Helper()
	outcome, err := snapshot.Resolve(t.Context(), job)
	if err != nil {
		t.Fatal(err)
	}
	x, _ := outcome.Snapshot.Reference.Coords()
	return x
}

func TestAScaledMapGivesItsScaleAsTheUnit(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		side int
		opt  recipe.Options
	}{{side: 5}, {side: 40}, {side: 40, opt: recipe.Options{Attractive: solver.Power(2)}}} {
		job := gridsJob(1, c.side)
		job.Options = c.opt
		job.Served = resolvedCoords(t, job)
		job.Started = slices.Repeat([]bool{true}, len(job.Slots))
		points.Scale(job.Served, 1e3)
		if len(job.Slots) > 100 {
			job.Served[0] = 1e9 // a stray
		}
		if unit := job.Unit(t.Context()); math.Abs(math.Log(unit/1e3)) > 0.3 {
			t.Errorf("with %+v the unit is %v", c, unit)
		}
	}
}

func TestAComponentWithoutStartsGoesBesideTheOthers(t *testing.T) {
	t.Parallel()
	const side, half = 10, 100
	for _, distances := range []bool{false, true} {
		job := gridsJob(2, side)
		job.Options.Distances = distances
		job.Served, job.Started = make([]float32, 4*half), make([]bool, 2*half)
		for i := range half {
			job.Started[i] = true
			copy(points.Row(job.Served, 2, i), []float32{float32(500 + i%side), float32(i / side)})
		}
		x := resolvedCoords(t, job)
		given, started, other := job.Served[:2*half], x[:2*half], x[2*half:]
		radius := points.Radius(given, 2)
		if shift := points.Distance(points.Mean(given, 2), points.Mean(started, 2)); shift > 0.05*radius {
			t.Errorf("distances %v: the started grid has shifted by %v", distances, shift)
		}
		gap := points.Distance(points.Mean(started, 2), points.Mean(other, 2)) / radius
		if size := points.Radius(other, 2) / radius; gap < 1.5 || gap > 6 || size < 0.5 || size > 2 {
			t.Errorf("distances %v: the other grid is %v radii away, and %v times as large", distances, gap, size)
		}
	}
}
