// Command gen writes the AVX2 kernels of package kernel. It is a module of its
// own so that users of embedd never depend on avo. Run `go generate` in the
// parent folder.
package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// lanes is the number of float32 values in one vector.
const lanes = 8

func main() {
	ConstraintExpr("amd64,!purego")
	vectors()
	functions()
	pairs()
	blocks()
	Generate()
}

// begin starts a function whose pointer arguments do not escape.
func begin(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func end() {
	VZEROUPPER()
	RET()
}

// arg loads an integer or pointer argument.
func arg(name string) Register { return Load(Param(name), GP64()) }

// scalarArg broadcasts a float32 argument to all lanes.
func scalarArg(name string) VecVirtual {
	v := YMM()
	VBROADCASTSS(Load(Param(name), XMM()), v)
	return v
}

// at addresses the 4-byte element base[index], plus a displacement in bytes.
func at(base, index Register, disp int) Mem {
	return Mem{Base: base, Index: index, Scale: 4, Disp: disp}
}

func zero() VecVirtual {
	v := YMM()
	VXORPS(v, v, v)
	return v
}

func load(m Mem) VecVirtual {
	v := YMM()
	VMOVUPS(m, v)
	return v
}

func counter() Register {
	i := GP64()
	XORQ(i, i)
	return i
}

var labels int

func label(name string) string {
	labels++
	return fmt.Sprintf("%s%d", name, labels)
}

// loop runs body while i+step <= n, advancing i by step.
func loop(i, n Register, step int, body func()) {
	top, done := label("loop"), label("done")
	last := GP64()
	LEAQ(Mem{Base: n, Disp: -step}, last)
	CMPQ(i, last)
	JG(LabelRef(done))
	Label(top)
	body()
	ADDQ(U32(step), i)
	CMPQ(i, last)
	JLE(LabelRef(top))
	Label(done)
}

var constants = map[uint32]Mem{}

// bits returns a read-only vector with the same bit pattern in every lane.
func bits(pattern uint32) Mem {
	if m, ok := constants[pattern]; ok {
		return m
	}
	m := GLOBL(fmt.Sprintf("c%08x", pattern), RODATA|NOPTR)
	for lane := 0; lane < lanes; lane += 2 {
		DATA(4*lane, U64(uint64(pattern)<<32|uint64(pattern)))
	}
	constants[pattern] = m
	return m
}

func constant(v float32) Mem { return bits(math.Float32bits(v)) }

// sum32 adds up the lanes of v into the lowest lane of the result.
func sum32(v VecVirtual) VecVirtual {
	s, t := XMM(), XMM()
	VEXTRACTF128(U8(1), v, s)
	VADDPS(v.AsX(), s, s)
	VMOVHLPS(s, s, t)
	VADDPS(t, s, s)
	VMOVSHDUP(s, t)
	VADDSS(t, s, s)
	return s
}

// return64 adds up the lanes of v in float64 and stores the given result.
func return64(v VecVirtual, result int) {
	lo, hi, s, t := YMM(), YMM(), XMM(), XMM()
	VEXTRACTF128(U8(1), v, t)
	VCVTPS2PD(v.AsX(), lo)
	VCVTPS2PD(t, hi)
	VADDPD(hi, lo, lo)
	VEXTRACTF128(U8(1), lo, s)
	VADDPD(lo.AsX(), s, s)
	VHADDPD(s, s, s)
	slot, err := ReturnIndex(result).Resolve()
	if err != nil {
		panic(err)
	}
	VMOVSD(s, slot.Addr)
}
