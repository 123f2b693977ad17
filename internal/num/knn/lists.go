package knn

import (
	"math"
	"slices"
)

// list returns one of a vector's lists, for reading only.
func (ix *Index) list(slot int32, list int) []Hit {
	if list < lowerLists {
		return *ix.lower[list].At(slot)
	}
	return (*ix.upper.At(slot))[list-lowerLists]
}

// editList returns one of a vector's lists, which no view shares.
func (ix *Index) editList(slot int32, list int) *[]Hit {
	if list >= lowerLists {
		return &ix.editUpper(slot)[list-lowerLists]
	}
	hits, shared := ix.lower[list].Claim(slot)
	if shared || *hits == nil {
		room := len(*hits) + 1
		if list == 0 {
			room = max(ix.k, len(*hits))
		}
		*hits = append(make([]Hit, 0, room), *hits...)
	}
	return hits
}

func (ix *Index) editUpper(slot int32) [][]Hit {
	lists, shared := ix.upper.Claim(slot)
	if shared {
		*lists = slices.Clone(*lists)
		for level, links := range *lists {
			(*lists)[level] = slices.Clone(links)
		}
	}
	return *lists
}

// setList replaces a list by one that nothing else refers to. It leaves the holders as they are.
func (ix *Index) setList(slot int32, list int, hits []Hit) {
	if list >= lowerLists {
		ix.editUpper(slot)[list-lowerLists] = hits
		return
	}
	stored, _ := ix.lower[list].Claim(slot)
	*stored = hits
}

// holdersOf returns the holders of a vector, for reading only.
func (ix *Index) holdersOf(slot int32) []int32 { return *ix.holders.At(slot) }

// editHolders returns the holders of a vector, which no view shares.
func (ix *Index) editHolders(slot int32) *[]int32 {
	holders, shared := ix.holders.Claim(slot)
	if shared {
		*holders = append(make([]int32, 0, len(*holders)+1), *holders...)
	}
	return holders
}

func (ix *Index) addHolder(slot, owner int32) {
	holders := ix.holders.Edit(slot)
	if n := len(*holders); n == 0 || (*holders)[n-1] <= owner {
		// No view reads past the present length, so this needs no copy.
		*holders = append(*holders, owner)
		return
	}
	holders = ix.editHolders(slot)
	at, _ := slices.BinarySearch(*holders, owner)
	*holders = slices.Insert(*holders, at, owner)
}

func (ix *Index) dropHolder(slot, owner int32) {
	if at, found := slices.BinarySearch(ix.holdersOf(slot), owner); found {
		holders := ix.editHolders(slot)
		*holders = slices.Delete(*holders, at, at+1)
	}
}

// noteChange must follow each change of a list.
func (ix *Index) noteChange(slot int32, list int) {
	if ix.changed[slot] == 0 {
		ix.touched = append(ix.touched, slot)
	}
	ix.changed[slot] |= 1 << list
	if list == 0 {
		ix.setReach(slot)
	}
}

func (ix *Index) setReach(slot int32) {
	near := ix.list(slot, 0)
	if len(near) < ix.k {
		ix.reach[slot] = float32(math.Inf(1))
		return
	}
	ix.reach[slot] = near[len(near)-1].Distance
}

// hold adds a hit to a list that does not have it.
func (ix *Index) hold(owner int32, list int, h Hit) {
	hits := ix.editList(owner, list)
	at := len(*hits)
	for at > 0 && h.before((*hits)[at-1]) {
		at--
	}
	*hits = slices.Insert(*hits, at, h)
	ix.addHolder(h.Slot, owner)
	ix.noteChange(owner, list)
}

// release takes the hit at a place out of a list.
func (ix *Index) release(owner int32, list, at int) {
	hits := ix.editList(owner, list)
	ix.dropHolder((*hits)[at].Slot, owner)
	*hits = slices.Delete(*hits, at, at+1)
	ix.noteChange(owner, list)
}

// offer makes a hit a neighbour of a vector if it is near enough.
func (ix *Index) offer(owner int32, h Hit) {
	if h.Distance >= ix.reach[owner] {
		return
	}
	near := ix.list(owner, 0)
	if Rank(near, h.Slot) >= 0 {
		return
	}
	if len(near) >= ix.k {
		ix.release(owner, 0, len(near)-1)
	}
	ix.hold(owner, 0, h)
}

// hidden reports whether one of some links leads toward a hit, so that a search
// needs no link to the hit itself. Of identical vectors, one hides the rest.
func (ix *Index) hidden(h Hit, links []Hit) bool {
	return ix.hides(links, ix.points.At(h.Slot), h.Distance)
}

// hides is hidden for a point at a distance from the links' owner.
func (ix *Index) hides(links []Hit, p *Point, distance float32) bool {
	for _, l := range links {
		if l.Distance > distance {
			break
		}
		if between := p.Estimate(ix.points.At(l.Slot)); between == 0 || between < distance {
			return true
		}
	}
	return false
}

// link adds a link on the level of a list, unless it is hidden or the farthest of too many.
func (ix *Index) link(owner int32, list int, h Hit) {
	if links := ix.list(owner, list); hasRoom(links, h) && Rank(links, h.Slot) < 0 && !ix.hidden(h, links) {
		ix.addLink(owner, list, h)
	}
}

// hasRoom reports whether a hit would not be the farthest of too many links.
func hasRoom(links []Hit, h Hit) bool { return len(links) < maxLinks || h.before(links[maxLinks-1]) }

// addLink adds a new link. In a full list it replaces one that it hides, or else the farthest.
func (ix *Index) addLink(owner int32, list int, h Hit) {
	if links := ix.list(owner, list); len(links) == maxLinks {
		last := maxLinks - 1
		for at := last; at >= 0 && h.before(links[at]); at-- {
			if ix.hidden(links[at], []Hit{h}) {
				last = at
				break
			}
		}
		ix.release(owner, list, last)
	}
	ix.hold(owner, list, h)
}
