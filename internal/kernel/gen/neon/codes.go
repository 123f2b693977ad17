package main

import "math"

// This file writes the kernels of codes.go. They multiply and add in separate steps, as their twins do.

func butterfly() {
	begin("butterflyAsm", "func(dst, a, b, signs *float32, n int)")
	dst, a, b, signs := arg("dst"), arg("a"), arg("b"), arg("signs")
	walk(arg("n"), lanes, []integer{a, b, signs}, func(int) {
		x, y := mul(load(at(a, 0)), load(at(signs, 0))), mul(load(at(b, 0)), constant(math.Sqrt2/2))
		sum, difference := add(x, y), sub(x, y)
		store(at(dst, 0), zipLow(sum, difference))
		store(at(dst, lanes), zipHigh(sum, difference))
		advance(2*lanes, dst)
	})
	end()
}

func tables() {
	begin("tablesAsm", "func(tables *byte, x, centre *float32, n int, scale float32)")
	out, x, centre, scale := arg("tables"), arg("x"), arg("centre"), scalarArg("scale")
	// Byte m of each is +1 or −1, by that bit of m.
	plus, minus := bits(0x01010101), bits(0xffffffff)
	signs := []vector{bits(0x01ff01ff), bits(0x0101ffff), zipLow(minus, plus), joinHalves(minus, plus)}
	walk(arg("n"), lanes, []integer{out, x, centre}, func(int) {
		exact := mul(sub(load(at(x, 0)), load(at(centre, 0))), scale)
		values, sum := toNearest(larger(smaller(exact, constant(15)), constant(-15))), clone(bits(0x3c3c3c3c))
		for bit, sign := range signs {
			value := newVector()
			emit("VDUP V%v.B[%d], V%v.B16", values, 4*bit, value)
			mulAddBytes(sum, value, sign)
		}
		store(at(out, 0), sum)
	})
	end()
}

func codeDots() {
	begin("codeDotsAsm", "func(dots *int16, codes, low, high *byte, size, blocks, bias int)")
	dots, codes, start := arg("dots"), arg("codes"), arg("bias")
	emit("NEG %v, %v", start, start)
	lookUp := func(table integer, places vector) vector {
		entries, found := load(at(table, 0)), newVector()
		emit("VTBL V%v.B16, [V%v.B16], V%v.B16", places, entries, found)
		return found
	}
	loop(arg("blocks"), 1, func() {
		first, second, low, high := newVector(), newVector(), arg("low"), arg("high")
		emit("VDUP %v, V%v.H8", start, first)
		emit("VDUP %v, V%v.H8", start, second)
		loop(arg("size"), 16, func() {
			code, upper := load(at(codes, 0)), newVector()
			emit("VUSHR $4, V%v.B16, V%v.B16", code, upper)
			sum := addBytes(lookUp(low, and(code, bits(0x0f0f0f0f))), lookUp(high, upper))
			emit("VUADDW V%v.B8, V%v.H8, V%v.H8", sum, first, first)
			emit("VUADDW2 V%v.B16, V%v.H8, V%v.H8", sum, second, second)
			advance(lanes, codes, low, high)
		})
		store(at(dots, 0), first)
		store(at(dots, lanes), second)
		advance(2*lanes, dots)
	})
	end()
}
