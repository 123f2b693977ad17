//go:build !purego

package kernel

// Go requires NEON of every arm64 processor, and the kernels use no extension of it.
const fast = true
