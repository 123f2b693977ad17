//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// These choose the kernels that only amd64 has.
var (
	avx2 = fast
	vnni = wide && cpu.X86.HasAVX512VNNI
)
