package main

// pairs writes the kernels over listed pairs of rows.
func pairs() {
	pairSquares2()
	pairPull2()
	pairSquaresAny()
	pairPullAny()
}

// loadRow2 loads a row of two coordinates, and storeRow2 stores one.
func loadRow2(base, row integer) vector {
	v := newVector()
	emit("FMOVD (%v)(%v<<3), F%v", base, row, v)
	return v
}

func storeRow2(base, row integer, v vector) { emit("FMOVD F%v, (%v)(%v<<3)", v, base, row) }

func pairSquares2() {
	begin("pairSquares2Asm", "func(sq, diff, x *float32, i, j *int32, n int)")
	sq, diff, x, i, j := arg("sq"), arg("diff"), arg("x"), arg("i"), arg("j")
	twoRows := func(list integer, k int) vector {
		return joinHalves(loadRow2(x, loadIndex(at(list, k))), loadRow2(x, loadIndex(at(list, k+1))))
	}
	loop(arg("n"), lanes, func() {
		var squares [2]vector
		for half := range squares {
			d := sub(twoRows(i, 2*half), twoRows(j, 2*half))
			store(at(diff, lanes*half), d)
			squares[half] = mul(d, d)
		}
		store(at(sq, 0), addPairs(squares[0], squares[1]))
		advance(lanes, sq, i, j)
		advance(2*lanes, diff)
	})
	end()
}

// pairPull2 walks four quarters of the list side by side, because consecutive
// pairs often share a row and would wait for each other's stores.
func pairPull2() {
	begin("pairPull2Asm", "func(grad, coef, diff *float32, i, j *int32, quarter int)")
	grad, quarter, twice := arg("grad"), arg("quarter"), newInteger()
	emit("LSL $1, %v, %v", quarter, twice)
	coef, diff := spaced(arg("coef"), quarter, 4), spaced(arg("diff"), twice, 4)
	i, j := spaced(arg("i"), quarter, 4), spaced(arg("j"), quarter, 4)
	loop(quarter, 1, func() {
		for q := range 4 {
			pull := mul(broadcast(coef[q]), loadSome(at(diff[q], 0), 2))
			a, b := loadIndex(at(i[q], 0)), loadIndex(at(j[q], 0))
			storeRow2(grad, a, add(loadRow2(grad, a), pull))
			storeRow2(grad, b, sub(loadRow2(grad, b), pull))
			advance(1, coef[q], i[q], j[q])
			advance(2, diff[q])
		}
	})
	end()
}

// rowStart returns the position of the first coordinate of the next listed row.
func rowStart(list, dim integer) integer {
	start := loadIndex(at(list, 0))
	emit("MUL %v, %v", dim, start)
	return start
}

// alongRows calls body for each piece of some rows, with the pointers at that piece.
// NEON has no masked loads, so the last pieces have two values and one, and the
// kernels ignore their mask.
func alongRows(dim integer, rows []integer, body func(count int)) {
	walk(cloneInteger(dim), lanes, rows, func(int) { body(lanes) })
	ifBit(dim, 1, func() {
		body(2)
		advance(2, rows...)
	})
	ifBit(dim, 0, func() { body(1) })
}

func pairSquaresAny() {
	begin("pairSquaresAsm", "func(sq, x *float32, i, j *int32, n, dim int, mask *int32)")
	sq, x, i, j, dim := arg("sq"), arg("x"), arg("i"), arg("j"), arg("dim")
	loop(arg("n"), 1, func() {
		a, b := after(x, rowStart(i, dim)), after(x, rowStart(j, dim))
		sum := zeros(1)[0]
		alongRows(dim, []integer{a, b}, func(count int) {
			d := sub(loadSome(at(a, 0), count), loadSome(at(b, 0), count))
			mulAdd(sum, d, d)
		})
		storeSome(at(sq, 0), 1, sum32(sum))
		advance(1, sq, i, j)
	})
	end()
}

func pairPullAny() {
	begin("pairPullAsm", "func(grad, coef, x *float32, i, j *int32, n, dim int, mask *int32)")
	grad, coef, x, i, j, dim := arg("grad"), arg("coef"), arg("x"), arg("i"), arg("j"), arg("dim")
	loop(arg("n"), 1, func() {
		factor, startA, startB := broadcast(coef), rowStart(i, dim), rowStart(j, dim)
		a, b := after(x, startA), after(x, startB)
		gradA, gradB := after(grad, startA), after(grad, startB)
		alongRows(dim, []integer{a, b, gradA, gradB}, func(count int) {
			d := sub(loadSome(at(a, 0), count), loadSome(at(b, 0), count))
			update(at(gradA, 0), count, mulAdd, factor, d)
			update(at(gradB, 0), count, mulSub, factor, d)
		})
		advance(1, coef, i, j)
	})
	end()
}

// update applies mulAdd or mulSub to values in memory.
func update(p place, count int, op instruction, factor, d vector) {
	v := loadSome(p, count)
	op(v, factor, d)
	storeSome(p, count, v)
}
