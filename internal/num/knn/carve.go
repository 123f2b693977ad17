package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// This file cuts the vectors into small groups. Some are drawn as leaders, each vector joins the
// groups of its few nearest leaders, and a group that is too large is cut in the same way. The
// groups overlap, so most neighbours share one.

const (
	usualGroup   = 384  // the size that a cut aims at
	largestGroup = 1024 // that is left uncut
	mostLeaders  = 256
	// deepestCut ends the cutting of vectors that all prefer one leader, as equidistant ones do.
	deepestCut = 8
)

// groupsJoined is how many groups a vector joins in a cut. The first cuts part the most neighbours.
func groupsJoined(depth int) int { return max(1, 3-depth) }

// carveAll gives each vector a full list, and sets the order.
func (f *finder) carveAll(ctx context.Context, progress func(share float64)) {
	all := make([]int32, len(f.vectors))
	for i := range all {
		all[i] = int32(i)
	}
	groups, homes := f.cut(ctx, all, 0)
	for leader, group := range groups {
		for _, i := range group {
			if homes[i] == int32(leader) {
				f.order = append(f.order, i)
			}
		}
	}
	const reports = 4
	for part := range reports {
		some := groups[part*len(groups)/reports : (part+1)*len(groups)/reports]
		par.For(ctx, len(some), func(g int) { f.carve(ctx, some[g], 1) })
		progress(float64(part+1) / reports)
	}
	// A vector whose groups were all tiny still has free places.
	b := f.borrowBench()
	defer f.benches.Put(b)
	for at, i := range f.order {
		if f.list(i)[f.width-1] == nobody && ctx.Err() == nil {
			f.introduce(b, f.order[max(0, at-f.width):][:f.width+1], 0)
		}
	}
}

// carve introduces the members of a group to each other, or to those of their smaller groups.
func (f *finder) carve(ctx context.Context, group []int32, depth int) {
	if ctx.Err() != nil {
		return
	}
	if len(group) > largestGroup && depth < deepestCut {
		groups, _ := f.cut(ctx, group, depth)
		par.For(ctx, len(groups), func(g int) { f.carve(ctx, groups[g], depth+1) })
		return
	}
	b := f.borrowBench()
	defer f.benches.Put(b)
	for part := range slices.Chunk(group, largestGroup) {
		f.introduce(b, part, 0)
	}
}

// cut returns the groups of some leaders, and the nearest leader of each member. Once the context
// has ended, it returns nothing.
func (f *finder) cut(ctx context.Context, members []int32, depth int) (groups [][]int32, homes []int32) {
	joined := groupsJoined(depth)
	source := rng.New(uint64(depth), uint64(members[0]), uint64(len(members)))
	leaders := source.Perm(len(members))[:min(mostLeaders, joined*len(members)/usualGroup)]
	for at, place := range leaders {
		leaders[at] = members[place]
	}
	choices := slices.Repeat([]Hit{nobody}, joined*len(members))
	par.Ranges(ctx, len(members), 512, func(lo, hi int) {
		if ctx.Err() == nil {
			f.choose(choices[lo*joined:hi*joined], members[lo:hi], leaders)
		}
	})
	if ctx.Err() != nil {
		return nil, nil
	}
	groups, homes = make([][]int32, len(leaders)), make([]int32, len(members))
	for at, i := range members {
		homes[at] = choices[at*joined].Slot
		for _, leader := range choices[at*joined:][:joined] {
			groups[leader.Slot] = append(groups[leader.Slot], i)
		}
	}
	return groups, homes
}

// choose fills an equal part of choices for each member with its nearest leaders, by their places.
func (f *finder) choose(choices []Hit, members, leaders []int32) {
	b := f.borrowBench()
	defer f.benches.Put(b)
	b.rows.load(f.sketched, members)
	b.columns.load(f.sketched, leaders)
	for r := range members {
		b.rows.Limits[r] = nobody.Distance
	}
	joined := len(choices) / len(members)
	b.compare(f.sketched, &b.rows, &b.columns, 0, func(int) int { return len(leaders) }, func(r, c int, distance float32) {
		if own := choices[r*joined:][:joined]; insert(own, Hit{int32(c), distance}) {
			b.rows.Limits[r] = f.limitFor(members[r], own[joined-1].Distance)
		}
	})
}
