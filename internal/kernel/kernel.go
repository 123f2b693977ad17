// Package kernel holds the inner loops of the solvers.
//
// An objective is evaluated a cache-sized tile at a time, in three passes:
// squared distances, a distortion function (Func), and the pull of each pair on
// its two ends. Any layout of pairs thus combines with any function.
//
// Each kernel has a pure Go twin that is always compiled. Without the purego build
// tag, the functions that end in Asm take over: NEON on arm64, and AVX2 on an amd64
// that has it and FMA. The kernels that arithmetic limits also come in AVX-512.
// Most twins agree to rounding, not to the bit. Kernels trust their callers: the
// assembly checks no index.
package kernel

import "runtime"

//go:generate go run -C gen . -out ../asm_amd64.s -stubs ../asm_amd64.go -pkg kernel
//go:generate go run -C gen ./neon

// Lanes is the number of float32 values that the assembly takes in a step.
const Lanes = 8

// Tile is the number of pairs that callers should pass at once: the passes then
// share the first-level cache, and float32 partial sums stay accurate.
const Tile = 1024

// Pad rounds n up to a multiple of Lanes.
func Pad(n int) int { return (n + Lanes - 1) &^ (Lanes - 1) }

// Name says which kernels are in use.
func Name() string {
	switch {
	case !fast:
		return "go"
	case runtime.GOARCH == "arm64":
		return "neon"
	case wide:
		return "avx512"
	default:
		return "avx2"
	}
}

// vectorPart is how many of n leading elements the assembly takes.
func vectorPart(n int) int {
	if !fast {
		return 0
	}
	return n &^ (Lanes - 1)
}
