package main

import "fmt"

// repel writes blockSquares, logRatio and blockPull in one pass, for pairs of
// weight 1. It multiplies a row's ratios, and takes one logarithm of each lane.
// It needs eight lanes of products, since CanRepel allows for 16 factors in each.
func repel(dim int) {
	begin(fmt.Sprintf("repel%dAsm", dim), "func(row, col, rowGrad, colGrad *float32, stride, rows, cols int, floor float32) float64")
	stride, floor, one := arg("stride"), scalarArg("floor"), constant(1)
	rowGrad, gap, total := planes("rowGrad", stride, dim), sub(one, floor), zeros(1)[0]
	eachRow(stride, dim, func(point []vector) {
		products := [step / lanes]vector{clone(one), clone(one)}
		pullRow(point, stride, rowGrad, nil, func(d []vector, u int) vector {
			low := clone(floor)
			for _, v := range d {
				mulAdd(low, v, v)
			}
			low = smaller(low, constant(1e15))
			t := div(one, mul(low, add(low, gap)))
			mulInto(products[u], products[u], mul(mul(low, low), t))
			return t
		})
		for _, product := range products {
			mulAdd(total, one, logarithm(product))
		}
	})
	return64([]vector{total}, 0)
	end()
}
