package query

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/rng"
)

// nearVectors answers a near query in the original space.
func (s *Reader) nearVectors(req *api.NearRequest, query nearQuery, reply *api.NearReply) error {
	p, self, err := s.nearWhichVector(req)
	if err != nil {
		return err
	}
	search := vectorSearch{Reader: s, nearQuery: query, p: p, self: self}
	slots := search.run()
	reply.Nodes = make([]api.Neighbor, len(slots))
	for rank, slot := range slots {
		n, _ := s.Listing().Node(nil, slot)
		reply.Nodes[rank] = api.Neighbor{Node: n, Distance: s.Vectors.ShownDistance(p, slot)}
	}
	slices.SortStableFunc(reply.Nodes, func(a, b api.Neighbor) int { return cmp.Compare(a.Distance, b.Distance) })
	return nil
}

// nearWhichVector returns the vector of a near query, and the slot of its node or −1.
func (s *Reader) nearWhichVector(req *api.NearRequest) (*knn.Point, int32, error) {
	self, known := s.Graph.Find(string(req.ID))
	switch {
	case req.Version != 0:
		return nil, 0, api.Errorf(api.BadRequest, `snapshots keep no vectors, so a search among vectors takes no "version"`)
	case req.Coords != nil || (req.ID == "") == (req.Vector == nil && req.Text == ""):
		return nil, 0, api.Errorf(api.BadRequest, `a search among vectors takes either "id" or "vector" or "text"`)
	case req.ID != "" && !known:
		return nil, 0, unknownNode(req.ID)
	case req.ID != "" && s.Vectors.Point(self) == nil:
		return nil, 0, api.Errorf(api.BadRequest, "the node %q has no vector", req.ID)
	case req.ID != "":
		return s.Vectors.Point(self), self, nil
	}
	v, err := s.givenVector(req.Vector, req.Text, true)
	if err != nil {
		return nil, 0, err
	}
	return s.Vectors.Prepare(v), -1, nil
}

const (
	// A filtered search compares all vectors that qualify, if they are at most fewVectors or one in
	// rareVectors. The index would have to go too far for those.
	fewVectors  = 10_000
	rareVectors = 50
	// Otherwise it asks the index for up to widestSearch, and compares all only if that fails.
	widestSearch = 4096
)

// vectorSearch finds the slots whose vectors are nearest to one.
type vectorSearch struct {
	*Reader
	nearQuery
	p    *knn.Point
	self int32
}

func (n *vectorSearch) run() []int32 {
	if n.qualifies == nil {
		return n.firstOf(n.unfiltered())
	}
	if n.Vectors.Len() <= fewVectors {
		return n.compareAll()
	}
	share := n.qualifyingShare()
	if share*rareVectors <= 1 || share*float64(n.Vectors.Len()) <= fewVectors {
		return n.compareAll()
	}
	// The index misses some of the last that it returns, so only the first half counts. That should
	// hold twice as many as are needed.
	for width := max(64, int(4*float64(n.k)/share)); width <= widestSearch; width *= 4 {
		hits := n.Vectors.Search(n.p, width)
		if slots := n.firstOf(hits[:len(hits)/2]); len(slots) == n.k {
			return slots
		}
	}
	return n.compareAll()
}

func (n *vectorSearch) unfiltered() []knn.Hit {
	if n.self < 0 {
		return n.Vectors.Search(n.p, n.k)
	}
	if hits := n.Vectors.Near(n.self); len(hits) >= n.k {
		return hits
	}
	return n.Vectors.Search(n.p, n.k+1)
}

// firstOf returns up to k of some hits that qualify.
func (n *vectorSearch) firstOf(hits []knn.Hit) (slots []int32) {
	for _, h := range hits {
		if len(slots) < n.k && h.Slot != n.self && (n.qualifies == nil || n.qualifies(h.Slot)) {
			slots = append(slots, h.Slot)
		}
	}
	return slots
}

// qualifyingShare estimates that of the vectors, from a sample that is always the same.
func (n *vectorSearch) qualifyingShare() float64 {
	const sample = 4 * rareVectors
	random, vectors, qualifying := rng.New(1), 0, 0
	for range sample {
		slot := int32(random.Uint64() % uint64(n.Graph.Slots()))
		if n.Vectors.Vector(slot) == nil {
			continue
		}
		vectors++
		if n.qualifies(slot) {
			qualifying++
		}
	}
	return float64(qualifying) / float64(max(1, vectors))
}

// compareAll is exact.
func (n *vectorSearch) compareAll() (slots []int32) {
	found, tests := kdtree.Nearest{K: n.k}, 0
	squaredTo := func(slot int32) float64 {
		distance := float64(n.p.Distance(n.Vectors.Point(slot)))
		return distance * distance
	}
	// A candidate will mostly qualify, so it is tested only if it is near enough.
	offerCandidate := func(slot int32) {
		if slot == n.self || n.Vectors.Vector(slot) == nil {
			return
		}
		tests++
		if squared := squaredTo(slot); found.Wants(squared) && n.qualifies(slot) {
			found.Offer(slot, squared)
		}
	}
	sifted := n.sift(n.byRow(nil), n.filter)
	for slot := range sifted.places.All() {
		offerCandidate(int32(slot))
	}
	for slot := range sifted.changedSlots() {
		offerCandidate(slot)
	}
	if sifted.places == nil {
		tests = n.Graph.Slots()
		for slot := range int32(n.Graph.Slots()) {
			if slot != n.self && n.Vectors.Vector(slot) != nil && n.qualifies(slot) {
				found.Offer(slot, squaredTo(slot))
			}
		}
	}
	sifted.finish(tests, n.k)
	for _, hit := range found.Take() {
		slots = append(slots, hit.Row)
	}
	return slots
}
