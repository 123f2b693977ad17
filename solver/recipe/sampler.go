package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/rng"
)

// pathSampler draws unbiased estimates of the loss over all pairs.
//
// Near pairs are few but stiff, far ones many but soft, and a uniform sample
// would miss the former. So the other nodes are ranked by their distance from a
// source and cut into shells, each eight times as large as the last. Every node
// is a source for its innermost shell, ever fewer for the outer ones, and a
// handful for all the rest. Each shell then costs the same.
//
// A pair can be drawn from either end, hence the halves in the weights.
type pathSampler struct {
	c      *component
	shells []int // the rank at which each ends
	rulers par.Pool[pivot.Ruler]

	// A shard has the sources in one run of nodes: the innermost shell as its list, and the others as stars.
	near  *objective.Shards
	stars []objective.Stars // those of all shards, by shell after the innermost
	far   *objective.Sources
	exact []float32 // the curvature of the innermost shell
	batch *objective.Curved
}

const (
	innermost  = 8  // nodes in the first shell, with the source
	coverage   = 3  // pairs per node in each further shell
	farSources = 16 // sources for the pairs beyond the last shell
	// largestStar is the size of the third shell, and divides those of the later ones.
	largestStar = 7 * 8 * innermost
)

func newPathSampler(ctx context.Context, c *component) *pathSampler {
	n, loss := len(c.Nodes), c.loss()
	// Each shard needs memory for a gradient.
	shards := min(max(128/c.opt.Dim, 4), 16)
	s := &pathSampler{
		c: c, rulers: par.Pool[pivot.Ruler]{New: c.ruler}, exact: make([]float32, n),
		near: objective.NewShards(n, shards, loss), far: objective.NewSources(n, farSources, float32(n)/(2*farSources), loss),
	}
	s.batch = &objective.Curved{Sum: objective.Sum{Parts: []objective.Part{s.near, s.far}}, Diagonal: make([]float32, n), Sampled: make([]float32, n)}
	for rank := innermost; rank < n/8; rank *= 8 {
		s.shells = append(s.shells, rank)
	}
	if c.straight() {
		s.shells = c.usefulShells(ctx, s.shells)
	}
	s.listInnermost(ctx)
	for at, to := range s.shells[1:] {
		count, each := s.sourcesOf(to), to-s.shells[at]
		size := min(each, largestStar)
		stars := objective.NewStars(count*each/size, size, float32(n)/float32(2*count))
		s.stars = append(s.stars, stars)
		for k := range s.near.All {
			s.near.All[k].Stars = append(s.near.All[k].Stars, stars.Slice(k*count/shards*each/size, (k+1)*count/shards*each/size))
		}
	}
	return s
}

// sourcesOf returns how many a batch has for the shell that ends at a rank.
func (s *pathSampler) sourcesOf(end int) int { return 1 + coverage*len(s.c.Nodes)/end }

// listInnermost lists the pairs that are in every batch. One that both ends have is listed once.
func (s *pathSampler) listInnermost(ctx context.Context) {
	const others = innermost - 1
	n, shards := len(s.c.Nodes), s.near.All
	nearest, lengths := make([][others]int32, n), make([][others]float32, n)
	par.Ranges(ctx, n, nodesPerTask, func(lo, hi int) {
		paths := s.rulers.Get()
		defer s.rulers.Put(paths)
		for i := lo; i < hi; i++ {
			reached, length := paths.From(int32(i), innermost)
			for k, j := range reached[1:] {
				nearest[i][k], lengths[i][k] = j, length[j]
			}
		}
	})
	par.For(ctx, len(shards), func(k int) {
		shard, lo, hi := &shards[k], k*n/len(shards), (k+1)*n/len(shards)
		shard.List.Func, shard.Lo, shard.Hi = s.c.opt.Loss.Eval, lo, hi
		for i := int32(lo); i < int32(hi); i++ {
			for at, j := range nearest[i] {
				if !slices.Contains(nearest[j][:], i) {
					s.c.list(&shard.List, i, j, 0.5, lengths[i][at])
				} else if j < i {
					s.c.list(&shard.List, i, j, 1, lengths[i][at])
				}
			}
		}
		widen(shard, shard.List.J)
	})
	s.near.Accumulate(ctx, s.exact, func(shard *objective.Shard, curvature []float32) float64 {
		s.c.stiffness.addList(curvature, shard.List)
		return 0
	})
}

