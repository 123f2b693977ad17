package kernel

// dotRun bounds the elements summed in float32 before the sum moves to float64.
const dotRun = 4096

// Dot returns the inner product of a and b.
func Dot(a, b []float32) float64 {
	b = b[:len(a)]
	n, sum := vectorPart(len(a)), 0.0
	for i := 0; i < n; i += dotRun {
		sum += dotAsm(&a[i], &b[i], min(dotRun, n-i))
	}
	return sum + dotGo(a[n:], b[n:])
}

func dotGo(a, b []float32) (sum float64) {
	for i, v := range a {
		sum += float64(v) * float64(b[i])
	}
	return sum
}

// Dot2 returns the inner products of a with b and with c, reading a once.
func Dot2(a, b, c []float32) (ab, ac float64) {
	b, c = b[:len(a)], c[:len(a)]
	n := vectorPart(len(a))
	for i := 0; i < n; i += dotRun {
		p, q := dot2Asm(&a[i], &b[i], &c[i], min(dotRun, n-i))
		ab, ac = ab+p, ac+q
	}
	return ab + dotGo(a[n:], b[n:]), ac + dotGo(a[n:], c[n:])
}

// Axpy sets dst to a·x + y. dst may be x or y.
func Axpy(dst []float32, a float32, x, y []float32) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := vectorPart(len(dst))
	if n > 0 {
		axpyAsm(&dst[0], a, &x[0], &y[0], n)
	}
	axpyGo(dst[n:], a, x[n:], y[n:])
}

func axpyGo(dst []float32, a float32, x, y []float32) {
	for i := range dst {
		dst[i] = a*x[i] + y[i]
	}
}

// AddMultiples adds count vectors to dst, each times its factor. It equals as many calls
// of Axpy, but reads several at a time, which memory serves faster.
func AddMultiples(dst []float32, count int, term func(k int) (factor float32, x []float32)) {
	k := 0
	for n := vectorPart(len(dst)); n > 0 && k+4 <= count; k += 4 {
		var a [4]float32
		var x [4][]float32
		for j := range 4 {
			a[j], x[j] = term(k + j)
			axpyGo(dst[n:], a[j], x[j][n:len(dst)], dst[n:])
		}
		addFourAsm(&dst[0], a[0], a[1], a[2], a[3], &x[0][0], &x[1][0], &x[2][0], &x[3][0], n)
	}
	for ; k < count; k++ {
		a, x := term(k)
		Axpy(dst, a, x, dst)
	}
}

// Scale sets dst to a·x. dst may be x.
func Scale(dst []float32, a float32, x []float32) {
	x = x[:len(dst)]
	n := vectorPart(len(dst))
	if n > 0 {
		scaleAsm(&dst[0], a, &x[0], n)
	}
	scaleGo(dst[n:], a, x[n:])
}

func scaleGo(dst []float32, a float32, x []float32) {
	for i := range dst {
		dst[i] = a * x[i]
	}
}

// Mul sets dst to the elementwise product of x and y. dst may be x or y.
func Mul(dst, x, y []float32) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := vectorPart(len(dst))
	if n > 0 {
		mulAsm(&dst[0], &x[0], &y[0], n)
	}
	mulGo(dst[n:], x[n:], y[n:])
}

func mulGo(dst, x, y []float32) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}
