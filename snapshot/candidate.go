package snapshot

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
)

// negligible is a distortion that is only rounding. It keeps a perfect map from
// being replaced by another.
const negligible = 1e-4

// candidate is an aligned embedding that could be published.
type candidate struct {
	x          []float32
	effort     Effort
	local      bool // only some nodes were free
	distortion float64
}

// beats reports whether a challenger is better by a share of the holder's distortion.
func beats(challenger, holder candidate, margin float64) bool {
	return !finite(holder.distortion) ||
		challenger.distortion < holder.distortion-margin*(math.Abs(holder.distortion)+negligible)
}

func better(holder, challenger candidate, margin float64) candidate {
	if beats(challenger, holder, margin) {
		return challenger
	}
	return holder
}

// served returns the live map as a candidate. Placement heeds neither packing
// nor standardization, so a changed map is first brought in line with them.
func (r *resolver) served(ctx context.Context) candidate {
	x := slices.Clone(r.Served)
	if !r.unchanged {
		r.plan.Conform(ctx, x, r.known)
	}
	return candidate{x: x, effort: Kept, distortion: r.plan.Distortion(ctx, x)}
}

// scratch returns a layout that ignores the old positions.
func (r *resolver) scratch(ctx context.Context) (candidate, error) {
	x, rounds, err := r.plan.Solve(ctx)
	if err != nil {
		return candidate{}, err
	}
	fresh := r.score(ctx, x, Fresh, rounds)
	r.next.sinceScratch, r.next.attainable = 0, fresh.distortion
	return fresh, nil
}

// refine returns the result of a gentle or a thorough re-solve.
func (r *resolver) refine(ctx context.Context, effort Effort, firmness float64) (candidate, error) {
	x := slices.Clone(r.start)
	rounds, err := r.plan.Refine(ctx, x, r.refinement(effort, firmness))
	if err != nil {
		return candidate{}, err
	}
	return r.score(ctx, x, effort, rounds), nil
}

// score aligns a result and then measures it, so that the figure belongs to the
// very coordinates that are published.
func (r *resolver) score(ctx context.Context, x []float32, effort Effort, rounds int) candidate {
	r.rounds += rounds
	if r.overlap > 0 || r.inherited {
		if r.Served == nil { // the other nodes have no earlier place
			for i, known := range r.known {
				if !known {
					copy(points.Row(r.target, r.Options.Dim, i), points.Row(x, r.Options.Dim, i))
				}
			}
		}
		r.plan.Align(ctx, x, r.target, r.known)
	}
	return candidate{x: x, effort: effort, distortion: r.plan.Distortion(ctx, x)}
}
