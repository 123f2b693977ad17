package report

import (
	"context"
	"math"

	"github.com/embedd/embedd/api"
)

// measured is a pair's distance on the map and in the graph.
type measured struct{ apart, wanted float64 }

// allPairs finds the figures over all connected pairs but duplicates, and counts those in a tally
// that is not nil; it then also returns the shortcuts. On a large graph it takes the pairs of
// some evenly spaced nodes.
func (ev *evaluation) allPairs(ctx context.Context, r *api.Report, scores *tally) (shortcuts []api.WorstPair) {
	n, paths, score := len(ev.IDs), ev.positive.Paths(), ev.scorer(ev.scale)
	sources := min(n, max(16, 200_000_000/(n+2*ev.positive.Edges())))
	if n > 5000 {
		sources = min(sources, max(16, 10_000_000/n))
	}
	var count, sum, squares float64
	var pairs sample[measured]
	var reached []int32
	lengths, strain := make([]float32, n), strains{make([]float64, len(ev.positive.To)), make([]float64, n)}
	for s := 0; s < sources && ctx.Err() == nil; s++ {
		a, partners := int32(s*n/sources), n
		if sources == n {
			partners = s
		}
		if ev.straight == nil {
			reached, lengths = paths.From(a, 0)
		}
		for b := range int32(partners) {
			if ev.straight != nil {
				lengths[b] = ev.straight[a].Estimate(&ev.straight[b])
			}
			if wanted := lengths[b]; float64(wanted) > ev.floor && a != b {
				d := ev.apart(a, b)
				ratio := d / float64(wanted)
				count, sum, squares = count+1, sum+ratio, squares+ratio*ratio
				if pairs.add(measured{d, float64(wanted)}); scores != nil {
					scores.add(a, b, score(d, 1, wanted))
					strain.load[b] = (ev.scale*ratio - 1) * (ev.scale*ratio - 1)
				}
			}
		}
		if scores != nil {
			strain.route(ev, reached, lengths)
		}
	}
	whole := 1.0
	if r.Sampled, r.Scale = sources < n, 1; r.Sampled {
		whole = float64(n) / float64(2*sources)
	}
	if squares > 0 {
		r.Scale = sum / squares
	}
	r.Stress, r.ScaledStress = whole*max(0, squares-2*sum+count), whole*max(0, count-r.Scale*sum)
	r.Errors = errorChart(pairs.kept, r.Scale)
	// In a map that fits, there is nothing to explain.
	return strain.shortcuts(ev, max(ev.scale*ev.scale*squares-2*ev.scale*sum+count, 0.01*count, 1e-9))
}

// errorChart is that of Gansner, Hu and Krishnan (2013).
func errorChart(pairs []measured, scale float64) []api.ErrorBin {
	const most = 40
	longest, whole := 0.0, true
	for _, p := range pairs {
		longest, whole = max(longest, p.wanted), whole && p.wanted == math.Round(p.wanted)
	}
	width, errors, wanted := longest/most, make([][]float64, most), make([]average, most)
	if whole {
		width = math.Ceil(width)
	}
	for _, p := range pairs {
		bin := min(int(math.Ceil(p.wanted/width))-1, most-1)
		errors[bin] = append(errors[bin], scale*p.apart-p.wanted)
		wanted[bin].add(p.wanted)
	}
	chart := []api.ErrorBin{}
	for bin, values := range errors {
		if len(values) > 0 {
			chart = append(chart, api.ErrorBin{Distance: wanted[bin].mean(), Share: float64(len(values)) / float64(len(pairs)), Distribution: describe(values)})
		}
	}
	return chart
}
