package objective

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// Attraction gives the gradient of the sum of weight·log(1 + d²) over the edges of a graph, in two or three
// dimensions. Each item sums its own edges, so an edge is evaluated twice, but a block of items writes
// only its own gradient. Weights are rounded to 8 bits. The zero value is ready for List.
type Attraction struct {
	dim, block int
	blocks     [][]kernel.Bundles
	to         []int32
	weight     []uint16
}

// Edges is a graph as Attraction reads it.
type Edges interface {
	Degree(item int32) int
	// Read fills its slices with an item's edges, from a first one on.
	Read(item int32, first int, to []int32, weight []float32)
}

const (
	// longestList is the length to which the lists of hubs are cut, so that they fit into bundles with others.
	longestList = 64
	// bundlesAtOnce is the number whose sums are kept on the stack.
	bundlesAtOnce = 32
)

// piece is a list, or a part of a long one.
type piece struct {
	item          int32
	first, length int32
}

// List takes the edges of some items, in place of any that it had. Add then serves blocks of a size.
func (a *Attraction) List(ctx context.Context, edges Edges, items, dim, block int) {
	a.dim, a.block = dim, block
	listers := par.Pool[*lister]{New: func() *lister { return &lister{Edges: edges} }}
	rows := par.Map(ctx, items, block, func(lo, hi int) (rows int) {
		l := listers.Get()
		defer listers.Put(l)
		for bundle := range slices.Chunk(l.cut(lo, hi), kernel.Lanes) {
			rows += 1 + int(bundle[0].length)
		}
		return rows
	})
	if size := kernel.Lanes * par.Offsets(ctx, rows); size > len(a.to) {
		size += size / 32 // for the next order of the same items
		a.to, a.weight = huge.Make[int32](size), huge.Make[uint16](size)
	}
	a.blocks = par.Map(ctx, items, block, func(lo, hi int) (runs []kernel.Bundles) {
		l := listers.Get()
		defer listers.Put(l)
		first := kernel.Lanes * rows[lo/block]
		for run := range slices.Chunk(l.cut(lo, hi), bundlesAtOnce*kernel.Lanes) {
			b := kernel.Bundles{To: a.to[first:first], Weight: a.weight[first:first]}
			for bundle := range slices.Chunk(run, kernel.Lanes) {
				l.addBundle(&b, bundle)
			}
			runs, first = append(runs, b), first+len(b.To)
		}
		return runs
	})
}

// lister is one thread's memory for List.
type lister struct {
	Edges
	pieces []piece
	to     [longestList]int32
	weight [longestList]float32
}

// cut returns the pieces of a range of items, the longest first.
func (l *lister) cut(lo, hi int) []piece {
	var next [longestList + 1]int // by what a piece lacks
	for i := int32(lo); i < int32(hi); i++ {
		degree := l.Degree(i)
		next[0] += degree / longestList
		next[longestList-degree%longestList]++
	}
	count := 0
	for lack, pieces := range next[:longestList] {
		next[lack], count = count, count+pieces
	}
	l.pieces = slices.Grow(l.pieces[:0], count)
	pieces := l.pieces[:count]
	for i := int32(lo); i < int32(hi); i++ {
		for first, degree := 0, l.Degree(i); first < degree; first += longestList {
			length := min(degree-first, longestList)
			pieces[next[longestList-length]] = piece{i, int32(first), int32(length)}
			next[longestList-length]++
		}
	}
	return pieces
}

// addBundle appends one for some pieces, within the capacity of the lists. Spare places lead back to the first owner.
func (l *lister) addBundle(b *kernel.Bundles, pieces []piece) {
	const lanes = kernel.Lanes
	length := int(pieces[0].length)
	to, weight := b.To[len(b.To):][:(1+length)*lanes], b.Weight[len(b.Weight):][:length*lanes]
	b.Lengths, b.To, b.Weight = append(b.Lengths, int32(length)), b.To[:len(b.To)+len(to)], b.Weight[:len(b.Weight)+len(weight)]
	for k := range to {
		to[k] = pieces[0].item
	}
	clear(weight)
	for lane, p := range pieces {
		l.Read(p.item, int(p.first), l.to[:p.length], l.weight[:p.length])
		to[lane] = p.item
		for k, other := range l.to[:p.length] {
			to[(1+k)*lanes+lane], weight[k*lanes+lane] = other, kernel.Short(2*l.weight[k])
		}
	}
}

// Add adds the gradient of the block that begins with an item. x needs room for one more element.
func (a *Attraction) Add(x, grad []float32, first int) {
	const lanes = kernel.Lanes
	var room [bundlesAtOnce * 3 * lanes]float32
	for _, b := range a.blocks[first/a.block] {
		b.Attract(room[:], x, a.dim)
		rows, sums := b.To, room[:]
		for _, length := range b.Lengths {
			if owners := (*[lanes]int32)(rows); a.dim == 2 {
				pull := (*[2 * lanes]float32)(sums)
				for lane, i := range owners {
					grad[2*int(i)+1] += pull[lanes+lane]
					grad[2*int(i)] += pull[lane]
				}
			} else {
				pull := (*[3 * lanes]float32)(sums)
				for lane, i := range owners {
					grad[3*int(i)+2] += pull[2*lanes+lane]
					grad[3*int(i)+1] += pull[lanes+lane]
					grad[3*int(i)] += pull[lane]
				}
			}
			rows, sums = rows[(1+length)*lanes:], sums[a.dim*lanes:]
		}
	}
}
