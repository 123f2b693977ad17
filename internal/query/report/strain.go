package report

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
)

// A map that preserves distances bends to fit a wrong shortcut, which then looks no worse than
// other edges. What shows it is the stress of the pairs whose paths it shortens.

// strains has, for each edge as it is listed, the stress of the pairs whose paths take it.
type strains struct {
	byEdge []float64
	load   []float64 // by node, that of its pair with one source
}

// route passes each load along the shortest paths to the source, which reached starts with.
func (s *strains) route(ev *evaluation, reached []int32, length []float32) {
	g := ev.positive
	var tight []int
	for _, b := range slices.Backward(reached) {
		tight = tight[:0]
		for k := g.Start[b]; k < g.Start[b+1]; k++ {
			if before := length[g.To[k]]; before < length[b] && before+g.DistanceAt(k) == length[b] {
				tight = append(tight, k)
			}
		}
		for _, k := range tight {
			s.byEdge[k] += s.load[b] / float64(len(tight))
			s.load[g.To[k]] += s.load[b] / float64(len(tight))
		}
		s.load[b] = 0
	}
}

// shortcuts returns the few edges whose strain stands out, as a share of the stress.
func (s *strains) shortcuts(ev *evaluation, stress float64) (found []api.WorstPair) {
	const least, most = 0.1, 3
	g, score, both := ev.positive, ev.scorer(ev.scale), map[[2]int32]float64{}
	for a := range int32(g.Nodes()) {
		for k := g.Start[a]; k < g.Start[a+1]; k++ {
			strain := s.byEdge[k] / stress
			ends := [2]int32{min(a, g.To[k]), max(a, g.To[k])}
			if a < g.To[k] && strain > 0.001 {
				both[ends] = strain
			} else if strain += both[ends]; strain > least {
				d := ev.apart(a, g.To[k])
				found = append(found, api.WorstPair{Edge: ev.edge(g, ends[0], ends[1], k), MapDistance: d, Distortion: score(d, 1, g.DistanceAt(k)), Strain: strain})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b api.WorstPair) int { return cmp.Compare(b.Strain, a.Strain) })
	return found[:min(most, len(found))]
}

// withShortcuts puts those first, within a limit.
func withShortcuts(worst, shortcuts []api.WorstPair, limit int) []api.WorstPair {
	worst = slices.DeleteFunc(worst, func(p api.WorstPair) bool {
		return slices.ContainsFunc(shortcuts, func(s api.WorstPair) bool { return s.Edge == p.Edge })
	})
	return slices.Insert(worst, 0, shortcuts...)[:min(limit, len(shortcuts)+len(worst))]
}
