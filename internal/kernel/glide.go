package kernel

import "math"

// The kernels in this file give only the gradient of the default penalties on neighbours, in two or
// three dimensions. That spares the logarithms.

// Push adds d/((floor + |d|²)·(1 + |d|²)) to the gradient of each row of a block and subtracts it from
// that of each column, where d is their difference. It is good to three or four digits. Rows and
// columns do not overlap, and the number of columns is a multiple of PushCols.
func (p *Planes) Push(b Block, floor float32) {
	last := (p.Dim-1)*p.Stride + max(b.Row+b.Rows, b.Col+b.Cols) - 1
	_, _ = p.X[last], p.Grad[last]
	// The denominator is (|d|² + middle)² − spread, which takes one operation less.
	middle := (1 + floor) / 2
	spread := middle*middle - floor
	if !fast {
		p.pushGo(b, middle, spread)
		return
	}
	push := push2Asm
	switch {
	case wide && p.Dim == 2:
		push = push2AVX512
	case wide:
		push = push3AVX512
	case p.Dim == 3:
		push = push3Asm
	}
	push(&p.X[b.Row], &p.X[b.Col], &p.Grad[b.Row], &p.Grad[b.Col], p.Stride, b.Rows, b.Cols, middle, spread)
}

// PushCols is the number of columns that Push takes in a step.
const PushCols = 32

// Far is a coordinate from which Push gives exactly nothing.
const Far = 1e15

func (p *Planes) pushGo(b Block, middle, spread float32) {
	var factors [Tile]float32
	for row := b.Row; row < b.Row+b.Rows; row++ {
		one := Block{Row: row, Rows: 1, Col: b.Col, Cols: b.Cols}
		p.squaresGo(factors[:], one)
		for k, sq := range factors[:b.Cols] {
			factors[k] = 1 / ((sq+middle)*(sq+middle) - spread)
		}
		p.pullGo(factors[:], one)
	}
}

// Bundles holds lists of weighted edges, Lanes of them side by side. A bundle has a row with the points that
// own its lists, and then a row for each of their entries. Shorter lists are filled up with weight 0.
type Bundles struct {
	Lengths []int32  // by bundle
	To      []int32  // all rows
	Weight  []uint16 // the rows of entries, as Short gives them
}

// Short returns the nearest bfloat16, which is the upper half of a float32. Lists of edges are
// too long for the cache, so their time is that of their bytes.
func Short(v float32) uint16 { return uint16((math.Float32bits(v) + 1<<15) >> 16) }

// Attract sums weight·d/(1 + |d|²) over each list, where d is its owner minus the other point. It stores
// a row of sums for each coordinate of each bundle. x needs room for one more element.
func (b Bundles) Attract(sums, x []float32, dim int) {
	if len(b.Lengths) == 0 {
		return
	}
	_, _ = sums[len(b.Lengths)*dim*Lanes-1], x[:len(x)+1]
	switch {
	case !fast:
		b.attractGo(sums, x, dim)
	case dim == 2:
		attract2Asm(&sums[0], &x[0], &b.To[0], &b.Weight[0], &b.Lengths[0], len(b.Lengths))
	default:
		attract3Asm(&sums[0], &x[0], &b.To[0], &b.Weight[0], &b.Lengths[0], len(b.Lengths))
	}
}

func (b Bundles) attractGo(sums, x []float32, dim int) {
	point := func(i int32) (u, v, w float32) {
		at := x[int(i)*dim:]
		if dim == 3 {
			w = at[2]
		}
		return at[0], at[1], w
	}
	to, weight := b.To, b.Weight
	for bundle, length := range b.Lengths {
		for lane := range Lanes {
			var sum [3]float32
			u, v, w := point(to[lane])
			for k := lane; k < int(length)*Lanes; k += Lanes {
				du, dv, dw := point(to[Lanes+k])
				du, dv, dw = u-du, v-dv, w-dw
				factor := math.Float32frombits(uint32(weight[k])<<16) / (1 + du*du + dv*dv + dw*dw)
				sum = [3]float32{sum[0] + factor*du, sum[1] + factor*dv, sum[2] + factor*dw}
			}
			for c := range dim {
				sums[(bundle*dim+c)*Lanes+lane] = sum[c]
			}
		}
		to, weight = to[(length+1)*Lanes:], weight[length*Lanes:]
	}
}
