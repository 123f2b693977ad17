package objective

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// Sample estimates Scale times the sum of a penalty over all pairs of items,
// each weighted by the masses of its ends.
//
// Draw deals the items into groups, and each group into two sides; the sample is
// all pairs across the sides of a group. Every pair is equally likely, so the
// estimate is unbiased, and the pairs form dense blocks, which cost a fraction
// of as many independent ones. With too few items for a group, all pairs count.
type Sample struct {
	Scale float64
	// Floor may be set to that of a function which is kernel.LogRatio, for a quicker kernel.
	Floor float32
	// Rough allows squared distances that are off by a millionth of the points' squared lengths.
	// In many dimensions those are several times quicker.
	Rough bool

	f          kernel.Func
	mass       []float32
	dim, side  int
	order      []int32
	groups     int
	pairsDrawn float64
	exact      *Pairs
}

// NewSample returns a sample that gives each item about partners others, a
// multiple of kernel.Lanes up to kernel.Tile. mass may be nil.
func NewSample(items, dim, partners int, mass []float32, f kernel.Func) *Sample {
	s := &Sample{f: f, mass: mass, dim: dim, side: partners, order: points.Indices(items), groups: items / (2 * partners)}
	s.pairsDrawn = float64(items-s.groups*partners) * float64(partners)
	if s.groups > 0 {
		return s
	}
	all := List{Func: f}
	for i := range int32(items) {
		for j := range i {
			all.I, all.J = append(all.I, i), append(all.J, j)
			if mass != nil {
				all.Weight = append(all.Weight, mass[i]*mass[j])
			}
		}
	}
	s.exact = NewPairs(items, dim, 1, all)
	return s
}

// Exact reports whether all pairs count.
func (s *Sample) Exact() bool { return s.exact != nil }

// Draw picks the pairs anew. They depend on the source alone.
func (s *Sample) Draw(ctx context.Context, source rng.Source) {
	if s.inLines() {
		s.drawLines(ctx, source)
		return
	}
	for i := range s.order { // an inside-out shuffle
		j := source.IntN(i + 1)
		s.order[i], s.order[j] = s.order[j], int32(i)
	}
}

// line is the number of consecutive items that are dealt to one side of one task.
const line = 8

// perTask is the number of groups in a task.
func (s *Sample) perTask() int {
	if s.inLines() {
		return 4096 / s.side
	}
	return max(1, 32*kernel.Tile/(s.side*s.side))
}

func (s *Sample) inLines() bool { return len(s.order) >= 50_000 }

// drawLines deals lines of items to the tasks, which shuffle them among their groups.
// A task then works within the cache. The few pairs within a line are left out, which
// among so many makes no difference.
func (s *Sample) drawLines(ctx context.Context, source rng.Source) {
	n := len(s.order)
	lines, offset, seed := source.Perm(n/line), source.IntN(n), source.Uint64()
	par.Ranges(ctx, s.groups, s.perTask(), func(lo, hi int) {
		first, own := lo*n/s.groups, rng.New(seed, uint64(lo))
		items := make([]int32, hi*n/s.groups-first)
		for k := range items {
			i := first + k
			if i/line < len(lines) {
				i = int(lines[i/line])*line + i%line
			}
			if i += offset; i >= n {
				i -= n
			}
			items[k] = int32(i)
		}
		cols, rows := items[:(hi-lo)*s.side], items[(hi-lo)*s.side:]
		own.Shuffle(cols)
		own.Shuffle(rows)
		for g := lo; g < hi; g++ {
			members := s.order[g*n/s.groups : (g+1)*n/s.groups]
			cols, rows = cols[copy(members[:s.side], cols):], rows[copy(members[s.side:], rows):]
		}
	})
}

// Add implements Part.
func (s *Sample) Add(ctx context.Context, x, grad []float32) float64 {
	if s.exact != nil {
		s.exact.scale = s.Scale
		return s.exact.Add(ctx, x, grad)
	}
	n := len(s.order)
	scale := s.Scale * float64(n) * float64(n-1) / 2 / s.pairsDrawn
	return scale * par.Sum(ctx, s.groups, s.perTask(), func(lo, hi int) (sum float64) {
		for g := lo; g < hi; g++ {
			sum += s.addGroup(s.order[g*n/s.groups:(g+1)*n/s.groups], x, grad, float32(scale))
		}
		return sum
	})
}

// addGroup writes only to its members' rows of grad, which no other group shares.
func (s *Sample) addGroup(members []int32, x, grad []float32, scale float32) (sum float64) {
	if s.Rough && s.dim >= manyDims && s.side%kernel.ProductCols == 0 {
		return s.addByProducts(members, x, grad, scale)
	}
	w := borrow(len(members), s.dim)
	defer workspaces.Put(w)
	w.load(0, members, x, s.mass)
	if s.mass == nil && kernel.CanRepel(s.dim, s.side, s.Floor) {
		sum = w.Repel(kernel.Block{Row: s.side, Rows: len(members) - s.side, Cols: s.side}, s.Floor)
		w.unload(0, members, grad, scale*2*(1-s.Floor))
		return sum
	}
	rows := kernel.Tile / s.side
	for row := s.side; row < len(members); row += rows {
		sum += w.add(s.f, kernel.Block{Row: row, Rows: min(rows, len(members)-row), Cols: s.side}, nil)
	}
	w.unload(0, members, grad, scale)
	return sum
}
