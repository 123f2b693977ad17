package layout

import (
	"context"
	"iter"
	"math/bits"
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/par"
)

// The methods here tell a layout what has just changed in its data. Settle then acts on all of it.

// Added follows the creation of a node.
func (s *Layout) Added(slot int32) { s.toPlace = append(s.toPlace, slot) }

// Removed must follow the deletion of a node, before its slot is used again.
func (s *Layout) Removed(slot int32) {
	s.live.Forget(slot)
	s.standings.put(slot, standing{})
}

// Deleting notes that a user has deleted a node, which a kept version or a re-solve may have.
func (s *Layout) Deleting() {
	if next := s.meta.LastVersion + 1; s.meta.Deleted != next {
		s.meta.Deleted, s.metaChanged = next, true
	}
}

// Show records that a watcher should see a node anew.
func (s *Layout) Show(slot int32) {
	s.visible = true
	if missing := int(slot) + 1 - len(s.isChanged); missing > 0 {
		s.isChanged = append(s.isChanged, make([]bool, missing)...)
	}
	if !s.isChanged[slot] {
		s.isChanged[slot] = true
		s.changed = append(s.changed, slot)
	}
}

// VectorSet follows the change or the removal of a node's vector.
func (s *Layout) VectorSet(slot int32) {
	s.toPlace, s.newVectors = append(s.toPlace, slot), append(s.newVectors, slot)
}

// EdgeSet follows a new edge, or a change of an old one. It is scored if its distance is new.
func (s *Layout) EdgeSet(a, b int32, isNew, newDistance bool) {
	for _, ends := range [2][2]int32{{a, b}, {b, a}} {
		end, other := ends[0], ends[1]
		if s.live.State(end) != incremental.Placed && !s.isFixedNewcomer(end) {
			continue
		}
		if toFixed := s.live.State(other) > incremental.Placed; !isNew || toFixed || milestone(s.Graph.Degree(end)) {
			s.toPlace = append(s.toPlace, end)
		}
	}
	if newDistance {
		s.toScore = append(s.toScore, [2]int32{a, b})
	}
}

// milestone reports whether a placed node is placed again when an edge to another such
// node brings it to a degree: up to 8 always, and then at 12, 16, 24, 32 and so on. One
// more edge among many tells little, and would make a large first load slow.
func milestone(degree int) bool {
	oddPart := degree >> bits.TrailingZeros(uint(degree))
	return degree <= 8 || oddPart == 1 || oddPart == 3
}

// isFixedNewcomer reports whether a node that a pin or a start holds still gets its cluster from its links.
func (s *View) isFixedNewcomer(slot int32) bool {
	return s.live.State(slot) >= incremental.Pinned && s.standings.at(slot).origin >= newcomer
}

// Fix puts a node where the user wants it, as Pinned or Held. With Placed, it is free to be placed anew.
func (s *Layout) Fix(slot int32, at []float32, state incremental.State) {
	s.live.Set(slot, at, state)
	s.Show(slot)
	s.toPlace = append(s.toPlace, slot)
	for to := range s.firstNeighbors(slot) {
		s.toScore = append(s.toScore, [2]int32{slot, to})
	}
}

// Started follows Fix for a start. The placed ones among the node's first neighbours follow it.
func (s *Layout) Started(slot int32) {
	s.toPlace = slices.AppendSeq(s.toPlace, s.firstNeighbors(slot))
	if s.current == nil {
		s.meta.Outline.Since++
		s.metaChanged = true
	}
}

func (s *Layout) firstNeighbors(slot int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		left := 64
		for to := range s.Graph.Neighbors(slot, 0) {
			if left--; !yield(to) || left == 0 {
				return
			}
		}
	}
}

// Settle ends a message: it places and judges nodes, and adds to misfit how much worse the new edges and
// vectors fit than the snapshot's. changes counts all that were ever made to the graph. It reports whether a
// watcher has anything to see.
func (s *Layout) Settle(ctx context.Context, changes uint64, misfit *float64) (visible bool) {
	s.followStarts(changes)
	toPlace := slices.DeleteFunc(s.toPlace, func(slot int32) bool { return !s.Graph.Has(slot) })
	placed := s.live.Place(ctx, s.placed, toPlace)
	for _, slot := range placed {
		s.Show(slot)
	}
	if s.standings.set != nil {
		s.judgeNewcomers(ctx, placed)
		s.judgeNewcomers(ctx, slices.DeleteFunc(toPlace, func(slot int32) bool { return s.live.State(slot) < incremental.Pinned }))
	}
	if s.current != nil {
		*misfit += s.misfit(ctx)
	}
	s.placed, s.toPlace, s.toScore, s.newVectors = reusable(placed), reusable(s.toPlace), reusable(s.toScore), reusable(s.newVectors)
	visible, s.visible = s.visible, false
	return visible
}

// misfit returns that of the message's edges and vectors.
func (s *Layout) misfit(ctx context.Context) float64 {
	ofEdges := par.Sum(ctx, len(s.toScore), 128, func(lo, hi int) (sum float64) {
		for _, ends := range s.toScore[lo:hi] {
			if s.Graph.Has(ends[0]) && s.Graph.Has(ends[1]) {
				sum += s.live.Misfit(ends[0], ends[1])
			}
		}
		return sum
	})
	return ofEdges + par.Sum(ctx, len(s.newVectors), 8, func(lo, hi int) (sum float64) {
		for _, slot := range s.newVectors[lo:hi] {
			sum += s.live.VectorMisfit(slot)
		}
		return sum
	})
}

// reusable empties a list for the next message. It lets go of one that a large message has grown.
func reusable[T any](list []T) []T {
	if cap(list) > 1<<14 {
		return nil
	}
	return list[:0]
}
