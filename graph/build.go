package graph

import (
	"context"
	"math"
	"math/bits"

	"github.com/embedd/embedd/internal/num/par"
)

// Rows lists edges as a table does: row k joins A[k] and B[k].
type Rows struct {
	A, B     []int32
	Weight   []float64 // nil when all are 1
	Distance []float64 // NaN where a row gives none; nil when none does
}

// Build returns the graph of some rows on the nodes 0 to nodes−1, and the number of pairs that they join. A pair
// that repeats, in either direction, has the sum of its weights and the shortest of its distances. Self-loops
// and edges of weight 0 are left out, and each node's neighbours rise, as they do after [Graph.Freeze].
func Build(ctx context.Context, nodes int, rows Rows) (f *Frozen, pairs int) {
	b := newBuilder(nodes, rows)
	keys, start := par.Deal(ctx, len(rows.A), nodes>>b.blockBits+1, func(lo, hi int, to par.Dealer[uint64]) {
		for row := lo; row < hi; row++ {
			if i, j := rows.A[row], rows.B[row]; i != j {
				to.Put(int(i>>b.blockBits), b.key(i, j, row))
				to.Put(int(j>>b.blockBits), b.key(j, i, row))
			}
		}
	})
	f = &Frozen{Start: make([]int, nodes+1)}
	type summary struct {
		arcs               int
		weighted, measured bool
	}
	sorters := par.Pool[*par.Sorter]{New: func() *par.Sorter { return new(par.Sorter) }}
	blocks := par.Map(ctx, len(start)-1, 1, func(block, _ int) (s summary) {
		own := keys[start[block]:start[block+1]]
		sorter := sorters.Get()
		sorter.Sort(ctx, own, int(b.rowBits))
		sorters.Put(sorter)
		for len(own) > 0 {
			node, _ := b.ends(block, own[0])
			weight, distance, rows := b.merge(own)
			if s.arcs, own = s.arcs+1, own[rows:]; weight != 0 {
				f.Start[node]++
				s.weighted, s.measured = s.weighted || weight != 1, s.measured || distance != 1
			}
		}
		return s
	})
	f.To = make([]int32, par.Offsets(ctx, f.Start))
	for _, s := range blocks {
		if pairs += s.arcs; s.weighted && f.Weight == nil {
			f.Weight = make([]float32, len(f.To))
		}
		if s.measured && f.Distance == nil {
			f.Distance = make([]float32, len(f.To))
		}
	}
	par.For(ctx, len(blocks), func(block int) {
		k := f.Start[block<<b.blockBits]
		for own := keys[start[block]:start[block+1]]; len(own) > 0; {
			_, to := b.ends(block, own[0])
			weight, distance, rows := b.merge(own)
			if own = own[rows:]; weight != 0 {
				f.set(k, to, weight, distance)
				k++
			}
		}
	})
	return f, pairs / 2
}

// set lists an edge at k, where there is room for it.
func (f *Frozen) set(k int, to int32, weight, distance float32) {
	if f.To[k] = to; f.Weight != nil {
		f.Weight[k] = weight
	}
	if f.Distance != nil {
		f.Distance[k] = distance
	}
}

// builder deals both ends of each row to blocks of nodes, which are then sorted within the cache. An end
// is a key of three fields. From the highest, they are its node within the block, the other node, and the row.
type builder struct {
	Rows
	blockBits, nodeBits, rowBits uint8
}

func newBuilder(nodes int, rows Rows) *builder {
	const mostBlocks, leastKeys = 1024, 8192
	b := &builder{Rows: rows, nodeBits: uint8(bits.Len(uint(nodes))), rowBits: uint8(bits.Len(uint(len(rows.A))))}
	blocks := min(mostBlocks, 1+2*len(rows.A)/leastKeys)
	b.blockBits = min(uint8(bits.Len(uint(nodes/blocks))), 63-b.nodeBits-b.rowBits)
	return b
}

func (b *builder) key(node, other int32, row int) uint64 {
	local := uint64(node) & (1<<(b.blockBits%64) - 1)
	return (local<<(b.nodeBits%64)|uint64(other))<<(b.rowBits%64) | uint64(row)
}

func (b *builder) ends(block int, key uint64) (node int, other int32) {
	key >>= b.rowBits % 64
	return block<<(b.blockBits%64) | int(key>>(b.nodeBits%64)), int32(key & (1<<(b.nodeBits%64) - 1))
}

// merge returns the edge of the first of some sorted keys, and how many of them are its rows.
func (b *builder) merge(keys []uint64) (weight, distance float32, rows int) {
	for rows = 1; rows < len(keys) && (keys[rows]^keys[0])>>(b.rowBits%64) == 0; {
		rows++
	}
	if b.Weight == nil && b.Distance == nil {
		return float32(rows), 1, rows
	}
	sum, shortest := 0.0, math.NaN()
	for _, key := range keys[:rows] {
		row := key & (1<<(b.rowBits%64) - 1)
		if b.Weight == nil {
			sum++
		} else {
			sum += b.Weight[row]
		}
		if b.Distance != nil && (math.IsNaN(shortest) || b.Distance[row] < shortest) {
			shortest = b.Distance[row]
		}
	}
	if math.IsNaN(shortest) {
		shortest = 1
	}
	return float32(sum), float32(shortest), rows
}
