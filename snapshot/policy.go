package snapshot

import "math"

// Effort says how a snapshot came about.
type Effort string

// The efforts, from the least movement to the most.
const (
	Kept     Effort = "kept"     // nothing beat the served map
	Gentle   Effort = "gentle"   // new nodes settled while the others were held
	Thorough Effort = "thorough" // misplaced nodes were free to cross the map
	Fresh    Effort = "fresh"    // a layout from scratch, which starts a new frame
)

// The thresholds of the policy, at stability 1. Changes are shares of the graph, margins are
// shares of the distortion, and movement is that of the median node as a share of the radius.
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

	// A re-solve may move the map by usualMove, and by up to 1.7 times that after a large change.
	usualMove = 0.045
	// A graph that grows takes a new shape, and may move by growingMove.
	growingMove = 0.12
	// A map is plainly bad if another is better by this margin. One that has been held for a long
	// time is behind a new one by a third of it.
	plainlyBadNeighbors, plainlyBadDistances = 0.2, 0.1
	// By about these margins two solves of one graph differ by chance.
	chanceNeighbors, chanceDistances = 0.02, 0.005
	// worthMoving is the least gain for which an unchanged map is replaced.
	worthMoving = 0.01
	// tie is a difference in distortion that counts as none.
	tie = 1e-6
	// wrecked is the factor on its distortion from which a large map of distances is not worth
	// untangling, as when its parts have joined. That would cost as much as a layout from scratch.
	wrecked = 3

	// Below fewNodes, each edge has a say in the shape of the whole map.
	fewNodes = 64
	// cheapScratch is the number of nodes up to which, under distances, the path
	// lengths are most of the work, and all solves of a job share them.
	cheapScratch = 10_000
	// localFrom is the number of nodes from which a local re-solve saves anything worth having.
	localFrom = 5000
	// fullAfter is the accumulated change after which all nodes may move again, since each local
	// re-solve leaves the rest a little behind.
	fullAfter = 0.05
)

// situation is all that the policy knows about a job.
type situation struct {
	distances  bool // they are preserved, and not neighbours
	direct     bool // the method starts from nothing
	asked      bool // for a layout from scratch
	started    bool // the user's starts make the map
	served     bool // the live map has the job's objective
	bound      bool // pins or the standardized constraint have a say in where the map lies
	mayBeLocal bool
	stability  float64

	nodes, shared int  // in the graph, and those of them in the last snapshot
	related       bool // some nodes have places to keep
	partial       bool // the nodes are the first few of those that replace the last map's
	unchanged     bool
	growing       bool // most of the change has added to the graph, and no window will undo it
	rewired       bool // some edges changed that no new node accounts for
	twoModels     bool // the vectors are being replaced by another model's
	topics        bool // some are growing
	// The share of the graph that has changed since the last snapshot, the last
	// thorough re-solve and the last try from scratch. Each includes the first.
	changed, sinceThorough, sinceScratch float64
}

// occasion says when a solve competes.
type occasion int

const (
	never      occasion = iota
	ifStrained          // if there is no gentle result within the tolerance
	always
)

// decision says which solves compete with the served map, in the order of its fields.
type decision struct {
	// fromStart says that the map is made from the user's starts, and nothing competes.
	fromStart bool
	// replace says that a layout from scratch wins, however it compares.
	replace bool
	// local says that freeing only the nodes around the changes is tried first. Where distances are preserved,
	// placement has already put each new node about as well as can be done with the rest fixed.
	local bool
	// If the distortion has risen by the factor wrecked, only a layout from scratch competes. 0 is never.
	wrecked float64

	// A gentle result must win by gentleMargin. The map is strained if its distortion
	// then exceeds the baseline by more than tolerance.
	gentle                  bool
	gentleMargin, tolerance float64
	// A topic's own layout must win by topicMargin, times the share of the nodes that it uproots.
	topicMargin float64

	// A thorough result must win by thoroughMargin.
	thorough       occasion
	thoroughMargin float64
	// A gentle or thorough solve that moves the map by more than budget is repeated with firmer springs. 0 is any.
	budget float64

	// A layout from scratch, or a result beyond the budget, must beat all others by margin. One
	// also competes with a thorough result that is so far behind the last layout from scratch.
	scratch occasion
	margin  float64
}

// decide is the re-solve policy.
func decide(s situation) decision {
	switch {
	case s.started:
		return decision{fromStart: true}
	case s.direct && s.related && s.unchanged:
		return decision{}
	case s.direct: // its result is what the user asked for
		return decision{replace: true}
	case !s.served, !s.related && s.bound:
		return decision{replace: true}
	case s.nodes == 0 && s.related: // the landmarks wait for the next batch
		return decision{}
	case !s.related: // on a handful of nodes, placement can beat a solve
		return decision{scratch: always, margin: -s.chance()}
	case s.asked:
		return decision{scratch: always, margin: -tie}
	case s.unchanged:
		return decision{gentle: true, gentleMargin: worthMoving}
	case s.twoModels && s.sinceThorough < scratchAfter*s.stability: // the map waits for the rest
		return decision{gentle: true}
	}
	return s.afterChange()
}

// afterChange lets the effort follow the change.
func (s situation) afterChange() decision {
	small, patience := s.changed < smallChange, s.stability
	if small {
		patience *= smallChangePatience
	}
	chance := s.chance() * max(patience, 0.1) // never 0, or rounding would decide
	d := decision{
		gentle:      s.sinceThorough < thoroughAfter*patience && s.shared >= s.nodes/2,
		tolerance:   strain * patience,
		topicMargin: chance,
		thorough:    ifStrained,
		budget:      usualMove * math.Sqrt(max(3*s.changed, 1)/s.stability),
		margin:      max(chance, s.plainlyBad()*math.Sqrt(min(s.stability, 4))),
	}
	turnOfAll := math.Floor(s.sinceThorough/fullAfter) > math.Floor((s.sinceThorough-s.changed)/fullAfter)
	d.local = d.gentle && small && s.mayBeLocal && s.nodes >= localFrom && !turnOfAll && !s.topics
	if s.distances { // a small map has all its path lengths from being measured
		d.local = d.local && s.nodes > cheapScratch && !s.rewired
	}
	if d.gentle && s.topics { // their nodes can raise the distortion though the map is right
		d.thoroughMargin = chance
	}
	if s.distances && s.growing || s.nodes < fewNodes && !s.partial { // the map follows its paths as they shorten
		d.budget, d.margin = 0, chance
	} else if s.growing {
		d.budget = growingMove / math.Sqrt(s.stability)
	}
	if s.distances && s.nodes > cheapScratch {
		d.wrecked = wrecked * max(s.stability, 1)
	}
	switch {
	case s.partial: // so few say little about the map
		d.margin = math.Inf(1)
	case s.distances && s.nodes <= cheapScratch && (s.rewired || !small):
		d.scratch = always // one edge can change every path
	case s.distances:
		d.scratch = ifStrained
	case s.sinceScratch >= scratchAfter*min(patience, smallChangePatience): // even a stable map is challenged at last
		d.scratch = ifStrained
	}
	return d
}

func (s situation) chance() float64 {
	if s.distances {
		return chanceDistances
	}
	return chanceNeighbors
}

func (s situation) plainlyBad() float64 {
	if s.distances {
		return plainlyBadDistances
	}
	return plainlyBadNeighbors
}
