package walks

// mostAlone is how many nodes a visitor may bring into a list with nobody's support, for each item that the list starts from. Otherwise
// one who links to a rare item and to many others would take over the suggestions that start from it.
const mostAlone = 3

// unsupported is what the evidence for a node counts for if only one visitor of the last items has led to it.
const unsupported = 0.5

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

// quota counts, by visitor, the nodes of a list that it alone has led to. The zero value admits all.
type quota struct {
	most    int
	brought map[int32]int
}

func quotaFor(items int) quota { return quota{mostAlone * max(1, items), map[int32]int{}} }

// admits counts a node, unless its only visitor has had its share.
func (q quota) admits(b backing) bool {
	if q.most == 0 || b.count != 1 {
		return true
	}
	q.brought[b.first]++
	return q.brought[b.first] <= q.most
}
