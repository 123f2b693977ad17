package objective

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// Stars are pairs of one weight. Each centre is paired with the next Size members.
type Stars struct {
	Size             int // a multiple of kernel.Lanes, up to kernel.Tile
	Weight           float32
	Centres, Members []int32
	Target           []float32 // for each member
}

// NewStars returns count stars that are not yet set.
func NewStars(count, size int, weight float32) Stars {
	return Stars{Size: size, Weight: weight, Centres: make([]int32, count), Members: make([]int32, count*size), Target: make([]float32, count*size)}
}

// Slice returns the stars from lo and below hi, which share their memory with s.
func (s Stars) Slice(lo, hi int) Stars {
	s.Centres, s.Members, s.Target = s.Centres[lo:hi], s.Members[lo*s.Size:hi*s.Size], s.Target[lo*s.Size:hi*s.Size]
	return s
}

// Shard is the pairs that one task evaluates. The weights of its List already have the masses in them.
type Shard struct {
	List  List
	Stars []Stars
	// Lo and Hi bound the items of its pairs: from Lo, and below Hi.
	Lo, Hi int

	own pairShard
}

// Shards is the sum of a loss over pairs that the caller deals to tasks. Each task has a gradient of
// its own, of which it touches only the range of its items. So shards of nearby items cost least.
type Shards struct {
	All   []Shard
	loss  Loss
	items int
}

// NewShards returns count shards without pairs.
func NewShards(items, count int, loss Loss) *Shards {
	return &Shards{All: make([]Shard, count), loss: loss, items: items}
}

// Accumulate adds to dst, which has a row of up to Loss.Dim values for each item, what task adds to
// zeros for each shard. It returns the sum of the tasks' results.
func (s *Shards) Accumulate(ctx context.Context, dst []float32, task func(shard *Shard, sums []float32) float64) float64 {
	width := len(dst) / s.items
	total := par.Sum(ctx, len(s.All), 1, func(k, _ int) float64 {
		shard := &s.All[k]
		if shard.own.grad == nil {
			shard.own.grad = make([]float32, s.items*s.loss.Dim+kernel.Lanes)
		}
		clear(shard.own.grad[shard.Lo*width : shard.Hi*width])
		return task(shard, shard.own.grad)
	})
	par.Ranges(ctx, len(dst), chunk/2, func(lo, hi int) {
		for k := range s.All {
			shard := &s.All[k]
			if from, to := max(lo, shard.Lo*width), min(hi, shard.Hi*width); from < to {
				kernel.Axpy(dst[from:to], 1, shard.own.grad[from:], dst[from:])
			}
		}
	})
	return total
}

// Add implements Part.
func (s *Shards) Add(ctx context.Context, x, grad []float32) float64 {
	return s.Accumulate(ctx, grad, func(shard *Shard, grad []float32) float64 {
		sum := shard.own.add(x, s.loss.Dim, shard.List, 0, len(shard.List.I))
		for _, stars := range shard.Stars {
			sum += stars.add(s.loss, x, grad)
		}
		return sum
	})
}

func (s Stars) add(loss Loss, x, grad []float32) (sum float64) {
	perTile, scale := kernel.Tile/s.Size, s.Weight*loss.gradientScale()
	for lo := 0; lo < len(s.Centres); lo += perTile {
		centres := s.Centres[lo:min(len(s.Centres), lo+perTile)]
		members := s.Members[lo*s.Size:][:len(centres)*s.Size]
		w := loss.borrow(x, members, centres)
		for k := range centres {
			sum += loss.add(w, kernel.Block{Row: len(members) + k, Rows: 1, Col: k * s.Size, Cols: s.Size}, s.Target[(lo+k)*s.Size:])
		}
		w.unload(0, members, grad, scale)
		w.unload(len(members), centres, grad, scale)
		workspaces.Put(w)
	}
	return float64(s.Weight) * sum
}
