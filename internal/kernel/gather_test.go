package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestGatherAndScatterTakeTheListedRows(t *testing.T) {
	const items = 7 // so few that rows repeat
	r := rand.New(rand.NewPCG(5, 5))
	for n := range 4 * Lanes {
		dim, rows := 2+n%3, make([]int32, n)
		x, first, second := guarded(r, (items-1)*dim+2, 1, 2), guarded(r, n, 0, 0), guarded(r, n, 0, 0)
		for k := range rows {
			rows[k] = r.Int32N(items)
		}
		GatherTwo(first, second, x, rows, dim)
		want := slices.Clone(x)
		for k, i := range rows {
			at := int(i) * dim
			if first[k] != x[at] || second[k] != x[at+1] {
				t.Fatalf("of %d rows, %d is %v and %v, want %v", n, k, first[k], second[k], x[at:at+2])
			}
			want[at] += 3 * x[at]
			want[at+1] += 3 * x[at+1]
		}
		ScatterTwo(x, 3, first, second, rows, dim)
		agreeAll(t, "ScatterTwo", x, want)
	}
}
