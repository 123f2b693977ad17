package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// product writes the kernel that stores 16 columns of a matrix product, for as many
// rows as twelve registers hold. Entry (r, k) of a lies at r·aRow + k·aStep.
func product() {
	begin("product"+suffix(), "func(c *float32, cRow int, a *float32, aRow, aStep int, b *float32, bRow, depth int)")
	across := 16 / lanes
	rows := 12 / across
	aRow, aStep, b, bRow, depth := arg("aRow"), arg("aStep"), arg("b"), arg("bRow"), arg("depth")
	thirds, three := []Register{arg("a")}, GP64() // every third row
	LEAQ(Mem{Base: aRow, Index: aRow, Scale: 2}, three)
	for len(thirds) < rows/3 {
		p := GP64()
		LEAQ(at(thirds[len(thirds)-1], three, 0), p)
		thirds = append(thirds, p)
	}
	sums := make([]VecVirtual, 12)
	for k := range sums {
		sums[k] = zero()
	}
	top := label("depth")
	Label(top)
	right := make([]VecVirtual, across)
	for h := range right {
		right[h] = load(Mem{Base: b, Disp: 4 * lanes * h})
	}
	for r := range rows {
		left := vector()
		VBROADCASTSS(coordinate(thirds[r/3], aRow, r%3), left)
		for h := range right {
			VFMADD231PS(left, right[h], sums[r*across+h])
		}
	}
	for _, p := range thirds {
		LEAQ(at(p, aStep, 0), p)
	}
	LEAQ(at(b, bRow, 0), b)
	DECQ(depth)
	JNZ(LabelRef(top))
	c, cRow := arg("c"), arg("cRow")
	for r := range rows {
		for h := range across {
			VMOVUPS(sums[r*across+h], Mem{Base: c, Disp: 4 * lanes * h})
		}
		LEAQ(at(c, cRow, 0), c)
	}
	end()
}
