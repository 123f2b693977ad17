package query

import (
	"crypto/sha256"
	"fmt"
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
// index of a key, which serves many filters, or the set that passed one whole filter.
type sieve struct {
	index  where.Index // nil also for a key with too many values
	passed bitset.Set
	at     moment
}

func (s *sieve) bytes() int {
	if s.index != nil {
		return s.index.Bytes()
	}
	return 8 * len(s.passed)
}

const (
	// sieveBytes bounds, per node of the space, the memory of all sieves in one cache. A space has two:
	// one for the index of its moves, and one for all else.
	sieveBytes = 48
	// A search that tests fewer nodes than fewTests beyond its k needs no sieve.
	fewTests = 256
	// A sieve is first built when searches have tested one in eagerness of the nodes. It is built
	// again when they have looked at as many changed nodes as there are nodes.
	eagerness = 32
	// An index is used where it leaves one in narrowing of the nodes, or fewer.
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

// byRow is the lineup of a version in the order of its rows, or of the live map in that of its slots.
func (s *Reader) byRow(v *layout.Version) lineup {
	l := lineup{cache: &s.indexes().sieves, name: "slots", version: v, size: s.Graph.Slots(), mindsMoves: true, mindsEdits: true}
	if v != nil {
		l.name, l.size = fmt.Sprint("rows of ", v.Number), len(v.Slots)
	}
	l.nodes = func(yield func(place int, slot int32) bool) {
		for row := range l.size {
			slot := int32(row)
			if v != nil {
				slot = v.Slots[row]
			}
			if s.Listing().Has(v, slot) && !yield(row, slot) {
				return
			}
		}
	}
	return l
}

// sifting is the use of sieves by one search of a lineup.
type sifting struct {
	lineup
	view *Reader

	// Each node that passes is at one of these places, or is among the changed slots. If places is
	// nil, any may pass.
	places  bitset.Set
	changed changes

	missing []sievePlan
	due     *sievePlan // to be built
}

// changes are the slots that have moved, been edited, or may have another degree, since some moment.
type changes [3][]int32

// sievePlan names a sieve: the index of a key, or else the set that passes a filter.
type sievePlan struct {
	index  where.IndexName
	filter where.Filter
}

func (p sievePlan) isIndex() bool { return p.index.Key != "" }

func (l lineup) idOf(plan sievePlan) sieveID {
	return sieveID{lineup: l.name, index: plan.index, filter: sha256.Sum256([]byte(plan.filter.String()))}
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
	var changed changes
	if len(lasting.filter) > 0 {
		if whole, changed = f.find(lasting); whole != nil {
			f.narrow(whole.passed, changed)
		}
	}
	for _, e := range filter {
		name, ok := e.IndexName()
		if !ok || whole != nil && e.Key != where.Degree {
			continue
		}
		if found, changed := f.find(sievePlan{index: name}); found != nil && found.index != nil {
			f.narrow(found.index.Candidates(e, l.size/narrowing), changed)
		}
	}
	return f
}

// find returns a sieve that suits the view, with what has changed since, or notes that it is missing.
func (f *sifting) find(plan sievePlan) (*sieve, changes) {
	id := f.idOf(plan)
	found := f.cache.find(id)
	if found == nil {
		f.missing = append(f.missing, plan)
		return nil, changes{}
	}
	if found.at.after(f.view.moment()) {
		return nil, changes{}
	}
	changed, known := f.changedSince(found.at, plan.index.Key == where.Degree)
	count := len(changed[0]) + len(changed[1]) + len(changed[2])
	if !known || count > f.size/narrowing {
		f.missing = append(f.missing, plan)
		return nil, changes{}
	}
	if count > fewTests && f.cache.charge(id, count) >= f.size {
		f.due = &plan
	}
	return found, changed
}

func (f *sifting) changedSince(at moment, mindsDegrees bool) (changed changes, known bool) {
	if f.mindsMoves {
		changed[0] = f.view.Moves().Slots[at.moves:]
	}
	if f.mindsEdits {
		changed[1] = f.view.Moves().Edits[at.edits:]
	}
	if !mindsDegrees || at.graph == f.view.moment().graph {
		return changed, true
	}
	changed[2], known = f.view.Touched(at.graph)
	return changed, known && f.version == nil // a kept version's node may have another slot today
}

// narrow keeps only the candidates that another sieve gave too. It may change those, unless they are the first.
func (f *sifting) narrow(candidates bitset.Set, since changes) {
	if candidates == nil {
		return
	}
	if f.places != nil {
		candidates.Keep(f.places)
	}
	f.places = candidates
	for k, changed := range since {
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

// rows returns all places that may pass in a lineup by row, or nil if any may.
func (f *sifting) rows() bitset.Set {
	if f.places == nil {
		return nil
	}
	rows := bitset.New(f.size)
	copy(rows, f.places)
	for row := range f.changedSlots() {
		if f.version != nil {
			row = f.version.Index.Row(row)
		}
		if row >= 0 {
			rows.Add(int(row))
		}
	}
	return rows
}

// finish takes note of how many nodes a search for k has tested, and hands Beside the building of
// a sieve that has become worth it.
func (f *sifting) finish(tests, k int) {
	if tests > fewTests+k {
		// Indexes serve more filters, so the set of a whole filter waits until they are there.
		lacksIndex := slices.ContainsFunc(f.missing, sievePlan.isIndex)
		for _, plan := range f.missing {
			due := f.size / eagerness
			if !plan.isIndex() {
				due += tests // one search alone gets no set, which may never serve another
			}
			if plan.isIndex() == lacksIndex && f.cache.charge(f.idOf(plan), tests) >= due {
				f.due = &plan
			}
		}
	}
	if f.due != nil {
		f.view.Beside(func() { f.cache.build(f.idOf(*f.due), sieveBytes*f.view.Graph.Slots(), f.build) })
	}
}

func (f *sifting) build() *sieve {
	built := &sieve{at: f.view.moment()}
	nodes := filtered{f.view, f.version}
	if f.due.isIndex() {
		built.index = f.due.index.Build(nodes, f.size, f.nodes, sieveBytes*f.size)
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
