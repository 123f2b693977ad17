package main

import "fmt"

// push writes Planes.Push.
func push(dim int) {
	begin(fmt.Sprintf("push%dAsm", dim), "func(row, col, rowGrad, colGrad *float32, stride, rows, cols int, middle, spread float32)")
	stride, middle, less := arg("stride"), scalarArg("middle"), negate(scalarArg("spread"))
	rowGrad := planes("rowGrad", stride, dim)
	eachRow(stride, dim, func(point []vector) {
		pullRow(point, stride, rowGrad, nil, func(d []vector, _ int) vector {
			t, product := clone(middle), clone(less)
			for _, v := range d {
				mulAdd(t, v, v)
			}
			mulAdd(product, t, t)
			return div(constant(1), product)
		})
	})
	end()
}

// attract writes Bundles.Attract. A row of a bundle is two vectors.
func attract(dim int) {
	begin(fmt.Sprintf("attract%dAsm", dim), "func(sums, x *float32, to *int32, weight *uint16, lengths *int32, bundles int)")
	out, x, to, weight, lengths, none := arg("sums"), arg("x"), arg("to"), arg("weight"), arg("lengths"), zeros(1)[0]
	loop(arg("bundles"), 1, func() {
		own, sums := [2][]vector{gather(x, to, dim), gather(x, to, dim)}, [2][]vector{zeros(dim), zeros(dim)}
		loop(loadIndex(at(lengths, 0)), 1, func() {
			for half := range own {
				d, t := gather(x, to, dim), clone(constant(1))
				for c := range d {
					d[c] = sub(own[half][c], d[c])
					mulAdd(t, d[c], d[c])
				}
				factor := div(zipShorts(none, loadSome(at(weight, 0), 2)), t)
				for c := range d {
					mulAdd(sums[half][c], factor, d[c])
				}
				advance(2, weight)
			}
		})
		for c := range dim {
			store(at(out, 0), sums[0][c])
			store(at(out, lanes), sums[1][c])
			advance(2*lanes, out)
		}
		advance(1, lengths)
	})
	end()
}

var (
	zipShorts      = binary(native("VZIP1", "H8"))
	joinHighHalves = binary(native("VZIP2", "D2"))
)

// gather loads the next four points of a list, and returns a vector for each coordinate. Of
// three coordinates it reads a fourth.
func gather(x, list integer, dim int) []vector {
	var p [lanes]vector
	for k := range p {
		if i := loadIndex(at(list, k)); dim == 2 {
			p[k] = loadRow2(x, i)
		} else {
			emit("ADD %v<<1, %v", i, i)
			p[k] = load(at(after(x, i), 0))
		}
	}
	advance(lanes, list)
	a, b := zipLow(p[0], p[1]), zipLow(p[2], p[3])
	coordinates := []vector{joinHalves(a, b), joinHighHalves(a, b)}
	if dim == 3 {
		coordinates = append(coordinates, joinHalves(zipHigh(p[0], p[1]), zipHigh(p[2], p[3])))
	}
	return coordinates
}
