package snapshot

// jump is the median movement, as a share of the radius, from which a node's old
// position no longer says where to look for it.
const jump = 0.25

// sameFrame reports whether positions in two snapshots of one graph can be compared.
// from may be nil.
func sameFrame(from, to *Snapshot) bool {
	diff := Compare(from, to)
	if len(diff.Moves) == 0 {
		return false
	}
	// Alignment can bring any map close to a remnant of no more nodes than dimensions.
	_, dim := to.Reference.Coords()
	remnant := len(diff.Moves) <= dim && len(diff.Moves) <= diff.Removed
	return !remnant && diff.Moved(0.5) < jump
}
