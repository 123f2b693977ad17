package solver

import (
	"errors"
	"fmt"
	"slices"
)

// ErrIllPosed reports a problem without a useful solution (section 2.4.4 of the paper).
var ErrIllPosed = errors.New("solver: the problem is ill-posed")

// posed trusts a constraint of the user's own.
func (p Problem) posed(c Constraint) error {
	var attracts, repels bool
	for _, term := range p.Terms {
		a, r := term.forces()
		attracts, repels = attracts || a, repels || r
	}
	anchors, isAnchored := c.(anchored)
	switch free := c == nil || c == Centered() || isAnchored; {
	case free && attracts && !repels && len(anchors.items) < 2:
		return fmt.Errorf("%w: with attraction alone all items meet in one point; add pairs of negative weight, anchor some items, or use Standardized", ErrIllPosed)
	case free && repels && !attracts:
		return fmt.Errorf("%w: with repulsion alone the items fly apart; add pairs of positive weight, or use Standardized", ErrIllPosed)
	}
	return nil
}

// forces tries the function over a wide range of distances, with each sign of weight that occurs.
func (t Term) forces() (attracts, repels bool) {
	if t.Target != nil {
		return len(t.I) > 0, len(t.I) > 0
	}
	for _, sign := range []float32{1, -1} {
		if !slices.ContainsFunc(t.Weight, func(w float32) bool { return w*sign > 0 }) && (t.Weight != nil || sign < 0 || len(t.I) == 0) {
			continue
		}
		var sq []float32
		for s := float32(1e-12); s < 1e12; s *= 2 {
			sq = append(sq, s)
		}
		t.Function.Eval(sq, slices.Repeat([]float32{sign}, len(sq)), nil)
		attracts, repels = attracts || slices.Max(sq) > 0, repels || slices.Min(sq) < 0
	}
	return attracts, repels
}
