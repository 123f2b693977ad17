package recipe

import (
	"context"
	"math"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/tuning"
)

// This file defines the terms of the objective that preserves neighbours. Full solves, local ones
// and the measure differ only in which nodes they take, and in what order.

// The kinds of edge, as indices of edgeLists.
const similar, dissimilar = 0, 1

// nodesPerTask is one thread's share of a pass over the edges.
const nodesPerTask = 4096

// edgeLists returns empty lists for the edges that attract, and for those that repel.
func (p *neighbors) edgeLists() [2]objective.List {
	return [2]objective.List{
		similar:    {Func: or(p.opt.Attractive, tuning.Attractive()).Eval},
		dissimilar: {Func: p.repulsive()},
	}
}

func (p *neighbors) repulsive() kernel.Func { return or(p.opt.Repulsive, tuning.Repulsive()).Eval }

// floor is that of the repulsive penalty, if it has a kernel of its own.
func (p *neighbors) floor() float32 {
	if p.opt.Repulsive != nil {
		return 0
	}
	return tuning.Floor
}

// edge returns the weight and the kind of a node's edge that is listed at k.
func (p *neighbors) edge(i int32, k int) (weight float32, kind int) {
	j := p.graph.To[k]
	if p.shares != nil {
		return p.shares[i] + p.shares[j], similar
	}
	weight = float32(tuning.EdgeWeight(float64(p.graph.WeightAt(k)), p.strength[i], p.strength[j])) * massOf(p.mass, i) * massOf(p.mass, j)
	if weight < 0 {
		return weight, dissimilar
	}
	return weight / massOf(p.light, i), similar // a light component holds together as firmly as it is pushed
}

// edgeWeights stores the weights that edge gives for a run of a node's edges.
func (p *neighbors) edgeWeights(weights []float32, i int32, first int) {
	if shares := p.shares; shares != nil {
		for k, j := range p.graph.To[first:][:len(weights)] {
			weights[k] = shares[i] + shares[j]
		}
		return
	}
	for k := range weights {
		weights[k], _ = p.edge(i, first+k)
	}
}

// curvatures returns that of each node.
func (p *neighbors) curvatures(ctx context.Context) []float32 {
	if g := p.graph; p.curvature == nil {
		p.curvature = make([]float32, g.Nodes())
		par.Ranges(ctx, g.Nodes(), nodesPerTask/4, func(lo, hi int) {
			var room [kernel.Tile]float32
			for i := int32(lo); i < int32(hi); i++ {
				sum := p.ownCurvature(i)
				for first, end := g.Start[i], g.Start[i+1]; first < end; first += len(room) {
					weights := room[:min(len(room), end-first)]
					p.edgeWeights(weights, i, first)
					for _, weight := range weights {
						sum += edgeCurvature(weight)
					}
				}
				p.curvature[i] = sum
			}
		})
	}
	return p.curvature
}

// edgeCurvature is an edge's part of the curvature at each end. Where one that attracts is at rest, its
// Hessian is twice its weight in every direction.
func edgeCurvature(weight float32) float32 {
	if weight < 0 {
		return -weight / tuning.Dissimilar
	}
	return 2 * weight
}

// ownCurvature stands for the other terms at a node.
func (p *neighbors) ownCurvature(i int32) float32 {
	if massOf(p.light, i) < 1 { // more keeps one heavy partner from throwing it far
		return 0.3 * p.mass[i]
	}
	return 0.1 * massOf(p.mass, i)
}

// repulsion returns the full weight of each pair, and gravity the stiffness of the pull to the centre.
func (p *neighbors) repulsion() float64 { return -tuning.Repulsion(p.crowd) / float64(p.crowd) }
func (p *neighbors) gravity() float64   { return tuning.Gravity(tuning.Repulsion(p.crowd)) }

// newSample returns the repulsion among nodes with some masses, at full weight.
func (p *neighbors) newSample(partners int, mass []float32) *objective.Sample {
	s := objective.NewSample(p.graph.Nodes(), p.opt.Dim, partners, mass, p.repulsive())
	s.Scale, s.Floor = p.repulsion(), p.floor()
	return s
}

