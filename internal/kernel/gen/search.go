package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// search writes the kernels of the search for nearest vectors.
func search() {
	apart()
	dotBytes()

	begin("prefetchAsm", "func(p *int8, n int)")
	p, n, i := arg("p"), arg("n"), counter()
	loop(i, n, 64, func() { PREFETCHT0(Mem{Base: p, Index: i, Scale: 1}) })
	RET()
}

// apart multiplies and subtracts in separate steps, so that swapping the two
// vectors gives the same bits.
func apart() {
	begin("apartAsm", "func(a, b *float32, n int, scaleA, scaleB float32) float64")
	a, b, scaleA, scaleB := arg("a"), arg("b"), scalarArg("scaleA"), scalarArg("scaleB")
	sums := [4]VecVirtual{zero(), zero(), zero(), zero()}
	unrolled(arg("n"), func(i Register, u int) {
		x, y := YMM(), YMM()
		VMULPS(at(a, i, 32*u), scaleA, x)
		VMULPS(at(b, i, 32*u), scaleB, y)
		VSUBPS(y, x, x)
		VFMADD231PS(x, x, sums[u])
	})
	VADDPS(sums[1], sums[0], sums[0])
	VADDPS(sums[3], sums[2], sums[2])
	VADDPS(sums[2], sums[0], sums[0])
	return64(sums[0], 0)
	end()
}

// dotBytes moves the signs of a to b, since the instruction takes one unsigned
// operand. Without −128, no sum of two products saturates.
func dotBytes() {
	begin("dotBytesAsm", "func(a, b *int8, n int) int32")
	a, b, i, sum, ones := arg("a"), arg("b"), counter(), zero(), load(bits(0x00010001))
	loop(i, arg("n"), 64, func() {
		for half := range 2 {
			x, y := load(Mem{Base: a, Index: i, Scale: 1, Disp: 32 * half}), load(Mem{Base: b, Index: i, Scale: 1, Disp: 32 * half})
			VPSIGNB(x, y, y)
			VPABSB(x, x)
			VPMADDUBSW(y, x, x)
			VPMADDWD(ones, x, x)
			VPADDD(x, sum, sum)
		}
	})
	s, t, out := XMM(), XMM(), GP32()
	VEXTRACTI128(U8(1), sum, s)
	VPADDD(sum.AsX(), s, s)
	for _, order := range []uint8{0x4e, 0xb1} {
		VPSHUFD(U8(order), s, t)
		VPADDD(t, s, s)
	}
	VMOVD(s, out)
	Store(out, ReturnIndex(0))
	end()
}
