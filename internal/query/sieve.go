package query

import (
	"crypto/sha256"
	"iter"
	"slices"

	"github.com/embedd/embedd/internal/base/bitset"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/query/where"
)

// A search for the few nodes that pass a filter would test a great many. Sieves spare it that.
// Each tells which nodes may pass as of some earlier view, and the search looks at those and at
// the nodes that have changed since. It tests all that it returns, so a sieve never changes an answer.
//
// A sieve is built beside the queries, once the lack of it has cost them enough. It is either the
// column of a key, which serves all values and ranges, or the set that passed one whole filter.
type sieve struct {
	column *where.Column // nil also for a key with too many values
	passed bitset.Set
	at     moment
}

func (s *sieve) bytes() int {
	if s.column != nil {
		return s.column.Bytes()
	}
	return 8 * len(s.passed)
}

const (
	// sieveBytes bounds, per node of the space, the memory of all sieves in one cache. A space has two:
	// one for the index of its moves, and one for all else.
	sieveBytes = 32
	// A search that tests fewer nodes than fewTests beyond its k needs no sieve.
	fewTests = 256
	// A sieve is first built when searches have tested one in eagerness of the nodes. It is built
	// again when they have looked at as many changed nodes as there are nodes.
	eagerness = 32
	// A column is used where it leaves one in narrowing of the nodes, or fewer.
	narrowing = 8
)

// lineup is an order of nodes that sieves refer to, such as that of the points in a tree.
type lineup struct {
	cache   *sieveCache
	name    string // within the cache
	version *layout.Version
	size    int
	// nodes yields the place and the slot of each. It goes by slot, as they lie in memory.
	nodes iter.Seq2[int, int32]
	// These say which changes of nodes the search does not cover in another way.
	mindsMoves, mindsEdits bool
}

// sifting is the use of sieves by one search of a lineup.
type sifting struct {
	lineup
	view *Reader

	// Each node that passes is at one of these places, or is among the changed slots. If places is
	// nil, any may pass.
	places  bitset.Set
	changed [2][]int32

	missing []sievePlan
	due     *sievePlan // to be built
}

// sievePlan names a sieve: the column of a key, or else the set that passes a filter.
type sievePlan struct {
	key    string
	filter where.Filter
}

func (l lineup) idOf(plan sievePlan) sieveID {
	return sieveID{lineup: l.name, key: plan.key, filter: sha256.Sum256([]byte(plan.filter.String()))}
}

// sift finds the candidates for a filter. Call finish after the search.
func (s *Reader) sift(l lineup, filter where.Filter) *sifting {
	f := &sifting{lineup: l, view: s}
	if l.size <= worthIndexing {
		return f
	}
	// Degrees change too often to be worth a place in the set of a whole filter.
	lasting := sievePlan{filter: slices.DeleteFunc(slices.Clone(filter), func(e where.Entry) bool { return e.Key == where.Degree })}
	var whole *sieve
	if len(lasting.filter) > 0 {
		whole = f.find(lasting)
	}
	if whole != nil {
		f.narrow(whole.passed, whole.at)
	}
	for _, e := range filter {
		if !e.FitsColumn() || whole != nil && e.Key != where.Degree {
			continue
		}
		if found := f.find(sievePlan{key: e.Key}); found != nil && found.column != nil {
			f.narrow(found.column.Candidates(e, l.size/narrowing), found.at)
		}
	}
	return f
}

// find returns a sieve that suits the view, or notes that it is missing.
func (f *sifting) find(plan sievePlan) *sieve {
	now, id := f.view.moment(), f.idOf(plan)
	found := f.cache.find(id)
	if found == nil || plan.key == where.Degree && found.at.graph < now.graph {
		f.missing = append(f.missing, plan)
		return nil
	}
	if tooNew := found.at.after(now) || plan.key == where.Degree && found.at.graph > now.graph; tooNew {
		return nil
	}
	changed := f.changedSince(found.at)
	count := len(changed[0]) + len(changed[1])
	if count > fewTests && f.cache.charge(id, count, 0) >= f.size {
		f.due = &plan
	}
	if count > f.size/narrowing {
		return nil
	}
	return found
}

func (f *sifting) changedSince(at moment) (changed [2][]int32) {
	if f.mindsMoves {
		changed[0] = f.view.Moves().Slots[at.moves:]
	}
	if f.mindsEdits {
		changed[1] = f.view.Moves().Edits[at.edits:]
	}
	return changed
}

// narrow keeps only the candidates that a sieve of some moment gave too. It may change those,
// unless they are the first.
func (f *sifting) narrow(candidates bitset.Set, at moment) {
	if candidates == nil {
		return
	}
	if f.places != nil {
		candidates.Keep(f.places)
	}
	f.places = candidates
	for k, changed := range f.changedSince(at) {
		if len(changed) > len(f.changed[k]) {
			f.changed[k] = changed
		}
	}
}

// changedSlots yields the slots that the places do not speak for, some more than once.
func (f *sifting) changedSlots() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for _, changed := range f.changed {
			for _, slot := range changed {
				if !yield(slot) {
					return
				}
			}
		}
	}
}

// finish takes note of how many nodes a search for k has tested, and hands Beside the building of
// a sieve that has become worth it.
func (f *sifting) finish(tests, k int) {
	if tests > fewTests+k {
		// Columns serve more filters, so the set of a whole filter waits until they are there.
		lacksColumn := slices.ContainsFunc(f.missing, func(plan sievePlan) bool { return plan.key != "" && plan.key != where.Degree })
		for _, plan := range f.missing {
			if plan.key == "" && lacksColumn {
				continue
			}
			var graph uint64
			if plan.key == where.Degree { // its column is of no use while the graph keeps changing
				graph = f.view.moment().graph
			}
			if f.cache.charge(f.idOf(plan), tests, graph) >= f.size/eagerness+minDebt(plan, tests) {
				f.due = &plan
			}
		}
	}
	if f.due != nil {
		f.view.Beside(func() { f.cache.build(f.idOf(*f.due), sieveBytes*f.view.Graph.Slots(), f.build) })
	}
}

// minDebt keeps one search alone from having a sieve built that may never serve another.
func minDebt(plan sievePlan, tests int) int {
	if plan.key == "" || plan.key == where.Degree {
		return tests
	}
	return 0
}

func (f *sifting) build() *sieve {
	built := &sieve{at: f.view.moment()}
	nodes := filtered{f.view, f.version}
	if f.due.key != "" {
		built.column = where.NewColumn(f.due.key, nodes, f.size, f.nodes, sieveBytes*f.size)
		return built
	}
	passes := f.due.filter.On(nodes)
	built.passed = bitset.New(f.size)
	for place, slot := range f.nodes {
		if passes(slot) {
			built.passed.Add(place)
		}
	}
	return built
}