// widen makes the bounds of a shard take in some nodes.
func widen(shard *objective.Shard, nodes []int32) {
	lo, hi := shard.Lo, shard.Hi
	for _, i := range nodes {
		lo, hi = min(lo, int(i)), max(hi, int(i)+1)
	}
	shard.Lo, shard.Hi = lo, hi
}

// draw returns a batch that is valid until the next draw. The rounds of one solve give the same source,
// and then take their nodes evenly between them.
func (s *pathSampler) draw(ctx context.Context, source rng.Source, round int) *objective.Curved {
	seed := source.Uint64()
	for k := range s.far.Items {
		s.far.Items[k] = stratified(&source, len(s.c.Nodes), k, farSources, round)
	}
	var straight [][]float32
	if s.c.straight() {
		straight = s.c.vectors.fromEach(ctx, s.far.Items)
	}
	par.For(ctx, farSources+len(s.near.All), func(task int) {
		paths := s.rulers.Get()
		defer s.rulers.Put(paths)
		if task < farSources {
			s.searchFar(paths, task, straight)
		} else {
			s.drawStars(paths, task-farSources, rng.New(seed, uint64(task)), round)
		}
	})
	s.setCurvature(ctx)
	return s.batch
}

// stratified picks a node from the k-th of count equal runs of all n. From round to round the pick moves
// round its run by the golden ratio, which leaves smaller gaps than chance would, and so less noise in the map.
func stratified(source *rng.Source, n, k, count, round int) int32 {
	_, within := math.Modf(source.Float() + float64(round)*math.Phi)
	return int32(min(n-1, int((float64(k)+within)*float64(n)/float64(count))))
}

// searchFar pairs the k-th far source with all nodes beyond its last shell. straight may have the lengths.
func (s *pathSampler) searchFar(paths pivot.Ruler, k int, straight [][]float32) {
	target, inner := s.far.Row(k), s.shells[len(s.shells)-1]
	var reached []int32
	var lengths []float32
	if straight == nil {
		reached, lengths = paths.From(s.far.Items[k], 0)
	} else {
		reached, _ = paths.From(s.far.Items[k], inner)
		lengths = straight[k]
	}
	copy(target, lengths)
	for _, j := range reached[:inner] {
		target[j] = -1
	}
}

// drawStars draws the sources of the k-th shard, and pairs each with one of its shells.
func (s *pathSampler) drawStars(paths pivot.Ruler, k int, source rng.Source, round int) {
	n, shard, shards := len(s.c.Nodes), &s.near.All[k], len(s.near.All)
	for at, stars := range shard.Stars {
		from, to := s.shells[at], s.shells[at+1]
		count := s.sourcesOf(to)
		first, end := k*count/shards, (k+1)*count/shards
		for pick := range end - first {
			centre, offset := stratified(&source, n, first+pick, count, round), pick*(to-from)
			reached, lengths := paths.From(centre, to)
			copy(stars.Members[offset:], reached[from:])
			for m, j := range reached[from:] {
				stars.Target[offset+m] = lengths[j]
			}
			for star := offset / stars.Size; star < (offset+to-from)/stars.Size; star++ {
				stars.Centres[star] = centre
			}
		}
		widen(shard, stars.Centres)
		widen(shard, stars.Members)
	}
}

// setCurvature computes that of the pairs last drawn.
func (s *pathSampler) setCurvature(ctx context.Context) {
	c, sampled := s.c, s.batch.Sampled
	weightOf := func(k int) float32 { return s.far.Weight * massOf(c.mass, s.far.Items[k]) }
	ofSources := par.Map(ctx, len(sampled), nodesPerTask, func(lo, hi int) (totals [farSources]float32) {
		var mass []float32
		if c.mass != nil {
			mass = c.mass[lo:hi]
		}
		clear(sampled[lo:hi])
		for k := range totals {
			c.stiffness.addRow(sampled[lo:hi], weightOf(k), mass, s.far.Row(k)[lo:hi])
			totals[k] = weightOf(k) * c.stiffness.total(mass, s.far.Row(k)[lo:hi])
		}
		return totals
	})
	for _, totals := range ofSources {
		for k, total := range totals {
			sampled[s.far.Items[k]] += total
		}
	}
	s.near.Accumulate(ctx, sampled, func(shard *objective.Shard, curvature []float32) float64 {
		for _, stars := range shard.Stars {
			c.stiffness.addStars(curvature, stars, c.mass)
		}
		return 0
	})
	par.Ranges(ctx, len(sampled), 4*nodesPerTask, func(lo, hi int) {
		kernel.Axpy(s.batch.Diagonal[lo:hi], 1, s.exact[lo:], sampled[lo:])
	})
}
