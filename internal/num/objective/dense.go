package objective

import (
	"context"

	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// strip is the number of rows that Dense evaluates together, and stripTile the
// number of their columns in one tile.
const (
	strip     = 4
	stripTile = kernel.Tile / strip
)

// Dense is the sum of a loss over all pairs of items, each weighted by the
// masses of its ends. It keeps their targets: 2·n² bytes.
type Dense struct {
	// Stress may be set if the loss is kernel.Stress, for a quicker kernel.
	Stress bool

	f      kernel.Func
	dim    int
	mass   []float32
	items  []int32
	strips [][]float32 // the targets below the diagonal, tile by tile; −1 elsewhere
	shards []*workspace
}

// NewDense returns the sum for items whose targets are not yet set. mass may be nil.
func NewDense(items, dim int, mass []float32, f kernel.Func) *Dense {
	d := &Dense{f: f, dim: dim, mass: mass, items: points.Indices(items), strips: make([][]float32, (items+strip-1)/strip)}
	total := 0
	for s := range d.strips {
		total += strip * kernel.Pad(strip*(s+1))
	}
	all := huge.Make[float32](total)
	for s := range d.strips {
		size := strip * kernel.Pad(strip*(s+1))
		d.strips[s], all = all[:size], all[size:]
	}
	for i := items; i < strip*len(d.strips); i++ {
		d.SetRow(i, nil)
	}
	d.shards = make([]*workspace, min(16, max(1, items/128)))
	return d
}

// SetRow sets the targets between item i and the items before it. Different rows
// may be set at once.
func (d *Dense) SetRow(i int, targets []float32) {
	targets = targets[:min(i, len(targets))]
	for tiles := d.strips[i/strip]; len(tiles) > 0; {
		cols := min(stripTile, len(tiles)/strip)
		row := tiles[i%strip*cols:][:cols]
		known := copy(row, targets)
		for j := known; j < cols; j++ {
			row[j] = -1
		}
		targets, tiles = targets[known:], tiles[strip*cols:]
	}
}

// Targets stores those between item i and all items in dst, with 0 for i itself. Those with later
// items lie far apart in memory, and cost many times as much as the others.
func (d *Dense) Targets(dst []float32, i int) {
	d.Earlier(dst, i)
	dst[i] = 0
	for j := i + 1; j < len(d.items); j++ {
		dst[j] = d.Target(j, i)
	}
}

// Earlier stores in dst the targets between item i and the items before it.
func (d *Dense) Earlier(dst []float32, i int) {
	for j := 0; j < i; j += stripTile {
		copy(dst[j:i], d.tileRow(i, j))
	}
}

// Target returns that between item i and an item j before it.
func (d *Dense) Target(i, j int) float32 { return d.tileRow(i, j)[j%stripTile] }

// tileRow returns the targets of item i in the tile that has column j.
func (d *Dense) tileRow(i, j int) []float32 {
	tiles := d.strips[i/strip][j/stripTile*kernel.Tile:]
	cols := min(stripTile, len(tiles)/strip)
	return tiles[i%strip*cols:][:cols]
}

// Over returns the same loss for other items, whose targets are not yet set.
func (d *Dense) Over(items int, mass []float32) *Dense {
	other := NewDense(items, d.dim, mass, d.f)
	other.Stress = d.Stress
	return other
}

// InDim returns the same sum for points of another dimension. The two share their targets.
func (d *Dense) InDim(dim int) *Dense {
	other := *d
	other.dim, other.shards = dim, make([]*workspace, len(d.shards))
	return &other
}

// Add implements Part.
func (d *Dense) Add(ctx context.Context, x, grad []float32) float64 {
	fused := d.Stress && kernel.CanStress(d.dim)
	sum := par.Sum(ctx, len(d.shards), 1, func(shard, _ int) (sum float64) {
		w := borrow(len(d.items), d.dim)
		d.shards[shard] = w
		w.load(0, d.items, x, d.mass)
		if fused {
			w.appendMasses()
		}
		for s := shard; s < len(d.strips); s += len(d.shards) {
			for col, tiles := 0, d.strips[s]; len(tiles) > 0; col += stripTile {
				cols := min(stripTile, len(tiles)/strip)
				block := kernel.Block{Row: s * strip, Rows: strip, Col: col, Cols: cols}
				if fused {
					sum += w.Stress(block, tiles)
				} else {
					sum += w.add(d.f, block, nil, tiles[:strip*cols])
				}
				tiles = tiles[strip*cols:]
			}
		}
		return sum
	})
	total := d.shards[0]
	for _, w := range d.shards[1:] {
		kernel.Axpy(total.Grad, 1, w.Grad, total.Grad)
		workspaces.Put(w)
	}
	scale := float32(1)
	if fused {
		scale = 2
	}
	total.unload(0, d.items, grad, scale)
	workspaces.Put(total)
	return sum
}
