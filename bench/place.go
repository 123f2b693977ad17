package main

import (
	"context"
	"fmt"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
)

var plain = graph.Edge{Weight: 1, Distance: 1}

// lattice is a solved map of a square grid, whose node 0 is also a hub. It needs
// no solve, since a grid's best layout is known.
type lattice struct {
	graph.Graph
	*incremental.Map
	side int
}

func (b *bench) lattice(side int, opt recipe.Options) *lattice {
	l, x := &lattice{side: side}, []float32(nil)
	for i := range int32(side * side) {
		l.Add(fmt.Sprint(i))
		x = append(x, float32(int(i)%side), float32(int(i)/side))
		if int(i)%side > 0 {
			l.SetEdge(i, i-1, plain)
		}
		if int(i) >= side {
			l.SetEdge(i, i-int32(side), plain)
		}
		if i%10 == 0 {
			l.SetEdge(i, 0, graph.Edge{Weight: 1, Distance: float64(2 * side)})
		}
	}
	frozen, slots := l.Freeze()
	l.Map = incremental.NewMap(&l.Graph, opt, incremental.NewReference(b.ctx, recipe.Task{Graph: frozen}, opt, x, 1), slots)
	return l
}

// placing returns the median time to place a new node with the edges that link makes.
func (l *lattice) placing(count int, link func(slot int32, source *rng.Source)) time.Duration {
	source, times := rng.New(1), make([]time.Duration, count)
	for k := range times {
		slot, _ := l.Add(fmt.Sprint("new", l.Nodes()))
		link(slot, &source)
		times[k] = timed(func() { l.Place(context.Background(), nil, []int32{slot}) })
	}
	return median(times)
}

// nearby links a node to 15 others around a random spot.
func (l *lattice) nearby(slot int32, source *rng.Source) {
	corner := source.IntN(l.side-4)*l.side + source.IntN(l.side-4)
	for k := range 15 {
		l.SetEdge(slot, int32(corner+k/4*l.side+k%4), plain)
	}
}

// place times the placing of one node in a solved grid. PyMDE's time leaves out the building of its problem.
func (b *bench) place() {
	peer, ok := b.peer("mde_anchored", job{})
	table("preserve", "new node", "among 10⁴ nodes", "among 10⁶", "ratio", "anchored PyMDE solve", "times faster")
	for _, objective := range []string{api.Neighbors, api.Distances} {
		var times [3][]time.Duration
		for _, side := range []int{100, 1000} {
			l := b.lattice(side, recipe.Options{Distances: objective == api.Distances})
			times[0] = append(times[0], l.placing(2000, l.nearby))
			times[1] = append(times[1], l.placing(2000, func(slot int32, _ *rng.Source) { l.SetEdge(slot, 0, plain) }))
			times[2] = append(times[2], l.placing(11, func(slot int32, _ *rng.Source) {
				for to := range int32(side * side / 10) {
					l.SetEdge(slot, to, plain)
				}
			}))
		}
		for k, what := range []string{"of degree 15", "on a hub of a tenth of all nodes", "that is such a hub"} {
			beside := []any{"", ""}
			if theirs := time.Duration(peer.Figures["one"] * float64(time.Second)); k == 0 && ok {
				beside = []any{theirs, ratio(theirs, times[k][1])}
			} else if k == 0 {
				beside[0] = peer.Missing
			}
			row(objective, what, times[k][0], times[k][1], ratio(times[k][1], times[k][0]), beside[0], beside[1])
		}
	}
}
