package walks

// mostAlone is how many nodes a visitor may bring into a list with nobody's support. Otherwise
// one who links to a rare item and to many others would take over the suggestions that start from it.
const mostAlone = 3

// backing says which visitors have led to a node.
type backing struct {
	first int32
	count uint8 // up to 2
}

func (b *backing) add(visitor int32) {
	if b.count == 0 {
		*b = backing{first: visitor, count: 1}
	} else if b.first != visitor {
		b.count = 2
	}
}

// quota counts, by visitor, the nodes of a list that it alone has led to. A nil quota admits all.
type quota map[int32]int

// admits counts a node, unless its only visitor has had its share.
func (q quota) admits(b backing) bool {
	if q == nil || b.count != 1 {
		return true
	}
	q[b.first]++
	return q[b.first] <= mostAlone
}
