package kernel

import "unsafe"

// Line is the bytes of a cache line. The byte kernels take whole lines.
const Line = 64

// Apart returns ‖scaleA·a − scaleB·b‖², for any finite values. Swapping the two
// gives the same bits.
func Apart(a, b []float32, scaleA, scaleB float64) float64 {
	b = b[:len(a)]
	if n := vectorPart(len(a)); n > 0 {
		// Outside this range, float32 may have overflowed or lost its digits.
		if sum := apartAsm(&a[0], &b[0], n, float32(scaleA), float32(scaleB)); sum > 1e-25 && sum < 1e37 {
			return sum + apartGo(a[n:], b[n:], scaleA, scaleB)
		}
	}
	return apartGo(a, b, scaleA, scaleB)
}

func apartGo(a, b []float32, scaleA, scaleB float64) (sum float64) {
	for i, v := range a {
		// The conversions forbid a fused step, which would favour one side.
		d := float64(scaleA*float64(v)) - float64(scaleB*float64(b[i]))
		sum += d * d
	}
	return sum
}

// DotBytes returns the inner product of up to 2,000 lines of values from −127 to 127.
func DotBytes(a, b []int8) int32 {
	if b = b[:len(a)]; fast {
		return dotBytesAsm(&a[0], &b[0], len(a))
	}
	return dotBytesGo(a, b)
}

func dotBytesGo(a, b []int8) (sum int32) {
	for i, v := range a {
		sum += int32(v) * int32(b[i])
	}
	return sum
}

// Prefetch starts to bring some values into the cache.
func Prefetch[T any](values []T) {
	if fast && len(values) > 0 {
		prefetchAsm((*int8)(unsafe.Pointer(&values[0])), len(values)*int(unsafe.Sizeof(values[0]))+Line-1)
	}
}
