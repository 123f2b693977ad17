package steady

import (
	"slices"

	"github.com/embedd/embedd/api"
)

// A name keeps its meaning if the cosine between its cluster's labels then and now is at least
// keepsMeaning. Below hasSlid it lies on another topic.
const keepsMeaning, hasSlid = 0.6, 0.35

// Summary says what has happened to a run since it settled.
type Summary struct {
	// The worst of any snapshot: for the median node, and for the median label's place.
	Moved, LabelsMoved float64
	// Frames counts how often the frame rose.
	Frames                    int
	Born, Gone, Split, Merged int
	// Of the user's Names, Kept are on a cluster with their meaning, Slid on another topic, and Resting on no
	// cluster. The others have drifted.
	Names, Kept, Slid, Resting int
}

// Summary returns the run's.
func (r *Run) Summary() (sum Summary) {
	for k := max(r.Settled, 1); k < len(r.States); k++ {
		before, s := r.States[k-1], r.States[k]
		sum.Moved, sum.LabelsMoved = max(sum.Moved, s.Moved.Median), max(sum.LabelsMoved, s.LabelsMoved(before))
		sum.Frames += int(s.Frame - before.Frame)
		sum.Born += len(s.Changes.Born)
		sum.Gone += len(s.Changes.Gone)
		sum.Split += len(s.Changes.Split)
		sum.Merged += len(s.Changes.Merged)
	}
	last := r.Last()
	for name, meaning := range r.given {
		sum.Names++
		k := slices.IndexFunc(last.Clusters, func(c api.Cluster) bool { return c.Name == name })
		if k < 0 {
			sum.Resting++
		} else if cosine := meaning.Cosine(last.Members[last.Clusters[k].ID]); cosine >= keepsMeaning {
			sum.Kept++
		} else if cosine < hasSlid {
			sum.Slid++
		}
	}
	return sum
}
