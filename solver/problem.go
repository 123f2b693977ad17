package solver

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/rng"
)

// Term is a list of pairs that share a distortion function: pair k joins the
// items I[k] and J[k].
type Term struct {
	I, J     []int32
	Weight   []float32 // nil means 1 for every pair
	Target   []float32 // the wanted distances, for a loss
	Function Function
}

// Problem asks for the embedding of some items with the least average
// distortion over the pairs of all its terms.
type Problem struct {
	Items, Dim int
	Terms      []Term
}

// Objective checks the problem and returns its average distortion. The terms
// are not copied, and must not change while the objective is in use.
func (p Problem) Objective() (Objective, error) {
	if p.Items < 1 || p.Dim < 1 {
		return nil, fmt.Errorf("solver: a problem needs items and dimensions, not %d and %d", p.Items, p.Dim)
	}
	lists, pairs := make([]objective.List, len(p.Terms)), 0
	for t, term := range p.Terms {
		if err := term.check(p.Items); err != nil {
			return nil, fmt.Errorf("solver: term %d: %w", t, err)
		}
		lists[t] = objective.List{I: term.I, J: term.J, Weight: term.Weight, Target: term.Target, Func: term.Function.Eval}
		pairs += len(term.I)
	}
	if pairs == 0 {
		return nil, errors.New("solver: a problem needs at least one pair")
	}
	return &objective.Sum{Parts: []objective.Part{objective.NewPairs(p.Items, p.Dim, 1/float64(pairs), lists...)}}, nil
}

func (t Term) check(items int) error {
	_, isLoss := t.Function.(Loss)
	_, isStress := t.Function.(kamadaKawai)
	switch n := len(t.I); {
	case t.Function == nil:
		return errors.New("it has no function")
	case len(t.J) != n, t.Weight != nil && len(t.Weight) != n, t.Target != nil && len(t.Target) != n:
		return fmt.Errorf("its I, J, Weight and Target have the lengths %d, %d, %d and %d", n, len(t.J), len(t.Weight), len(t.Target))
	case (isLoss || isStress) && t.Target == nil && n > 0:
		return errors.New("its function is a loss, which needs Target")
	}
	for k, i := range t.I {
		if j := t.J[k]; uint(i) >= uint(items) || uint(j) >= uint(items) || i == j {
			return fmt.Errorf("pair %d is (%d, %d), not two of the %d items", k, i, j, items)
		}
	}
	for _, values := range [][]float32{t.Weight, t.Target} {
		for k, v := range values {
			if math.IsNaN(float64(v - v)) {
				return fmt.Errorf("pair %d has the weight or target %v", k, v)
			}
		}
	}
	return nil
}

// Solve minimises the problem by projected L-BFGS from a random start that the
// seed determines. For a start of your own, pass Objective to Minimize. A problem whose
// items would all collapse or fly apart fails with ErrIllPosed.
func (p Problem) Solve(ctx context.Context, seed uint64, opt Options) ([]float32, Result, error) {
	obj, err := p.Objective()
	if err == nil {
		err = p.posed(opt.Constraint)
	}
	if err != nil {
		return nil, Result{}, err
	}
	x, source := make([]float32, p.Items*p.Dim), rng.New(seed)
	for i := range x {
		x[i] = float32(math.Sqrt(12) * (source.Float() - 0.5))
	}
	result, err := Minimize(ctx, obj, x, p.Dim, opt)
	return x, result, err
}
