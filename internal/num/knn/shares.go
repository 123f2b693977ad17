package knn

import (
	"context"
	"math/bits"
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/num/par"
)

// fetchAhead is how many changes ahead a task starts to fetch what they touch.
const fetchAhead = 8

// shares part the slots, so that tasks can change lists and holders side by side. The changes to one
// slot keep their order, so the number of shares does not alter the result.
type shares struct {
	count   int
	runBits int // slots that differ only in so many bits share memory, and so a share
}

// share returns those for the changes that some number of vectors make. They serve until the next View.
func (ix *Index) share(ctx context.Context, vectors int) shares {
	count := min(2*par.Threads(ctx), 1+vectors/8)
	if count < 4 {
		return shares{count: 1}
	}
	ix.lists.Unshare()
	ix.holders.Unshare()
	return shares{count, bits.TrailingZeros(uint(max(ix.lists.Run(), cow.Run*pageSlots)))}
}

func (s shares) of(slot int32) int {
	return int(uint64(uint32(slot>>s.runBits)*0x9e3779b9) * uint64(s.count) >> 32)
}

// dealt are changes in the order of their shares.
type dealt[T any] struct {
	all   []T
	start []int32 // of each share, and the end of the last; nil if there is one share
}

// deal may keep the list. A change's method names the slot that it changes.
func deal[T interface{ changes() int32 }](by shares, list []T) dealt[T] {
	if by.count == 1 {
		return dealt[T]{all: list}
	}
	all, start, shareOf := make([]T, len(list)), make([]int32, by.count+2), make([]int32, len(list))
	for i, change := range list {
		shareOf[i] = int32(by.of(change.changes()))
		start[shareOf[i]+2]++
	}
	for share := range by.count {
		start[share+2] += start[share+1]
	}
	for i, change := range list {
		all[start[shareOf[i]+1]] = change
		start[shareOf[i]+1]++
	}
	return dealt[T]{all, start}
}

// collect returns one share of several deals, in order.
func collect[T any](deals []dealt[T], share int) []T {
	parts := make([][]T, len(deals))
	for k, d := range deals {
		if parts[k] = d.all; d.start != nil {
			parts[k] = d.all[d.start[share]:d.start[share+1]]
		}
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return slices.Concat(parts...)
}
