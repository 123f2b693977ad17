package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// loadBytes returns a vector of bytes as float32 values.
func loadBytes(m Mem) VecVirtual {
	v := vector()
	VPMOVZXBD(m, v)
	VCVTDQ2PS(v, v)
	return v
}

// byteStress is blockStress for targets in bytes, without masses. AVX-512 takes two rows at a time, which share
// the columns' loads and stores, and its estimate of a root needs no Newton step.
func byteStress(dim int) {
	name := fmt.Sprintf("byteStress%d%s", dim, map[int]string{narrow: "AVX2", wide: "AVX512"}[lanes])
	begin(name, "func(row, col, rowGrad, colGrad *float32, target *byte, stride, rows, cols int) float64")
	row, rowGrad, stride, cols := arg("row"), arg("rowGrad"), arg("stride"), arg("cols")
	col, colGrad := planes(arg("col"), stride, dim), planes(arg("colGrad"), stride, dim)
	together, targets := lanes/narrow, []Register{arg("target")}
	rows, err := Param("rows").Resolve()
	if err != nil {
		panic(err)
	}
	totals, top := []VecVirtual{zero()}, label("row")
	if together == 2 {
		totals, targets = append(totals, zero()), append(targets, GP64())
	}
	Label(top)
	points, sums := make([][]VecVirtual, together), make([][]VecVirtual, together)
	for r := range together {
		if r > 0 {
			LEAQ(Mem{Base: targets[0], Index: cols, Scale: 1}, targets[r])
		}
		for c := range dim {
			points[r], sums[r] = append(points[r], vector()), append(sums[r], zero())
			VBROADCASTSS(coordinate(row, stride, c).Offset(4*r), points[r][c])
		}
	}
	eachColumn(cols, func(j Register) {
		d, factors := make([][]VecVirtual, together), make([]VecVirtual, together)
		for r := range together {
			d[r], factors[r] = bytePair(points[r], col, j, Mem{Base: targets[r], Index: j, Scale: 1}, totals[r])
		}
		for c := range dim {
			grad := load(at(colGrad[c], j, 0))
			for r := range together {
				VFMADD231PS(factors[r], d[r][c], sums[r][c])
				VFNMADD231PS(factors[r], d[r][c], grad)
			}
			VMOVUPS(grad, at(colGrad[c], j, 0))
		}
	})
	for r := range together {
		for c := range dim {
			s := sum32(sums[r][c])
			VADDSS(coordinate(rowGrad, stride, c).Offset(4*r), s, s)
			VMOVSS(s, coordinate(rowGrad, stride, c).Offset(4*r))
		}
	}
	ADDQ(U8(4*together), row)
	ADDQ(U8(4*together), rowGrad)
	LEAQ(Mem{Base: targets[0], Index: cols, Scale: uint8(together)}, targets[0])
	SUBQ(U8(together), rows.Addr)
	JG(LabelRef(top))
	if together == 2 {
		VADDPS(totals[1], totals[0], totals[0])
	}
	return64(totals[0], 0)
	end()
}

// bytePair adds to total the stress of a point with a vector of columns. It returns the differences, and the
// factor that makes them half the gradient.
func bytePair(point []VecVirtual, col []Register, j Register, target Mem, total VecVirtual) (d []VecVirtual, factor VecVirtual) {
	const greater = 0x1e
	sq := vector()
	for c := range point {
		d = append(d, vector())
		VSUBPS(at(col[c], j, 0), point[c], d[c])
		if c == 0 {
			VMULPS(d[c], d[c], sq)
		} else {
			VFMADD231PS(d[c], d[c], sq)
		}
	}
	t := loadBytes(target)
	var keep Register = K()
	if lanes == narrow {
		keep = vector()
	}
	VCMPPS(U8(greater), constant(0), t, keep)
	VMULPS(t, t, t)
	VFMADD213PS(constant(1e-30), sq, t)
	if lanes == wide {
		VRSQRT14PS(t, t)
		VFMSUB213PS_Z(constant(1), t, keep, sq) // d/δ − 1
	} else {
		t = inverseRoot(t)
		VFMSUB213PS(constant(1), t, sq)
		VANDPS(keep, sq, sq)
	}
	VFMADD231PS(sq, sq, total)
	VMULPS(sq, t, t)
	return d, t
}

// byteConversions writes the loops between bytes and float32 values.
func byteConversions() {
	begin("fromBytesAVX2", "func(dst *float32, src *byte, n int)")
	dst, src, i := arg("dst"), arg("src"), counter()
	loop(i, arg("n"), narrow, func() { VMOVUPS(loadBytes(Mem{Base: src, Index: i, Scale: 1}), at(dst, i, 0)) })
	end()

	begin("toBytesAVX2", "func(dst *byte, src *float32, n int)")
	dst, src, i = arg("dst"), arg("src"), counter()
	loop(i, arg("n"), narrow, func() {
		low, high := XMM(), XMM()
		VCVTTPS2DQ(at(src, i, 0), low)
		VCVTTPS2DQ(at(src, i, 16), high)
		VPACKSSDW(high, low, low)
		VPACKUSWB(low, low, low)
		VMOVQ(low, Mem{Base: dst, Index: i, Scale: 1})
	})
	end()
}
