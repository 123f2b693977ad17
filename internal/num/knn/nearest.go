package knn

// nearest keeps the best of the hits that it is offered, in whatever order.
type nearest struct {
	hits  []Hit // sorted
	count int
	// Of equal hits those win whose slots come next below the origin, round the end. So copies do not all hold the same few.
	origin int32
	// lowest makes the lowest slots win instead, unless they are copies.
	lowest bool
}

func (n *nearest) before(a, b Hit) bool {
	switch {
	case a.Distance != b.Distance:
		return a.Distance < b.Distance
	case n.lowest && a.Distance > 0:
		return a.Slot < b.Slot
	}
	return uint32(n.origin-a.Slot) < uint32(n.origin-b.Slot)
}

func (n *nearest) offer(h Hit) {
	if len(n.hits) < n.count {
		n.hits = append(n.hits, h)
	} else if !n.before(h, n.hits[n.count-1]) {
		return
	}
	// Most go near the end. Strides help in the long lists of filtered queries.
	at := len(n.hits) - 1
	for _, stride := range [2]int{32, 1} {
		for at >= stride && n.before(h, n.hits[at-stride]) {
			at -= stride
		}
	}
	copy(n.hits[at+1:], n.hits[at:])
	n.hits[at] = h
}

// radius returns the distance beyond which no hit is wanted.
func (n *nearest) radius() float32 {
	if len(n.hits) < n.count {
		return vacant.Distance
	}
	return n.hits[n.count-1].Distance
}

// margin returns by how many radii a centre may be farther than the nearest, and its cell still hold a neighbour. By
// geometry that is 2. But in d dimensions a neighbour lies only about 1/√d of the radius toward any one centre,
// and the mean distance of the neighbours is short of the radius by 1/(d+1).
func (n *nearest) margin() float64 {
	if len(n.hits) < n.count {
		return 2
	}
	sum := 0.0
	for _, h := range n.hits {
		sum += float64(h.Distance)
	}
	return min(2, leastMargin+float64(marginFactor*(1-sum/float64(n.count)/float64(n.radius()))))
}

// set is one of numbers that are not negative. It takes a bit for each up to the largest.
type set struct {
	words []uint64
	added []int32
}

func (s *set) has(i int32) bool { return int(i>>6) < len(s.words) && s.words[i>>6]>>(i&63)&1 != 0 }

// add reports whether the number is new.
func (s *set) add(i int32) bool {
	if s.has(i) {
		return false
	}
	s.words = append(s.words, make([]uint64, max(0, int(i>>6)+1-len(s.words)))...)
	s.words[i>>6] |= 1 << (i & 63)
	s.added = append(s.added, i)
	return true
}

func (s *set) clear() {
	for _, i := range s.added {
		s.words[i>>6] = 0
	}
	s.added = s.added[:0]
}
