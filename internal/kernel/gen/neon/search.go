package main

// lineBytes is the Line of package kernel.
const lineBytes = 64

// search writes the kernels of the search for nearest vectors.
func search() {
	apart()
	dotBytes()

	begin("prefetchAsm", "func(p *int8, n int)")
	p := arg("p")
	loop(arg("n"), lineBytes, func() {
		emit("PRFM (%v), PLDL1KEEP", p)
		advance(lineBytes/4, p)
	})
	end()
}

// apart multiplies and subtracts in separate steps, so that swapping the two
// vectors gives the same bits.
func apart() {
	begin("apartAsm", "func(a, b *float32, n int, scaleA, scaleB float32) float64")
	a, b, scaleA, scaleB := arg("a"), arg("b"), scalarArg("scaleA"), scalarArg("scaleB")
	sums := zeros(unroll)
	unrolled(arg("n"), []integer{a, b}, func(u int) {
		d := sub(mul(scaleA, load(at(a, lanes*u))), mul(scaleB, load(at(b, lanes*u))))
		mulAdd(sums[u], d, d)
	})
	return64(sums, 0)
	end()
}

// dotBytes adds two products in 16 bits, which holds them if no value is −128.
func dotBytes() {
	begin("dotBytesAsm", "func(a, b *int8, n int) int32")
	a, b, sums := arg("a"), arg("b"), zeros(lineBytes/16)
	loop(arg("n"), lineBytes, func() {
		for u, sum := range sums {
			x, y := load(at(a, lanes*u)), load(at(b, lanes*u))
			products := mulLowBytes(x, y)
			mulAddHighBytes(products, x, y)
			addShortPairs(sum, products)
		}
		advance(lineBytes/4, a, b)
	})
	sum, out := addInts(addInts(sums[0], sums[1]), addInts(sums[2], sums[3])), newInteger()
	emit("VADDV V%v.S4, V%v", sum, sum)
	emit("VMOV V%v.S[0], %v", sum, out)
	emit("MOVW %v, %s", out, result(0))
	end()
}
