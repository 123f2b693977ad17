package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/rng"
)

// This file is neighbour descent (Dong, Charikar and Li, 2011): two neighbours of one vector are
// likely to be neighbours of each other. A round introduces, for each vector, those in its list
// and those that list it. Two that were both there in the round before have met already.

const (
	mostRounds = 16
	// settled is the share of fresh links below which another round would find next to nothing.
	settled = 0.05
)

// acquaintance is a vector's number, or its complement if the link is from an earlier round.
type acquaintance int32

// descent has the links as they were at the start of a round, in rows of the lists' width.
type descent struct {
	*finder
	listed  []acquaintance
	holders []acquaintance // a sample, where there are more than fit
	held    []int32        // how many there are
}

// descend improves full lists until a round changes few of them.
func (f *finder) descend(ctx context.Context, progress func(share float64)) {
	d := descent{
		finder:  f,
		listed:  make([]acquaintance, len(f.lists)),
		holders: make([]acquaintance, len(f.lists)),
		held:    make([]int32, len(f.vectors)),
	}
	for round := range mostRounds {
		d.inOrder(ctx, func(b *bench, i int32) { d.noteList(b, i, round == 0) })
		if ctx.Err() != nil {
			return
		}
		fresh := d.noteHolders(round)
		if float64(fresh) < settled*float64(len(f.lists)) {
			return
		}
		d.inOrder(ctx, d.introduceAround)
		progress(1 - 1/float64(round+2))
	}
}

func (a acquaintance) fresh() bool { return a >= 0 }

func (a acquaintance) vector() int32 { return int32(a ^ a>>31) }

func (d *descent) row(all []acquaintance, i int32) []acquaintance {
	return all[int(i)*d.width:][:d.width]
}

// noteList copies a vector's list, and marks what it had before.
func (d *descent) noteList(b *bench, i int32, firstRound bool) {
	row, before := d.row(d.listed, i), b.members[:0]
	if !firstRound {
		for _, a := range row {
			before = append(before, a.vector())
		}
	}
	b.members = before
	// Those that remain are the first of the former list, in the same order.
	for at, h := range d.list(i) {
		row[at] = acquaintance(h.Slot)
		if len(before) > 0 && before[0] == h.Slot {
			row[at], before = ^row[at], before[1:]
		}
	}
}

// noteHolders turns the links round, and returns how many are fresh.
func (d *descent) noteHolders(round int) (fresh int) {
	source := rng.New(uint64(round))
	clear(d.held)
	for _, i := range d.order {
		for _, a := range d.row(d.listed, i) {
			holder, j := acquaintance(^i), a.vector()
			if a.fresh() {
				holder = acquaintance(i)
				fresh++
			}
			at := int(d.held[j])
			d.held[j]++
			if at >= d.width {
				at = source.IntN(at + 1)
			}
			if at < d.width {
				d.row(d.holders, j)[at] = holder
			}
		}
	}
	return fresh
}

// introduceAround introduces the acquaintances of one vector.
func (d *descent) introduceAround(b *bench, i int32) {
	listed, holders := d.row(d.listed, i), d.row(d.holders, i)[:min(int(d.held[i]), d.width)]
	members, known := b.members[:0], 0
	for _, fresh := range [2]bool{false, true} {
		known = len(members)
		for _, side := range [2][]acquaintance{listed, holders} {
			for _, a := range side {
				if a.fresh() == fresh && !slices.Contains(members, a.vector()) {
					members = append(members, a.vector())
				}
			}
		}
	}
	b.members = members
	if known < len(members) {
		d.introduce(b, members, known)
	}
}
