package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// sketches writes the kernels that compare blocks of vectors in bytes.
func sketches() {
	dotRowAVX2()
	dotRowsVNNI()
	sift()
}

// fourRows returns the addresses of four rows, of which the first is given.
func fourRows(first, length Register) (rows [4]Register) {
	rows[0] = first
	for r := 1; r < len(rows); r++ {
		rows[r] = GP64()
		LEAQ(Mem{Base: rows[r-1], Index: length, Scale: 1}, rows[r])
	}
	return rows
}

func byteAt(base, index Register) Mem { return Mem{Base: base, Index: index, Scale: 1} }

// dotRowAVX2 multiplies one row with four others at a time. It moves signs as dotBytes does.
func dotRowAVX2() {
	begin("dotRowAVX2", "func(dots *int32, a, b *int8, length, count int)")
	dots, a, b, length, ones := arg("dots"), arg("a"), arg("b"), arg("length"), load(bits(0x00010001))
	done := counter()
	loop(done, arg("count"), 4, func() {
		others, sums, i := fourRows(b, length), [4]VecVirtual{zero(), zero(), zero(), zero()}, counter()
		loop(i, length, 32, func() {
			x, size := load(byteAt(a, i)), YMM()
			VPABSB(x, size)
			for c, other := range others {
				y := load(byteAt(other, i))
				VPSIGNB(x, y, y)
				VPMADDUBSW(y, size, y)
				VPMADDWD(ones, y, y)
				VPADDD(y, sums[c], sums[c])
			}
		})
		VPHADDD(sums[1], sums[0], sums[0])
		VPHADDD(sums[3], sums[2], sums[2])
		VPHADDD(sums[2], sums[0], sums[0])
		upper := XMM()
		VEXTRACTI128(U8(1), sums[0], upper)
		VPADDD(sums[0].AsX(), upper, upper)
		VMOVDQU(upper, at(dots, done, 0))
		LEAQ(Mem{Base: b, Index: length, Scale: 4}, b)
	})
	end()
}

func wideZero() VecVirtual {
	v := ZMM()
	VPXORD(v, v, v)
	return v
}

func wideLoad(m Mem) VecVirtual {
	v := ZMM()
	VMOVDQU32(m, v)
	return v
}

// addUp returns a vector whose lane 4·r + c is the sum of the lanes of sums[r][c].
func addUp(sums [4][4]VecVirtual) VecVirtual {
	// Each step adds two shuffles of two vectors, and so halves the number of vectors.
	step := func(low, high func(...Op)) func(x, y VecVirtual) VecVirtual {
		return func(x, y VecVirtual) VecVirtual {
			l, h := ZMM(), ZMM()
			low(y, x, l)
			high(y, x, h)
			VPADDD(h, l, l)
			return l
		}
	}
	shuffle := func(order uint8) func(...Op) {
		return func(ops ...Op) { VSHUFI32X4(append([]Op{U8(order)}, ops...)...) }
	}
	singles, doubles, quarters := step(VPUNPCKLDQ, VPUNPCKHDQ), step(VPUNPCKLQDQ, VPUNPCKHQDQ), step(shuffle(0x88), shuffle(0xdd))
	var rows [4]VecVirtual
	for r, row := range sums {
		rows[r] = doubles(singles(row[0], row[1]), singles(row[2], row[3]))
	}
	return quarters(quarters(rows[0], rows[1]), quarters(rows[2], rows[3]))
}

// dotRowsVNNI multiplies four rows with four others at a time. The instruction takes one unsigned
// operand, so the others get 128 added, and 128 times the sum of each row is taken off at the end.
func dotRowsVNNI() {
	begin("dotRowsVNNI", "func(dots *int32, a, b *int8, length, count int)")
	dots, b, length, count := arg("dots"), arg("b"), arg("length"), arg("count")
	rows, offset := fourRows(arg("a"), length), wideLoad(bits(0x80808080))
	var sums [4][4]VecVirtual
	for r, row := range rows {
		sum, i := wideZero(), counter()
		loop(i, length, 64, func() { VPDPBUSD(byteAt(row, i), offset, sum) })
		sums[r] = [4]VecVirtual{sum, sum, sum, sum}
	}
	excess := addUp(sums)

	top, left := label("others"), arg("count")
	Label(top)
	for r := range sums {
		sums[r] = [4]VecVirtual{wideZero(), wideZero(), wideZero(), wideZero()}
	}
	others, i, line := fourRows(b, length), counter(), label("line")
	Label(line)
	var own [4]VecVirtual
	for r, row := range rows {
		own[r] = wideLoad(byteAt(row, i))
	}
	for c, other := range others {
		y := ZMM()
		VPXORD(byteAt(other, i), offset, y)
		for r := range own {
			VPDPBUSD(own[r], y, sums[r][c])
		}
	}
	ADDQ(U32(64), i)
	CMPQ(i, length)
	JL(LabelRef(line))

	tile, out := addUp(sums), GP64()
	VPSUBD(excess, tile, tile)
	MOVQ(dots, out)
	for r := range rows {
		VEXTRACTI32X4(U8(r), tile, Mem{Base: out})
		LEAQ(at(out, count, 0), out)
	}
	ADDQ(U32(16), dots)
	LEAQ(Mem{Base: b, Index: length, Scale: 4}, b)
	SUBQ(U32(4), left)
	JG(LabelRef(top))
	end()
}

// sift multiplies and subtracts in separate steps, as its twin does.
func sift() {
	begin("siftAVX2", "func(marks *uint64, squares *float32, dots *int32, norms, steps, limits *float32, n int, norm, step, limit float32)")
	const notGreater = 0x1a // which holds for NaN
	marks, squares, dots, norms, steps, limits := arg("marks"), arg("squares"), arg("dots"), arg("norms"), arg("steps"), arg("limits")
	norm, step, limit, i := scalarArg("norm"), scalarArg("step"), scalarArg("limit"), counter()
	loop(i, arg("n"), narrow, func() {
		dot, factor, square, most, mark := YMM(), YMM(), YMM(), YMM(), GP32()
		VCVTDQ2PS(at(dots, i, 0), dot)
		VMULPS(at(steps, i, 0), step, factor)
		VMULPS(factor, dot, dot)
		VADDPS(dot, dot, dot)
		VADDPS(at(norms, i, 0), norm, square)
		VSUBPS(dot, square, square)
		VMOVUPS(square, at(squares, i, 0))
		VMAXPS(at(limits, i, 0), limit, most)
		VCMPPS(U8(notGreater), most, square, most)
		VMOVMSKPS(most, mark)
		MOVB(mark.As8(), Mem{Base: marks})
		INCQ(marks)
	})
	end()
}
