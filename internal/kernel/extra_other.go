//go:build !amd64 || purego

package kernel

const avx2, vnni = false, false
