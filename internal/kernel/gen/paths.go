package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// pathLanes is that of package kernel.
const pathLanes = 64

func paths() {
	relax()
	lanesToRows()
}

// relax keeps a node's whole row in registers.
func relax() {
	begin("relaxAsm", "func(row, table *float32, to *int32, lengths *float32, n int) int")
	const less = 0x11
	row, table, to, lengths, k := arg("row"), arg("table"), arg("to"), arg("lengths"), counter()
	best := make([]VecVirtual, pathLanes/narrow)
	for u := range best {
		best[u] = load(Mem{Base: row, Disp: 32 * u})
	}
	loop(k, arg("n"), 1, func() {
		other, length := index(to, k, 0), YMM()
		SHLQ(U8(8), other)
		ADDQ(table, other)
		VBROADCASTSS(at(lengths, k, 0), length)
		for u := range best {
			through := YMM()
			VADDPS(Mem{Base: other, Disp: 32 * u}, length, through)
			VMINPS(through, best[u], best[u])
		}
	})
	fallen, lanesFallen := zero(), GP64()
	for u := range best {
		lower := YMM()
		VCMPPS(U8(less), Mem{Base: row, Disp: 32 * u}, best[u], lower)
		VORPS(lower, fallen, fallen)
		VMOVUPS(best[u], Mem{Base: row, Disp: 32 * u})
	}
	VMOVMSKPS(fallen, lanesFallen.As32())
	Store(lanesFallen, ReturnIndex(0))
	end()
}

// lanesToRows transposes eight lanes of eight nodes at a time.
func lanesToRows() {
	begin("lanesToRowsAVX2", "func(rows, table *float32, stride, n int)")
	rows, table, stride, i := arg("rows"), arg("table"), arg("stride"), counter()
	loop(i, arg("n"), narrow, func() {
		out := GP64()
		LEAQ(at(rows, i, 0), out)
		for half := range 2 {
			var v, t [4]VecVirtual // four lanes of nodes k and k+4
			for k := range v {
				v[k], t[k] = YMM(), YMM()
				VMOVUPS(Mem{Base: table, Disp: 4*pathLanes*k + 16*half}, v[k].AsX())
				VINSERTF128(U8(1), Mem{Base: table, Disp: 4*pathLanes*(k+4) + 16*half}, v[k], v[k])
			}
			VUNPCKLPS(v[1], v[0], t[0])
			VUNPCKHPS(v[1], v[0], t[1])
			VUNPCKLPS(v[3], v[2], t[2])
			VUNPCKHPS(v[3], v[2], t[3])
			for k := range v {
				VSHUFPS(U8([]int{0x44, 0xee}[k%2]), t[k/2+2], t[k/2], v[k])
				VMOVUPS(v[k], Mem{Base: out})
				LEAQ(at(out, stride, 0), out)
			}
		}
		ADDQ(U32(4*pathLanes*narrow), table)
	})
	end()
}
