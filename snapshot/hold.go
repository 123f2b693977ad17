package snapshot

import (
	"context"
	"math"

	"github.com/embedd/embedd/solver/recipe"
)

// springs say how a refinement holds the known nodes, at stability 1.
type springs struct {
	freedom            float64
	untouched, touched float64 // the stiffness, by whether a node's edges changed
	reach              float64 // as in a recipe.Refinement
}

// unsampled is the number of nodes below which all pairs count in every round.
const unsampled = 256

// springsFor returns those of a gentle or a thorough re-solve.
func springsFor(effort Effort, s situation) springs {
	// The less has changed, the less reason there is to move.
	firmness := min(max(math.Sqrt(smallChange/s.changed), 1), 4)
	if s.nodes < unsampled && s.changed > smallChange { // there is no noise of sampling to outweigh
		firmness /= 8
	}
	switch {
	case effort == Gentle && s.twoModels:
		return springs{untouched: startHold, touched: startHold}
	case effort == Gentle && s.distances && s.growing:
		return springs{untouched: 0.05 * firmness}
	case effort == Gentle && s.distances:
		return springs{untouched: 0.05 * firmness, touched: 0.05 * min(1, firmness)}
	case effort == Gentle:
		return springs{untouched: 0.1 * firmness, touched: 0.03 * min(1, firmness), reach: 2}
	case s.distances && s.growing:
		return springs{freedom: 1}
	case s.distances:
		return springs{freedom: 1, untouched: 0.04, touched: 0.04}
	}
	// The fewer nodes have a place to keep, the more each must hold.
	stiffness := 0.05 * min(float64(s.nodes)/float64(s.shared+1), 2)
	return springs{freedom: 0.85, untouched: stiffness, touched: stiffness, reach: 2}
}

// refinement returns how the job's nodes are held in a gentle or a thorough re-solve, with
// springs that are some times as firm as usual.
func (r *resolver) refinement(effort Effort, firmness float64) recipe.Refinement {
	s := springsFor(effort, r.situation)
	if effort == Gentle {
		s.freedom = r.freedomFor(r.settledInTopics())
	}
	hold := make([]float32, len(r.Slots))
	for i, known := range r.known {
		if known && r.touched[i] {
			hold[i] = float32(s.touched * r.Stability * firmness)
		} else if known {
			hold[i] = float32(s.untouched * r.Stability * firmness)
		}
	}
	return recipe.Refinement{Freedom: s.freedom, Hold: hold, Reach: s.reach}
}

// refineWithin returns the result of a re-solve that keeps to a budget of movement, if springs can make
// it, and the best of the tries that did not. How firm those of a thorough one must be differs from
// graph to graph, so the next snapshot remembers it, and loosens them while there is room.
func (r *resolver) refineWithin(ctx context.Context, effort Effort, budget float64) (within, beyond candidate, err error) {
	const (
		firmer, firmest, tries = 2.5, 16, 3
		aim, looser            = 0.6, 0.7 // the share of the budget to use, and the most that one snapshot loosens
		loosestInGrowth        = 0.1      // in a graph that does not grow, loose springs only let groups wander
	)
	firmness := 1.0
	if effort == Thorough && r.growing {
		firmness = max(r.next.firmness, loosestInGrowth)
	} else if effort == Thorough {
		firmness = max(r.next.firmness, 1)
	}
	beyond.distortion = math.Inf(1)
	for try := 1; ; try++ {
		if within, err = r.refine(ctx, effort, firmness); err != nil || budget == 0 {
			return within, beyond, err
		}
		if used := r.moved(within.x) / budget; used <= 1 || try == tries || firmness == firmest {
			if effort == Thorough {
				r.next.firmness = min(firmness*min(max(used/aim, looser), firmer), firmest)
			}
			return within, beyond, nil
		}
		beyond, firmness = better(beyond, within, 0), min(firmness*firmer, firmest)
		r.progress[0] = r.progress[1]
	}
}
