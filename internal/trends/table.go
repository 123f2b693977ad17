package trends

import "iter"

// Table has each cluster's arrivals in some bins.
type Table struct {
	// Total has those of each bin, with the ones of no cluster.
	Total []int
	// Rough is how many of the first bins may have a neighbour's, since an archive's grain lies across their bounds.
	Rough int

	earlier   int
	clustered []int
	// byCluster has only the bins with arrivals, so that it is no larger than what it is made of.
	byCluster map[int]map[int]int
}

// NewTable counts arrivals in the bins between some bounds.
func NewTable(bounds []int64, all iter.Seq[Arrivals]) *Table {
	bins := len(bounds) - 1
	t := &Table{Total: make([]int, bins), clustered: make([]int, bins), byCluster: map[int]map[int]int{}}
	for a := range all {
		if a.First < a.Last && Bin(bounds, a.First) != Bin(bounds, a.Last) {
			t.Rough = max(t.Rough, min(Bin(bounds, a.Last)+1, bins))
		}
		switch bin := Bin(bounds, a.Middle()); {
		case bin < 0:
			t.earlier += a.Count
		case bin < bins:
			t.add(bin, a)
		}
	}
	return t
}

func (t *Table) add(bin int, a Arrivals) {
	if t.Total[bin] += a.Count; a.Cluster == 0 {
		return
	}
	if t.byCluster[a.Cluster] == nil {
		t.byCluster[a.Cluster] = map[int]int{}
	}
	t.byCluster[a.Cluster][bin] += a.Count
	t.clustered[bin] += a.Count
}

// Before returns the arrivals before a bin.
func (t *Table) Before(bin int) int {
	sum := t.earlier
	for _, count := range t.Total[:bin] {
		sum += count
	}
	return sum
}

// Counts returns a cluster's arrivals in each bin.
func (t *Table) Counts(cluster int) []int {
	counts := make([]int, len(t.Total))
	for bin, count := range t.byCluster[cluster] {
		counts[bin] = count
	}
	return counts
}

// Surge returns a cluster's last count over the one that its usual share of the bins before would give, or over 1 if
// that is more. Without a past it is 1.
func (t *Table) Surge(cluster int) float64 {
	const outlying = 1e-6 // the chance below which an earlier bin is no part of what is usual
	counts, last := t.byCluster[cluster], len(t.Total)-1
	var past []sample
	for bin := max(0, last-PastPeriods); bin < last; bin++ {
		if t.clustered[bin] > 0 {
			past = append(past, sample{counts[bin], t.clustered[bin]})
		}
	}
	if len(past) == 0 {
		return 1
	}
	return float64(counts[last]) / max(1, usualOf(past, outlying).share*float64(t.clustered[last]))
}
