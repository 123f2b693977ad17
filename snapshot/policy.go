package snapshot

// Effort says how a snapshot came about.
type Effort string

// The efforts, from the least movement to the most.
const (
	Kept     Effort = "kept"     // nothing beat the served map
	Gentle   Effort = "gentle"   // new nodes settled while the others were held
	Thorough Effort = "thorough" // the map was free to untangle
	Fresh    Effort = "fresh"    // a layout from scratch, which starts a new frame
)

// The thresholds of the policy, at stability 1.
const (
	// thoroughAfter is the accumulated change that earns a thorough re-solve.
	thoroughAfter = 0.2
	// strain earns one too: it is by how much gentle results may fall behind the
	// last thorough one. A few edges can change the shape, as a bridge does.
	strain = 0.04
	// scratchAfter is the accumulated change from which a layout from scratch
	// competes with a thorough one, under neighbours.
	scratchAfter = 1.0
	// After a change below smallChange a user expects the map to stand still, so
	// the thresholds are smallChangePatience times as high.
	smallChange         = 0.03
	smallChangePatience = 2.5
	// cheapScratch is the number of nodes up to which, under distances, the path
	// lengths are most of the work, and all solves of a job share them.
	cheapScratch = 10_000
)

// situation is all that the policy knows about a map that has changed.
type situation struct {
	distances     bool // they are preserved, and not neighbours
	stability     float64
	nodes, shared int  // in the graph, and those of them in the last snapshot
	rewired       bool // some edges changed that no new node accounts for
	topics        bool // some are growing
	// The share of the graph that has changed since the last snapshot, the last
	// thorough re-solve and the last try from scratch. Each includes the first.
	changed, sinceThorough, sinceScratch float64
}

// occasion says when a layout from scratch competes.
type occasion int

const (
	never        occasion = iota
	withThorough          // if a thorough re-solve is needed
	always
)

// decision says which solves compete with the served map.
type decision struct {
	// gentle says that a gentle re-solve comes first. A thorough one is needed without
	// it, or if its distortion exceeds the baseline by more than the share tolerance.
	gentle    bool
	tolerance float64
	// A thorough result must win by the share thoroughMargin.
	thoroughMargin float64
	// A layout from scratch must beat all others by the share margin.
	scratch occasion
	margin  float64
}

// decide is the re-solve policy: the effort follows the change.
func decide(s situation) decision {
	small := s.changed < smallChange
	patience := s.stability
	if small {
		patience *= smallChangePatience
	}
	mostlyNew := s.shared < s.nodes/2
	d := decision{
		gentle:    s.sinceThorough < thoroughAfter*patience && !mostlyNew,
		tolerance: strain * patience,
		margin:    marginOf(s.distances) * max(patience, 0.1), // never 0, or rounding would decide
	}
	if d.gentle && s.topics { // their nodes can raise the distortion though the map is right
		d.thoroughMargin = d.margin
	}
	switch {
	case s.distances && s.nodes <= cheapScratch && (s.rewired || !small):
		d.scratch = always // one edge can change every path
	case s.distances:
		d.scratch = withThorough
	case s.sinceScratch >= scratchAfter*min(patience, smallChangePatience): // even a stable map is challenged at last
		d.scratch = withThorough
	}
	return d
}

// marginOf returns about the share by which two solves of one graph differ by chance.
func marginOf(distances bool) float64 {
	if distances {
		return 0.005
	}
	return 0.02
}
