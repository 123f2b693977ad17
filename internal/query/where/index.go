package where

import (
	"iter"

	"github.com/embedd/embedd/internal/base/bitset"
)

// Index finds, among some nodes, those that may meet an entry, without reading the others. It finds a
// few too many, and never too few. It never changes.
type Index interface {
	// Candidates returns a new set with their places, or nil if there are more than most.
	Candidates(e Entry, most int) bitset.Set
	// Bytes returns the memory that it takes.
	Bytes() int
}

// IndexName names the index that serves some entries.
type IndexName struct {
	Key  string
	text bool // whether it is for "contains"
}

// IndexName returns that of the entry's index, if it can have one. That is so for literals, for
// bounds that are numbers or dates, and for a text of three bytes or more.
func (e Entry) IndexName() (name IndexName, ok bool) {
	return IndexName{Key: e.Key, text: e.spans == nil}, e.spans != nil || e.signature.Len() > 0
}

// Build reads the nodes that slots yields, each after its place, which is below size. It returns
// nil if the index would take more than maxBytes, as long lists can make it.
func (n IndexName) Build(nodes Nodes, size int, slots iter.Seq2[int, int32], maxBytes int) Index {
	if n.text {
		return newSignatures(n.Key, nodes, size, slots)
	}
	return newColumn(n.Key, nodes, size, slots, maxBytes)
}
