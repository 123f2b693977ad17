package snapshot

// Effort says how a snapshot came about.
type Effort string

// The efforts, from the least movement to the most.
const (
	Kept     Effort = "kept"     // nothing beat the served map
	Gentle   Effort = "gentle"   // new nodes settled while the others were held
	Thorough Effort = "thorough" // the map was free to untangle
	Fresh    Effort = "fresh"    // a layout from scratch
)

// policy holds the tuned constants of one objective.
type policy struct {
	// hold is the stiffness with which a gentle re-solve holds a node whose edges
	// did not change, at stability 1. Under neighbours it must also outweigh the
	// noise of sampling.
	hold float64
	// freedom is that of a thorough re-solve.
	freedom float64
	// scratchAfter is the change after which a layout from scratch competes.
	// Under distances it shares the path lengths and costs little.
	scratchAfter float64
	// margin is by how much that layout must be better.
	margin float64
}

func policyFor(distances bool) policy {
	if distances {
		return policy{hold: 0.02, freedom: 1, scratchAfter: 0.05, margin: 0.01}
	}
	return policy{hold: 0.03, freedom: 0.7, scratchAfter: 1, margin: 0.02}
}

const (
	// smallChange is the most that a user would not expect to see in the map.
	smallChange = 0.05
	// thoroughAfter is the change that earns a thorough re-solve. Small changes
	// must add up to twice as much.
	thoroughAfter = 0.2
	// strained is how much worse than the last snapshot a gentle result may be.
	// Beyond it a few edges have changed the shape, as a bridge does.
	strained = 1.15
	// worthMoving is the least gain for which an unchanged map is replaced.
	worthMoving = 0.01
)

// thoroughDue reports whether a change, added to those before it, calls for more
// than a gentle re-solve.
func thoroughDue(changed, accumulated, stability float64) bool {
	if changed < smallChange {
		return accumulated >= 2*thoroughAfter*stability
	}
	return accumulated >= thoroughAfter*stability
}
