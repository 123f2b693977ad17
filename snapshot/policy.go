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

// policy holds the tuned constants of one objective, at stability 1.
type policy struct {
	// A gentle re-solve holds a node with the stiffness hold, or touchedHold if
	// its edges changed. Under neighbours these must outweigh the noise of sampling.
	hold, touchedHold float64
	// A thorough one has this freedom, and holds unchanged nodes just enough to
	// keep whole regions from wandering.
	freedom, looseHold float64
	// A layout from scratch competes with a thorough re-solve after this much
	// change, and with any re-solve if it is cheap. It must be better by the margin.
	scratchAfter, margin float64
	cheapScratch         bool
}

func policyFor(job Job) policy {
	if job.Options.Distances {
		// On all but large graphs, the path lengths are most of the work, and are shared.
		return policy{hold: 0.05, freedom: 1, margin: 0.005, cheapScratch: len(job.Slots) <= 10_000}
	}
	return policy{hold: 0.1, touchedHold: 0.03, freedom: 0.85, looseHold: 0.002, scratchAfter: 1, margin: 0.02}
}

const (
	// thoroughAfter is the accumulated change that earns a thorough re-solve.
	thoroughAfter = 0.2
	// strain earns one too: it is by how much gentle results may fall behind the
	// last thorough one. A few edges can change the shape, as a bridge does.
	strain = 0.04
	// After a change below smallChange a user expects the map to stand still, so
	// the thresholds and the margin are smallChangePatience times as high.
	smallChange         = 0.03
	smallChangePatience = 2.5
	// When such a change is only growth, the springs are stiffened until the median
	// node moves no more than stillMove, and no layout from scratch is tried before
	// stillFor of the graph has changed. Only a map that is worse than it could be by
	// the share wrong is not left standing.
	stillMove = 0.009
	stillFor  = 0.1
	wrong     = 0.4
	// jump is the median move from which a direct method's result is in a new frame.
	jump = 0.25
	// worthMoving is the least gain for which an unchanged map is replaced.
	worthMoving = 0.01
	// negligible is a difference in distortion that is only rounding. It keeps a
	// perfect map from being replaced by another.
	negligible = 1e-6
)
