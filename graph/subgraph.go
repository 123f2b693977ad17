package graph

import "slices"

// Subgraph returns the graph of some nodes, where node i is nodes[i], with the edges between
// them that keep allows. keep gets a node and where one of its edges is listed, and must
// answer alike for both ends; nil keeps all.
func (f *Frozen) Subgraph(nodes []int32, keep func(node int32, k int) bool) *Frozen {
	local := slices.Repeat([]int32{-1}, f.Nodes())
	listed := 0
	for at, i := range nodes {
		local[i] = int32(at)
		listed += f.Start[i+1] - f.Start[i]
	}
	part := &Frozen{Start: make([]int, 1, len(nodes)+1), To: make([]int32, 0, listed)}
	for _, i := range nodes {
		for k := f.Start[i]; k < f.Start[i+1]; k++ {
			if to := local[f.To[k]]; to >= 0 && (keep == nil || keep(i, k)) {
				part.push(to, f.WeightAt(k), f.DistanceAt(k))
			}
		}
		part.Start = append(part.Start, len(part.To))
	}
	return part
}
