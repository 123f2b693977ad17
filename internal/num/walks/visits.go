package walks

// visit is a node that walks have reached.
type visit struct {
	node    int32
	backing backing
	// via is the first step of the strongest flow to it in the latest step, and best that flow's size.
	via  int32
	best float32
	// chance has, by the number of steps, the share of the walks that are here.
	chance [maxSteps + 1]float32
	// evidence has what each signal says for it, in a scale of the signal's own.
	evidence [signals]float32
}

// visits is a hash table with linear probing. It keeps the order of arrival, so that sums
// are the same in every run.
type visits struct {
	list  []visit
	cells [1 << cellBits]uint16 // a place in the list plus 1, or 0
}

// cellBits leaves the table under half full, even if all budgets are spent on new nodes.
const cellBits = 16

func (t *visits) reset() {
	t.list = t.list[:0]
	clear(t.cells[:])
}

// place returns where a node is in the list, and adds it if it is missing.
func (t *visits) place(node int32) int32 {
	at := uint32(node) * 0x9e3779b1 >> (32 - cellBits)
	for ; t.cells[at] != 0; at = (at + 1) % (1 << cellBits) {
		if place := int32(t.cells[at] - 1); t.list[place].node == node {
			return place
		}
	}
	t.list = append(t.list, visit{node: node})
	t.cells[at] = uint16(len(t.list))
	return int32(len(t.list) - 1)
}
