package cow

// Locate is At for a caller that will prefetch the element. At waits for the element's
// memory, since the compiler checks a pointer for nil by reading through it.
func (a *Array[T]) Locate(i int32) *T {
	leaf := a.branches[i>>(leafBits+branchBits)].leaves[uint8(i>>leafBits)]
	if leaf == nil {
		return nil
	}
	return &leaf[i&(leafSize-1)]
}