// partners is the number of nodes that repel each one in a round. A plane is
// crowded and needs many; in more dimensions few pairs come close.
func partners(opt Options) int {
	switch {
	case opt.Dim > 8:
		return 32
	case opt.Dim > 3:
		return 64
	}
	return 128
}

// distortion takes the nodes in their own order, so that every map gets the same samples.
func (p *neighbors) distortion(ctx context.Context, x []float32) float64 {
	const pairsWanted = 16 << 20 // brings the sampling error to about 0.1%
	inner, grad := frameOf(x, p.opt.Dim, p.length).inward(x), make([]float32, len(x))
	sum := p.edgeDistortion(ctx, inner)
	sum += (&objective.Gravity{Scale: p.gravity(), Dim: p.opt.Dim, Mass: p.gravityMass()}).Add(ctx, inner, grad)
	if p.order != nil {
		sum += p.order.Add(ctx, inner, grad)
	}
	sample := p.newSample(partners(p.opt), p.mass)
	draws := min(64, 1+2*pairsWanted/(p.graph.Nodes()*partners(p.opt)))
	for k := range draws {
		sample.Draw(ctx, rng.New(p.opt.Seed, rng.Key("distortion"), uint64(k)))
		sum += sample.Add(ctx, inner, grad) / float64(draws)
	}
	return sum / float64(p.crowd)
}

// edgeDistortion sums over the edges without listing them all, which pays only over many evaluations.
func (p *neighbors) edgeDistortion(ctx context.Context, x []float32) float64 {
	g := p.graph
	return par.Sum(ctx, g.Nodes(), nodesPerTask, func(lo, hi int) (sum float64) {
		var tile kernel.Pairs
		lists := p.edgeLists()
		flush := func(l *objective.List) {
			if len(l.I) > 0 {
				sum += l.Func(tile.Squares(x, p.opt.Dim, l.I, l.J), l.Weight, nil)
				l.I, l.J, l.Weight = l.I[:0], l.J[:0], l.Weight[:0]
			}
		}
		for i := int32(lo); i < int32(hi); i++ {
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				if g.To[k] > i {
					continue
				}
				weight, kind := p.edge(i, k)
				if lists[kind].Append(i, g.To[k], weight); len(lists[kind].I) == kernel.Tile {
					flush(&lists[kind])
				}
			}
		}
		flush(&lists[similar])
		flush(&lists[dissimilar])
		return sum
	})
}

// EdgeCosts returns, for some first nodes of a map, the weighted mean penalty of the edges that attract each.
// But for the masses, the mean over all nodes is the part of the Distortion that those edges make.
func EdgeCosts(ctx context.Context, g *graph.Frozen, nodes int, x []float32, unit float64, opt Options) []float32 {
	costs, attraction, scale := make([]float32, nodes), or(opt.Attractive, tuning.Attractive()), float32(1/(unit*unit))
	par.Ranges(ctx, nodes, nodesPerTask, func(lo, hi int) {
		var tile kernel.Pairs
		var from [kernel.Tile]int32
		var weights [kernel.Tile]float32
		for i := lo; i < hi; i++ {
			var sum, strength float64
			for first, end := g.Start[i], g.Start[i+1]; first < end; first += kernel.Tile {
				to := g.To[first:min(first+kernel.Tile, end)]
				for k := range to {
					weight := g.WeightAt(first + k)
					from[k], weights[k], strength = int32(i), max(weight, 0), strength+float64(max(weight, -weight))
				}
				squares := tile.Squares(x, opt.Dim, from[:len(to)], to)
				kernel.Scale(squares, scale, squares)
				sum += attraction.Eval(squares, weights[:len(to)], nil)
			}
			if cost := float32(sum / strength); math.Abs(float64(cost)) <= math.MaxFloat32 { // and not so without edges
				costs[i] = cost
			}
		}
	})
	return costs
}
