package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
)

// Near-duplicates are tied so stiffly that a descent hardly moves them from where they start. So
// the starts are found and settled while those pairs are a little longer.

// shortPair is a pair of a node with its true length.
type shortPair struct {
	other  int32
	length float32
}

// loosen lengthens the near-duplicates in what allPairs gave, and returns what undoes that. It
// returns nil, and changes nothing, if there are none or too many to remember.
func (c *component) loosen(ctx context.Context, all *objective.Curved) (restore func()) {
	const mostPerNode = 128
	floor := c.duplicateFloor(all.Diagonal)
	if floor == 0 {
		return nil
	}
	n, dense, curvature := len(c.Nodes), denseOf(all), slices.Clone(all.Diagonal)
	short, row, count := make([][]shortPair, n), make([]float32, n), 0
	for i := range int32(n) {
		if curvature[i] < c.stiffness.of(massOf(c.mass, i), floor) {
			continue
		}
		dense.Targets(row, int(i))
		for j, length := range row {
			if length > 0 && length < floor {
				short[i] = append(short[i], shortPair{other: int32(j), length: length})
			}
		}
		count += len(short[i])
		if count > mostPerNode*n || ctx.Err() != nil {
			return nil
		}
	}
	raiseTo := func(least float32) {
		for i, pairs := range short {
			if pairs == nil {
				continue
			}
			dense.Targets(row, i)
			for _, p := range pairs {
				row[p.other] = max(p.length, least)
			}
			dense.SetRow(i, row)
			all.Diagonal[i] = massOf(c.mass, int32(i)) * c.stiffness.total(c.mass, row)
		}
	}
	raiseTo(floor)
	return func() {
		raiseTo(0)
		copy(all.Diagonal, curvature)
	}
}

// duplicateFloor returns the length at which one pair is a few times as stiff as all those of an
// ordinary node. It is 0 if no node is held far more stiffly than that, or the loss is not the default.
func (c *component) duplicateFloor(curvature []float32) float32 {
	const frozen, tolerable = 1000, 4 // times the curvature of an ordinary node
	if c.Graph.Distance == nil && c.vectors == nil || c.stiffness.factor != 0 {
		return 0
	}
	sorted := slices.Clone(curvature)
	for i, mass := range c.mass {
		sorted[i] /= mass
	}
	slices.Sort(sorted)
	ordinary := sorted[len(sorted)/10] // most nodes may have a duplicate
	if sorted[len(sorted)-1] < frozen*ordinary {
		return 0
	}
	return float32(math.Sqrt(2 / (tolerable * float64(ordinary))))
}
