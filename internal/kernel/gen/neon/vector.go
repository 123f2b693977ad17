package main

// vectors writes the kernels over whole vectors. n is a multiple of step.
func vectors() {
	dots("dotAsm", "func(a, b *float32, n int) float64", "b")
	dots("dot2Asm", "func(a, b, c *float32, n int) (ab, ac float64)", "b", "c")

	begin("axpyAsm", "func(dst *float32, a float32, x, y *float32, n int)")
	a := scalarArg("a")
	each([]string{"x", "y"}, func(in []vector) vector {
		mulAdd(in[1], a, in[0])
		return in[1]
	})

	begin("addFourAsm", "func(dst *float32, a, b, c, d float32, w, x, y, z *float32, n int)")
	factors := []vector{scalarArg("a"), scalarArg("b"), scalarArg("c"), scalarArg("d")}
	each([]string{"dst", "w", "x", "y", "z"}, func(in []vector) vector {
		for k, term := range in[1:] {
			mulAdd(in[0], factors[k], term)
		}
		return in[0]
	})

	begin("scaleAsm", "func(dst *float32, a float32, x *float32, n int)")
	a = scalarArg("a")
	each([]string{"x"}, func(in []vector) vector { return mul(a, in[0]) })

	begin("mulAsm", "func(dst, x, y *float32, n int)")
	each([]string{"x", "y"}, func(in []vector) vector { return mul(in[0], in[1]) })
}

func args(names []string) (all []integer) {
	for _, name := range names {
		all = append(all, arg(name))
	}
	return all
}

// each finishes a function that computes dst from a vector of each input at a time.
func each(inputs []string, value func(in []vector) vector) {
	dst, sources := arg("dst"), args(inputs)
	unrolled(arg("n"), append(sources, dst), func(u int) {
		var in []vector
		for _, p := range sources {
			in = append(in, load(at(p, lanes*u)))
		}
		store(at(dst, lanes*u), value(in))
	})
	end()
}

// dots writes the inner products of a with each of the other arguments.
func dots(name, signature string, others ...string) {
	begin(name, signature)
	a, pointers := arg("a"), args(others)
	var sums [][]vector
	for range others {
		sums = append(sums, zeros(unroll))
	}
	unrolled(arg("n"), append(pointers, a), func(u int) {
		v := load(at(a, lanes*u))
		for k, p := range pointers {
			mulAdd(sums[k][u], v, load(at(p, lanes*u)))
		}
	})
	for k := range sums {
		return64(sums[k], k)
	}
	end()
}
