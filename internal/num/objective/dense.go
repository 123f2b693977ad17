package objective

import (
	"context"

	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// The targets below the diagonal lie in strips of a few rows, and each strip in tiles. The points of a
// tile's columns stay in the first-level cache, with their gradient.
const (
	strip     = 8
	stripTile = 512 // columns
)

// Dense is the sum of a loss over all pairs of items. It keeps their targets: 2·n² bytes, or a quarter of that.
type Dense struct {
	loss   Loss
	items  []int32
	starts []int // of each strip

	// One of these has the targets. Those that do not count are −1, or 0 in bytes.
	floats []float32
	bytes  []byte
}

// NewDense returns the sum for items whose targets are not yet set. small promises that they will be whole
// numbers up to 255. Reading them is most of an evaluation, so they are then kept in bytes if a kernel takes those.
func NewDense(items int, loss Loss, small bool) *Dense {
	d := &Dense{loss: loss, items: points.Indices(items), starts: make([]int, (items+strip-1)/strip)}
	total := 0
	for s := range d.starts {
		d.starts[s] = total
		total += strip * stripWidth(s)
	}
	if small && loss.fused() && loss.Mass == nil {
		d.bytes = huge.Make[byte](total)
	} else {
		d.floats = huge.Make[float32](total)
	}
	for i := items; i < strip*len(d.starts); i++ {
		d.SetRow(i, nil)
	}
	return d
}

// stripWidth returns the columns of a strip, which fill the widest vectors.
func stripWidth(s int) int { return (strip*(s+1) + 2*kernel.Lanes - 1) &^ (2*kernel.Lanes - 1) }

// tileRow returns where row i lies in the tile that has a column, and the width of that tile.
func (d *Dense) tileRow(i, col uint) (at, cols int) {
	first := int(col / stripTile * stripTile)
	cols = min(stripTile, stripWidth(int(i/strip))-first)
	return d.starts[i/strip] + first*strip + int(i%strip)*cols, cols
}

// SetRow sets the targets between item i and the items before it. Different rows
// may be set at once.
func (d *Dense) SetRow(i int, targets []float32) {
	targets = targets[:min(i, len(targets))]
	for col := 0; col < stripWidth(i/strip); col += stripTile {
		at, cols := d.tileRow(uint(i), uint(col))
		known := min(cols, len(targets))
		if d.bytes != nil {
			kernel.ToBytes(d.bytes[at:at+known], targets)
			clear(d.bytes[at+known : at+cols])
		} else {
			copy(d.floats[at:at+known], targets)
			for j := known; j < cols; j++ {
				d.floats[at+j] = -1
			}
		}
		targets = targets[known:]
	}
}

// Targets stores those between item i and all items in dst, with 0 for i itself. Those with later
// items lie far apart in memory, and cost many times as much as the others.
func (d *Dense) Targets(dst []float32, i int) {
	d.Earlier(dst, i)
	for j := i; j < len(d.items); j++ {
		dst[j] = d.Target(j, i)
	}
}

// Earlier stores in dst the targets between item i and the items before it.
func (d *Dense) Earlier(dst []float32, i int) {
	for col := 0; col < i; col += stripTile {
		at, _ := d.tileRow(uint(i), uint(col))
		if into := dst[col:min(i, col+stripTile)]; d.bytes != nil {
			kernel.FromBytes(into, d.bytes[at:])
		} else {
			copy(into, d.floats[at:])
		}
	}
}

// Target returns that between two items, and 0 for an item with itself.
func (d *Dense) Target(i, j int) float32 {
	if i == j {
		return 0
	}
	i, j = max(i, j), min(i, j)
	at, _ := d.tileRow(uint(i), uint(j))
	if at += int(uint(j) % stripTile); d.bytes != nil {
		return float32(d.bytes[at])
	}
	return d.floats[at]
}

// Over returns the same loss for other items, whose targets are not yet set.
func (d *Dense) Over(items int, mass []float32) *Dense {
	loss := d.loss
	loss.Mass = mass
	return NewDense(items, loss, false)
}

// InDim returns the same sum for points of another dimension. The two share their targets.
func (d *Dense) InDim(dim int) *Dense {
	other := *d
	other.loss.Dim = dim
	return &other
}

// Add implements Part.
func (d *Dense) Add(ctx context.Context, x, grad []float32) float64 {
	all := d.loss.borrow(x, d.items, nil)
	defer workspaces.Put(all)
	shards := make([]*workspace, min(16, max(1, len(d.items)/128)))
	sum := par.Sum(ctx, len(shards), 1, func(shard, _ int) (sum float64) {
		shards[shard] = all.clone()
		for s := shard; s < len(d.starts); s += len(shards) {
			sum += d.addStrip(shards[shard], s)
		}
		return sum
	})
	for _, w := range shards {
		kernel.Axpy(all.Grad, 1, w.Grad, all.Grad)
		workspaces.Put(w)
	}
	all.unload(0, d.items, grad, d.loss.gradientScale())
	return sum
}

func (d *Dense) addStrip(w *workspace, s int) (sum float64) {
	for col := 0; col < stripWidth(s); col += stripTile {
		at, cols := d.tileRow(uint(s*strip), uint(col))
		block := kernel.Block{Row: s * strip, Rows: strip, Col: col, Cols: cols}
		switch {
		case d.bytes == nil:
			sum += d.loss.add(w, block, d.floats[at:])
		case d.loss.fused():
			sum += w.ByteStress(block, d.bytes[at:])
		default: // in more dimensions than the targets were made for
			w.targets = append(w.targets[:0], make([]float32, strip*cols)...)
			kernel.FromBytes(w.targets, d.bytes[at:])
			sum += d.loss.add(w, block, w.targets)
		}
	}
	return sum
}
