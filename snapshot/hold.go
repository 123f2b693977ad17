package snapshot

import (
	"math"

	"github.com/embedd/embedd/solver/recipe"
)

// springs say how a refinement holds the known nodes, at stability 1.
type springs struct {
	freedom            float64
	untouched, touched float64 // the stiffness, by whether a node's edges changed
}

// unsampled is the number of nodes below which all pairs count in every round.
const unsampled = 256

// springsFor returns those of a gentle or a thorough re-solve.
func springsFor(effort Effort, distances bool, nodes int, changed float64) springs {
	// The less has changed, the less reason there is to move.
	firmness := min(max(math.Sqrt(smallChange/changed), 1), 4)
	if nodes < unsampled && changed > smallChange { // there is no noise of sampling to outweigh
		firmness /= 8
	}
	switch {
	case effort == Gentle && distances:
		return springs{untouched: 0.05 * firmness}
	case effort == Gentle:
		return springs{untouched: 0.1 * firmness, touched: 0.03 * min(1, firmness)}
	case distances:
		return springs{freedom: 1}
	}
	return springs{freedom: 0.85, untouched: 0.002} // just enough to keep whole regions from wandering
}

// refinement returns how the job's nodes are held in a gentle or a thorough re-solve.
func (r *resolver) refinement(effort Effort) recipe.Refinement {
	s := springsFor(effort, r.Options.Distances, len(r.Slots), r.Changed)
	if effort == Gentle {
		s.freedom = r.freedomFor(r.settledInTopics())
	}
	hold := make([]float32, len(r.Slots))
	for i, known := range r.known {
		if known && r.touched[i] {
			hold[i] = float32(s.touched * r.Stability)
		} else if known {
			hold[i] = float32(s.untouched * r.Stability)
		}
	}
	return recipe.Refinement{Freedom: s.freedom, Hold: hold}
}
