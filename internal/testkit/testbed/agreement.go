package testbed

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// AdjustedMutualInformation returns how well two labellings of the same nodes agree: 1 if they are
// the same but for the names, and about 0 by chance. It is that of Vinh, Epps and Bailey (2010),
// over the arithmetic mean of the entropies.
func AdjustedMutualInformation[A, B comparable](a []A, b []B) float64 {
	type pair struct {
		a A
		b B
	}
	n, rows, columns, cells := float64(len(a)), map[A]float64{}, map[B]float64{}, map[pair]float64{}
	for i := range a {
		rows[a[i]]++
		columns[b[i]]++
		cells[pair{a[i], b[i]}]++
	}
	var mutual, expected, entropies float64
	for p, count := range cells {
		mutual += count / n * math.Log(n*count/(rows[p.a]*columns[p.b]))
	}
	for _, column := range columns {
		entropies -= column / n * math.Log(column/n)
	}
	for _, row := range rows {
		entropies -= row / n * math.Log(row/n)
		for _, column := range columns {
			for count := max(1, row+column-n); count <= min(row, column); count++ {
				chance := math.Exp(combin.LogGeneralizedBinomial(row, count) + combin.LogGeneralizedBinomial(n-row, column-count) - combin.LogGeneralizedBinomial(n, column))
				expected += chance * count / n * math.Log(n*count/(row*column))
			}
		}
	}
	return (mutual - expected) / (entropies/2 - expected)
}

// AUC returns the chance that a score of one list is above one of the other. Ties count half.
func AUC(high, low []float64) (chance float64) {
	low = slices.Sorted(slices.Values(low))
	for _, score := range high {
		below, _ := slices.BinarySearch(low, score)
		upTo, _ := slices.BinarySearchFunc(low, score, func(v, score float64) int { return cmp.Or(cmp.Compare(v, score), -1) })
		chance += float64(below+upTo) / 2
	}
	return chance / float64(len(high)*len(low))
}
