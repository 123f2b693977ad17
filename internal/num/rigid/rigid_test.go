package rigid

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/points"
)

func TestAlignUsesTheFreedomThatIsLeft(t *testing.T) {
	shape := []float32{0, 0, 4, 0, 1, 2, -3, 5}
	for name, c := range map[string]struct {
		x, fixed, want []float32
		rows           []int32
		settled        bool
	}{
		"mirrored, turned and shifted": {[]float32{9, 1, 9, 5, 11, 2, 14, -2}, nil, shape, []int32{0, 1, 2}, true},
		"two rows leave the mirror":    {shape, nil, nil, []int32{0, 1}, false},
		"one pin allows a turn":        {[]float32{0, 0, 0, 4, -2, 1, -5, -3}, shape[:2], shape, []int32{1, 2}, true},
		"two pins allow the mirror":    {[]float32{0, 0, 4, 0, 1, -2, -3, -5}, shape[:4], shape, []int32{2}, true},
		"three pins allow nothing":     {[]float32{0, 0, 4, 0, 1, 2, 7, 7}, shape[:6], []float32{0, 0, 4, 0, 1, 2, 7, 7}, []int32{3}, true},
		"it never scales":              {[]float32{0, 0, 8, 0, 2, 4, -6, 10}, shape[:2], []float32{0, 0, 8, 0, 2, 4, -6, 10}, []int32{1, 2, 3}, true},
	} {
		x := slices.Clone(c.x)
		if settled := Align(t.Context(), x, shape, 2, c.rows, c.fixed); settled != c.settled || c.want != nil && points.Distance(x, c.want) > 1e-4 {
			t.Errorf("%s: got %v, settled %v", name, x, settled)
		}
	}
}
