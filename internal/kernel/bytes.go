package kernel

// ByteStress is Stress without masses, for targets that are whole numbers; those that are 0 do not count.
// Rows must be even and Cols a multiple of 2·Lanes. A distance may be off by a ten-thousandth.
func (p *Planes) ByteStress(b Block, target []byte) float64 {
	last := (p.Dim-1)*p.Stride + max(b.Row+b.Rows, b.Col+b.Cols) - 1
	_, _, _ = p.X[last], p.Grad[last], target[b.Rows*b.Cols-1]
	stress := byteStress2AVX2
	switch {
	case wide && p.Dim == 2:
		stress = byteStress2AVX512
	case wide:
		stress = byteStress3AVX512
	case p.Dim == 3:
		stress = byteStress3AVX2
	}
	return stress(&p.X[b.Row], &p.X[b.Col], &p.Grad[b.Row], &p.Grad[b.Col], &target[0], p.Stride, b.Rows, b.Cols)
}

// FromBytes sets dst to the first values of src.
func FromBytes(dst []float32, src []byte) {
	src, n := src[:len(dst)], 0
	if avx2 && len(dst) >= Lanes {
		n = vectorPart(len(dst))
		fromBytesAVX2(&dst[0], &src[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float32(src[i])
	}
}

// ToBytes sets dst to the first values of src, which are whole numbers from 0 to 255.
func ToBytes(dst []byte, src []float32) {
	src, n := src[:len(dst)], 0
	if avx2 && len(dst) >= Lanes {
		n = vectorPart(len(dst))
		toBytesAVX2(&dst[0], &src[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = byte(src[i])
	}
}
