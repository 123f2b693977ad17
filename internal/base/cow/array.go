// Package cow has containers that are copied on write. One goroutine changes a container,
// and takes views of it in constant time. A view never changes, so any number of goroutines
// may read it without a lock. After a view, the first change to a part copies only that part.
//
// A container must not be copied by assignment, and a view must not be changed.
package cow

import (
	"slices"
	"unsafe"
)

const (
	leafBits   = 4
	leafSize   = 1 << leafBits
	branchBits = 8
	branchSize = 1 << branchBits
)

// Run is the length of the runs of an Array's elements, from 0 on, of which a change never touches more than one.
const Run = leafSize

// Array is a list that can grow. The zero value is empty and ready.
type Array[T any] struct {
	branches []*branch[T]
	length   int
	// generation counts the views that were taken. What an earlier generation made is shared.
	generation  uint64
	ownBranches bool // whether no view shares the slice of branches
}

type branch[T any] struct {
	leaves     [branchSize]*[leafSize]T
	generation uint64
	// These hold only within that generation.
	ownLeaves [branchSize]bool
	claimed   [branchSize]uint16 // a bit for each element
}

// Len returns the number of elements.
func (a *Array[T]) Len() int { return a.length }

// At returns an element, for reading only. The pointer is valid until the array changes.
func (a *Array[T]) At(i int32) *T {
	// Without this check the compiler would test for nil by reading the leaf's start. That is one
	// more wait for memory, also where the caller only wants to prefetch.
	if leaf := a.branches[i>>(leafBits+branchBits)].leaves[uint8(i>>leafBits)]; leaf != nil {
		return &leaf[i&(leafSize-1)]
	}
	panic("cow: index out of range")
}

// One returns an element as a slice of one, for reading only, as a prefetch takes it.
func (a *Array[T]) One(i int32) []T { return unsafe.Slice(a.At(i), 1) }

// Edit returns an element for changing. The pointer is valid until the next View. Whatever the
// element points to may still be shared; see Claim.
func (a *Array[T]) Edit(i int32) *T {
	b, leaf := a.branches[i>>(leafBits+branchBits)], uint8(i>>leafBits)
	if b.generation != a.generation || !b.ownLeaves[leaf] {
		b = a.ownBranch(int(i >> (leafBits + branchBits)))
		copied := *b.leaves[leaf]
		b.leaves[leaf], b.ownLeaves[leaf] = &copied, true
	}
	return &b.leaves[leaf][i&(leafSize-1)]
}

// Claim is Edit for an element that points to more data, such as a slice. It reports true at
// the first call for the element since the last View. The caller must then replace that data
// by a copy, which is its own until the next View.
func (a *Array[T]) Claim(i int32) (element *T, shared bool) {
	element = a.Edit(i)
	claimed := &a.branches[i>>(leafBits+branchBits)].claimed[uint8(i>>leafBits)]
	bit := uint16(1) << (i & (leafSize - 1))
	if *claimed&bit != 0 { // a write would take the cache line from other threads
		return element, false
	}
	*claimed |= bit
	return element, a.generation > 0
}

// Unshare lets several goroutines use At, Edit and Claim until the next View, each on other runs of elements.
func (a *Array[T]) Unshare() {
	for k := range a.branches {
		a.ownBranch(k)
	}
}

func (a *Array[T]) ownBranch(k int) *branch[T] {
	if !a.ownBranches {
		a.branches, a.ownBranches = slices.Clone(a.branches), true
	}
	if k == len(a.branches) {
		a.branches = append(a.branches, &branch[T]{generation: a.generation})
	}
	if b := a.branches[k]; b.generation != a.generation {
		a.branches[k] = &branch[T]{leaves: b.leaves, generation: a.generation}
	}
	return a.branches[k]
}

// Grow adds zero elements until there are at least n.
func (a *Array[T]) Grow(n int) {
	for leaf := (a.length + leafSize - 1) >> leafBits; leaf<<leafBits < n; leaf++ {
		b := a.ownBranch(leaf >> branchBits)
		b.leaves[uint8(leaf)], b.ownLeaves[uint8(leaf)] = new([leafSize]T), true
	}
	a.length = max(a.length, n)
}

// View returns the array as it is now.
func (a *Array[T]) View() Array[T] {
	view := Array[T]{branches: a.branches, length: a.length}
	a.generation++
	a.ownBranches = false
	return view
}
