// Package louvain divides a graph into groups of high modularity: with more weight inside them
// than their volumes would give by chance.
//
// It is the method of Blondel, Guillaume, Lambiotte and Lefebvre (2008). As in Rotta and Noack
// (2011), nodes move again on the way back from each coarser graph, and as in Traag, Waltman and
// van Eck (2019), only those are looked at again whose neighbours have moved. The work is a small
// multiple of the edges. It has no randomness, and the number of threads does not change its result.
//
// The weight that chance would put between two groups is scale·volume·volume, where scale is the
// resolution divided by the volume of the whole graph.
package louvain

import (
	"context"
	"slices"
)

// Divide returns a compact label for each node. If ctx ends, the labels are valid but poor.
func Divide(ctx context.Context, g Graph, scale float64) (label []int32, count int) {
	return Extend(ctx, g, scale, slices.Repeat([]int32{-1}, g.Nodes()))
}

// Extend is Divide where some nodes have their groups already; the others have the label −1.
// Those may join the groups or form new ones. The given groups neither lose a node nor merge.
func Extend(ctx context.Context, g Graph, scale float64, given []int32) (label []int32, count int) {
	label = slices.Clone(given)
	count = Compact(label)
	var free []int32
	for i, l := range label {
		if l < 0 {
			label[i], free = int32(count), append(free, int32(i))
			count++
		}
	}
	before := count
	Move(ctx, g, scale, label, free, func(i int32) bool { return given[i] < 0 }, 0)
	if count = Compact(label); count == before || ctx.Err() != nil {
		return label, count
	}
	coarse := slices.Repeat([]int32{-1}, count)
	for i, l := range label {
		if given[i] >= 0 {
			coarse[l] = l
		}
	}
	if !slices.Contains(coarse, -1) {
		return label, count
	}
	contracted := g.Contract(ctx, label, count, func(l int32) bool { return coarse[l] < 0 })
	coarse, fewer := Extend(ctx, contracted, scale, coarse)
	if fewer == count {
		return label, count
	}
	for i, l := range label {
		label[i] = coarse[l]
	}
	Move(ctx, g, scale, label, free, func(i int32) bool { return given[i] < 0 }, 0)
	return label, Compact(label)
}
