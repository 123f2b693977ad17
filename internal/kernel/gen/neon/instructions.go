package main

import (
	"fmt"
	"math"
	"strings"
)

// Go's assembler lacks most arithmetic on vectors. These instructions become macros,
// from their names, their forms in Arm's syntax, and their codes with all registers 0.
var (
	add        = binary(macro("FADD_4S", "fadd d.4s, n.4s, m.4s", 0x4e20d400))
	sub        = binary(macro("FSUB_4S", "fsub d.4s, n.4s, m.4s", 0x4ea0d400))
	mulInto    = macro("FMUL_4S", "fmul d.4s, n.4s, m.4s", 0x6e20dc00)
	mul        = binary(mulInto)
	div        = binary(macro("FDIV_4S", "fdiv d.4s, n.4s, m.4s", 0x6e20fc00))
	minInto    = macro("FMIN_4S", "fmin d.4s, n.4s, m.4s", 0x4ea0f400)
	smaller    = binary(minInto)
	larger     = binary(macro("FMAX_4S", "fmax d.4s, n.4s, m.4s", 0x4e20f400))
	addPairs   = binary(macro("FADDP_4S", "faddp d.4s, n.4s, m.4s", 0x6e20d400))
	addPairs64 = binary(macro("FADDP_2D", "faddp d.2d, n.2d, m.2d", 0x6e60d400))
	sqrt       = unary(macro("FSQRT_4S", "fsqrt d.4s, n.4s", 0x6ea1f800))
	negate     = unary(macro("FNEG_4S", "fneg d.4s, n.4s", 0x6ea0f800))
	isPositive = unary(macro("FCMGT0_4S", "fcmgt d.4s, n.4s, #0.0", 0x4ea0c800))
	toFloat    = unary(macro("SCVTF_4S", "scvtf d.4s, n.4s", 0x4e21d800))
	toNearest  = unary(macro("FCVTNS_4S", "fcvtns d.4s, n.4s", 0x4e21a800))
	widenLow   = unary(macro("FCVTL_2D", "fcvtl d.2d, n.2s", 0x0e617800))
	widenHigh  = unary(macro("FCVTL2_2D", "fcvtl2 d.2d, n.4s", 0x4e617800))
	shiftDown  = unary(macro("SSHR23_4S", "sshr d.4s, n.4s, #23", 0x4f290400))

	mulLowBytes     = binary(macro("SMULL_8H", "smull d.8h, n.8b, m.8b", 0x0e20c000))
	mulAddHighBytes = macro("SMLAL2_8H", "smlal2 d.8h, n.16b, m.16b", 0x4e208000)
	mulAddBytes     = macro("MLA_16B", "mla d.16b, n.16b, m.16b", 0x4e209400)
	addShortPairs   = macro("SADALP_4S", "sadalp d.4s, n.8h", 0x4e606800)
)

// These the assembler has.
var (
	mulAdd = native("VFMLA", "S4") // d += n·m, rounded once
	mulSub = native("VFMLS", "S4") // d −= n·m, rounded once

	clone      = unary(native("VMOV", "B16"))
	and        = binary(native("VAND", "B16"))
	addInts    = binary(native("VADD", "S4"))
	subInts    = binary(native("VSUB", "S4"))
	addBytes   = binary(native("VADD", "B16"))
	zipLow     = binary(native("VZIP1", "S4"))
	zipHigh    = binary(native("VZIP2", "S4"))
	joinHalves = binary(native("VZIP1", "D2")) // the low halves of both
)

// An instruction takes its vectors in Arm's order: the destination d, then n and m.
type instruction func(operands ...vector)

func macro(name, syntax string, code uint32) instruction {
	params, fields := "d, n", "(n)<<5 | (d)"
	if strings.Contains(syntax, " m.") {
		params, fields = "d, n, m", "(m)<<16 | "+fields
	}
	fmt.Fprintf(&macros, "\n// %s\n#define %s(%s) WORD $(0x%08x | %s)\n", syntax, name, params, code, fields)
	return func(operands ...vector) {
		var values []any
		for _, v := range operands {
			values = append(values, v)
		}
		emit(name+"(%v"+strings.Repeat(", %v", len(values)-1)+")", values...)
	}
}

// native spells an instruction in Go's order, which is the reverse of Arm's.
func native(name, arrangement string) instruction {
	return func(operands ...vector) {
		var values []any
		for _, v := range operands {
			values = append([]any{v}, values...)
		}
		operand := "V%v." + arrangement
		emit(name+" "+operand+strings.Repeat(", "+operand, len(values)-1), values...)
	}
}

// unary and binary make an instruction return its result in a new vector.
func unary(op instruction) func(n vector) vector {
	return func(n vector) vector {
		d := newVector()
		op(d, n)
		return d
	}
}

func binary(op instruction) func(n, m vector) vector {
	return func(n, m vector) vector {
		d := newVector()
		op(d, n, m)
		return d
	}
}

// shiftUp moves integers to the place of a float32's exponent, and shiftDown back.
func shiftUp(n vector) vector {
	d := newVector()
	emit("VSHL $23, V%v.S4, V%v.S4", n, d)
	return d
}

func constant(value float32) vector { return bits(math.Float32bits(value)) }

// zeros returns vectors to sum in.
func zeros(count int) []vector {
	all := make([]vector, count)
	for k := range all {
		all[k] = newVector()
		emit("VMOVI $0, V%v.B16", all[k])
	}
	return all
}

// polynomial evaluates coefficients, the highest first, by Horner's rule.
func polynomial(x vector, coefficients ...float32) vector {
	value := constant(coefficients[0])
	for _, c := range coefficients[1:] {
		next := clone(constant(c))
		mulAdd(next, value, x)
		value = next
	}
	return value
}

// sum32 adds up the lanes of v into every lane of the result.
func sum32(v vector) vector {
	v = addPairs(v, v)
	return addPairs(v, v)
}

// return64 adds up the lanes of some vectors, at last in float64, and stores a result.
func return64(sums []vector, index int) {
	v := sums[0]
	for _, other := range sums[1:] {
		v = add(v, other)
	}
	v = addPairs64(widenLow(v), widenHigh(v))
	emit("FMOVD F%v, %s", addPairs64(v, v), result(index))
}
