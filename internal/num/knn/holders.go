package knn

// Holders returns, rising, at least the slots that have the vector in a slot among their neighbours. Some may come
// more than once. They must not be changed.
func (ix *Index) Holders(slot int32) []int32 { return ix.holdersOf(slot) }
