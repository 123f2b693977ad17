package knn

import (
	"math"
	"math/bits"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/rng"
)

// A vector's code has the signs of its offset from its cell's centre, after a fixed random rotation (RaBitQ: Gao and
// Long, 2024). With the offset's length, that gives its distance from any query with a known error, which is small
// beside the two offsets. So neither the scale of the data nor its place matters.
//
// Explicit conversions of products forbid fused steps, which only some processors would take.

const (
	// shortestCode is the fewest bits of a code. Shorter vectors are padded.
	shortestCode = 128
	// headroom divides a vector before it is rotated, so that no value overflows.
	headroom = 256
	// querySpread is the standard deviation of a query's values when they are rounded. It keeps the sums of the longest within 16 bits.
	querySpread = 3.5
	// meanMagnitude is that of a standard normal value, √(2/π).
	meanMagnitude = 0.7979
	// cosineError, over the root of the number of bits, is the standard error of an estimated cosine: √(π/2 − 1).
	cosineError = 0.76
)

// signs are those of the rotation.
var signs = func() []float32 {
	source, all := rng.New(1), make([]float32, 1<<14)
	for i := range all {
		all[i] = float32(2*source.IntN(2)-1) * math.Sqrt2 / 2
	}
	return all
}()

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// rotate returns a point as the cells see it, in the memory of dst if that has room for two.
func rotate(dst []float32, p *Point) []float32 {
	n := max(shortestCode, roundUp(len(p.Vector), kernel.CodeStep))
	dst = resize(dst, 2*n)
	x, spare := dst[:n], dst[n:]
	p.scaleInto(x, p.scale/headroom)
	clear(x[len(p.Vector):])
	// A stage spreads each value over two, so these spread it over all twice. Only then are the values of a
	// sparse vector about normal, as the estimates assume.
	for stage := range bits.Len(uint(n)) {
		kernel.Butterfly(spare, x, signs[64*stage:])
		kernel.Butterfly(x, spare, signs[64*stage+32:])
	}
	return x
}

// apart returns the distance between two rotated points.
func apart(x, y []float32) float32 { return root(kernel.Apart(x, y, headroom, headroom)) }

// encode stores the code of a rotated point.
func encode(code []byte, x, centre []float32) {
	nibble := func(first int) byte {
		a, b := x[first:first+4], centre[first:first+4]
		return oneIf(a[0] > b[0]) | oneIf(a[1] > b[1])<<1 | oneIf(a[2] > b[2])<<2 | oneIf(a[3] > b[3])<<3
	}
	for j := range code {
		code[j] = nibble(4*j) | nibble(4*(len(code)+j))<<4
	}
}

// oneIf compiles to no branch.
func oneIf(condition bool) byte {
	if condition {
		return 1
	}
	return 0
}

// cell holds the codes of some vectors, in no order that matters.
type cell struct {
	centre []float32 // rotated
	// founders are the rising slots of the vectors whose mean the centre is. They may have moved to other cells.
	founders []int32
	stale    bool // whether they have changed since

	// These have room for whole blocks of codes. A view may share them with the writer, who
	// appends beyond its end, and changes the reaches, which no view reads.
	members []int32
	offsets []float32 // the distance of each from the centre
	reaches []float32
	codes   []byte
	shared  bool
}

func (c *cell) codeSize() int { return len(c.centre) / 8 }

// codeAt returns where a member's code starts. Its further bytes follow at steps of a block.
func (c *cell) codeAt(at int) int {
	return at/kernel.CodeBlock*kernel.CodeBlock*c.codeSize() + at%kernel.CodeBlock
}

// reallocate copies the members to new arrays, with some room.
func (c *cell) reallocate() {
	room := roundUp(len(c.members)+max(len(c.members)/8, 32), kernel.CodeBlock)
	c.members = append(make([]int32, 0, room), c.members...)
	c.offsets = append(make([]float32, 0, room), c.offsets...)
	c.reaches = append(make([]float32, 0, room), c.reaches...)
	codes := make([]byte, room*c.codeSize())
	copy(codes, c.codes)
	c.codes, c.shared = codes, false
}

func (c *cell) add(member int32, code []byte, offset, reach float32) {
	if len(c.members) == cap(c.members) {
		c.reallocate()
	}
	first := c.codeAt(len(c.members))
	for j, b := range code {
		c.codes[first+j*kernel.CodeBlock] = b
	}
	c.members, c.offsets, c.reaches = append(c.members, member), append(c.offsets, offset), append(c.reaches, reach)
}

// drop moves the last member to the place of another.
func (c *cell) drop(at int) {
	if c.shared {
		c.reallocate()
	}
	last := len(c.members) - 1
	to, from := c.codeAt(at), c.codeAt(last)
	for j := range c.codeSize() {
		c.codes[to+j*kernel.CodeBlock] = c.codes[from+j*kernel.CodeBlock]
	}
	c.members[at], c.offsets[at], c.reaches[at] = c.members[last], c.offsets[last], c.reaches[last]
	c.members, c.offsets, c.reaches = c.members[:last], c.offsets[:last], c.reaches[:last]
}
