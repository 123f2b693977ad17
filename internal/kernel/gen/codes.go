package main

import (
	"encoding/binary"
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// This file writes the kernels of codes.go. They multiply and add in separate steps, as their twins do.

func byteAt(base, index Register) Mem { return Mem{Base: base, Index: index, Scale: 1} }

func butterfly() {
	begin("butterflyAsm", "func(dst, a, b, signs *float32, n int)")
	dst, a, b, signs, root, i := arg("dst"), arg("a"), arg("b"), arg("signs"), load(constant(math.Sqrt2/2)), counter()
	loop(i, arg("n"), narrow, func() {
		x, y, sum, difference := load(at(a, i, 0)), YMM(), YMM(), YMM()
		VMULPS(at(signs, i, 0), x, x)
		VMULPS(at(b, i, 0), root, y)
		VADDPS(y, x, sum)
		VSUBPS(y, x, difference)
		VUNPCKLPS(difference, sum, x)
		VUNPCKHPS(difference, sum, y)
		for half, order := range []uint8{0x20, 0x31} {
			VPERM2F128(U8(order), y, x, sum)
			VMOVUPS(sum, Mem{Base: dst, Index: i, Scale: 8, Disp: 32 * half})
		}
	})
	end()
}

// picks returns the shuffle that gives byte m of a table one of four values, or its negative. Those are the
// first and the last four words of each 16 bytes.
func picks(bit int) VecVirtual {
	var order [16]byte
	for m := range order {
		order[m] = byte(2*bit + 8*(1-m>>bit&1))
	}
	data := GLOBL(fmt.Sprint("picks", bit, suffix()), RODATA|NOPTR)
	for offset := 0; offset < 4*lanes; offset += 8 {
		DATA(offset, U64(binary.LittleEndian.Uint64(order[offset%16:])))
	}
	return load(data)
}

func tables() {
	begin("tables"+suffix(), "func(tables *byte, x, centre *float32, n int, scale float32)")
	out, x, centre, scale, i := arg("tables"), arg("x"), arg("centre"), scalarArg("scale"), counter()
	most, least, bias, none := load(constant(15)), load(constant(-15)), load(bits(0x3c3c3c3c)), zero()
	orders := []VecVirtual{picks(0), picks(1), picks(2), picks(3)}
	loop(i, arg("n"), lanes, func() {
		values, term, sum := load(at(x, i, 0)), vector(), bias
		VSUBPS(at(centre, i, 0), values, values)
		VMULPS(scale, values, values)
		VMINPS(most, values, values)
		VMAXPS(least, values, values)
		VCVTPS2DQ(values, values)
		VPSUBD(values, none, term)
		VPACKSSDW(term, values, values)
		for _, order := range orders {
			next := vector()
			VPSHUFB(order, values, next)
			VPADDB(sum, next, next)
			sum = next
		}
		VMOVUPS(sum, at(out, i, 0))
	})
	end()
}

// addLanes adds up the runs of 16 bytes in v, as words.
func addLanes(v VecVirtual) VecVirtual {
	if lanes == wide {
		upper := YMM()
		VEXTRACTI64X4(U8(1), v, upper)
		VPADDW(v.AsY(), upper, upper)
		v = upper
	}
	sum := XMM()
	VEXTRACTI128(U8(1), v.AsY(), sum)
	VPADDW(v.AsX(), sum, sum)
	return sum
}

// codeDots takes one byte of all codes of a block in each run of 16 bytes. It adds what it looks up as words,
// and their upper bytes apart, from which it gets the sums of the lower ones.
func codeDots() {
	begin("codeDots"+suffix(), "func(dots *int16, codes, low, high *byte, size, blocks, bias int)")
	dots, codes, low, high, size, mask := arg("dots"), arg("codes"), arg("low"), arg("high"), arg("size"), load(bits(0x0f0f0f0f))
	bias := XMM()
	VMOVQ(arg("bias"), bias)
	VPBROADCASTW(bias, bias)
	loop(counter(), arg("blocks"), 1, func() {
		words, uppers, i := zero(), zero(), counter()
		loop(i, size, 4*lanes, func() {
			first, second, x, y := load(byteAt(codes, i)), vector(), load(byteAt(low, i)), load(byteAt(high, i))
			PREFETCHT0(byteAt(codes, i).Offset(1024))
			VPSRLW(U8(4), first, second)
			VANDPS(mask, first, first)
			VANDPS(mask, second, second)
			VPSHUFB(first, x, x)
			VPSHUFB(second, y, y)
			VPADDB(y, x, x)
			VPADDW(x, words, words)
			VPSRLW(U8(8), x, x)
			VPADDW(x, uppers, uppers)
		})
		even, odd, out := addLanes(words), addLanes(uppers), XMM()
		VPSLLW(U8(8), odd, out)
		VPSUBW(out, even, even)
		for half, interleave := range []func(...Op){VPUNPCKLWD, VPUNPCKHWD} {
			interleave(odd, even, out)
			VPSUBW(bias, out, out)
			VMOVDQU(out, Mem{Base: dots, Disp: 16 * half})
		}
		ADDQ(U8(32), dots)
		ADDQ(size, codes)
	})
	end()
}

func sift() {
	begin("siftAVX2", "func(marks *uint64, dots *int16, lengths, reaches *float32, n int, unit, slope, offset, base, limit, reachUnit float32)")
	const notGreater = 0x1a // which holds for NaN
	marks, dots, lengths, reaches, i := arg("marks"), arg("dots"), arg("lengths"), arg("reaches"), counter()
	unit, slope, offset, base := scalarArg("unit"), scalarArg("slope"), scalarArg("offset"), scalarArg("base")
	limit, reachUnit := scalarArg("limit"), scalarArg("reachUnit")
	loop(i, arg("n"), narrow, func() {
		square, t, most, mark := YMM(), YMM(), YMM(), GP32()
		VPMOVSXWD(Mem{Base: dots, Index: i, Scale: 2}, square)
		VCVTDQ2PS(square, square)
		VMULPS(slope, square, square)
		VMULPS(at(lengths, i, 0), unit, t)
		VSUBPS(square, t, square)
		VSUBPS(offset, square, square)
		VMULPS(t, square, square)
		VADDPS(base, square, square)
		VMULPS(at(reaches, i, 0), reachUnit, most)
		VMAXPS(limit, most, most)
		VMULPS(most, most, most)
		VCMPPS(U8(notGreater), most, square, most)
		VMOVMSKPS(most, mark)
		MOVB(mark.As8(), Mem{Base: marks})
		INCQ(marks)
	})
	end()
}
