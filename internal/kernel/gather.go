package kernel

// GatherTwo copies the first two values of each listed row of x into two planes. The rows lie dim apart,
// and must all be in x.
func GatherTwo(first, second, x []float32, rows []int32, dim int) {
	first, second = first[:len(rows)], second[:len(rows)]
	n := 0
	if avx2 && len(rows) >= Lanes {
		n = vectorPart(len(rows))
		gatherTwoAVX2(&first[0], &second[0], &x[0], &rows[0], dim, n)
	}
	for k := n; k < len(rows); k++ {
		row := (*[2]float32)(x[int(rows[k])*dim:])
		first[k], second[k] = row[0], row[1]
	}
}

// ScatterTwo adds scale times two planes to the values that GatherTwo would copy. A row may be listed repeatedly.
func ScatterTwo(x []float32, scale float32, first, second []float32, rows []int32, dim int) {
	first, second = first[:len(rows)], second[:len(rows)]
	n := 0
	if avx2 && len(rows) >= Lanes {
		n = vectorPart(len(rows))
		scatterTwoAVX2(&x[0], &first[0], &second[0], &rows[0], dim, n, scale)
	}
	for k := n; k < len(rows); k++ {
		row := (*[2]float32)(x[int(rows[k])*dim:])
		row[0], row[1] = row[0]+scale*first[k], row[1]+scale*second[k]
	}
}
