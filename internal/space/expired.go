package space

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
)

// Expiry is not deletion. A snapshot names its nodes only by slot and serial, so a space remembers
// the id and the last attributes of an expired node for as long as a kept version has it.

// expiredNode never changes.
type expiredNode struct {
	node
	slot int32
	last uint64 // the last version that has it, or 0
}

// expiredCost is the memory of an expired node, beside its id and attributes.
const expiredCost = 200

func (n *expiredNode) bytes() int { return expiredCost + len(n.id) + len(n.attrs) }

// expiredTable holds expired nodes.
type expiredTable struct {
	bySerial cow.Map[uint64, *expiredNode]
	byID     cow.Map[string, []*expiredNode] // an id may have expired several times
	bytes    int
}

func (t *expiredTable) view() expiredTable {
	return expiredTable{bySerial: t.bySerial.View(), byID: t.byID.View(), bytes: t.bytes}
}

// put replaces a node with the same serial.
func (t *expiredTable) put(n *expiredNode) {
	if old := t.bySerial.Get(n.serial); old != nil {
		t.remove(old)
	}
	t.bySerial.Set(n.serial, n)
	t.byID.Set(n.id, append(slices.Clip(t.byID.Get(n.id)), n))
	t.bytes += n.bytes()
}

func (t *expiredTable) remove(n *expiredNode) {
	t.bySerial.Delete(n.serial)
	if others := slices.DeleteFunc(slices.Clone(t.byID.Get(n.id)), func(other *expiredNode) bool { return other == n }); len(others) > 0 {
		t.byID.Set(n.id, others)
	} else {
		t.byID.Delete(n.id)
	}
	t.bytes -= n.bytes()
}

// stored bounds the bytes of the table's operations in a dump.
func (t *expiredTable) stored() int { return t.bytes - (expiredCost-32)*t.bySerial.Len() }

// all returns the nodes by rising serial.
func (t *expiredTable) all() []*expiredNode {
	nodes := make([]*expiredNode, 0, t.bySerial.Len())
	for _, n := range t.bySerial.All() {
		nodes = append(nodes, n)
	}
	slices.SortFunc(nodes, func(a, b *expiredNode) int { return cmp.Compare(a.serial, b.serial) })
	return nodes
}

// unsolved has the expired nodes that no snapshot has, the later ones first. A re-solve that is under
// way may have them, which the log does not tell. So they stay until the next snapshot, or until as
// much again as the space holds has expired after them, or until an event needs their memory.
type unsolved [2]expiredTable

// leastUnsolved is how many bytes of those a small space keeps, since it may turn over within one re-solve.
const leastUnsolved = 2 << 20

func (u *unsolved) bytes() int { return u[0].bytes + u[1].bytes }

// nodeIn returns the node in a row of a version, alive or expired, or nil if it was deleted.
func (t *nodeTable) nodeIn(v *Version, row int32) *node {
	if t.alive(v.Slots[row], v.Serials[row]) {
		return t.at(v.Slots[row])
	}
	if n := t.expired.bySerial.Get(v.Serials[row]); n != nil {
		return &n.node
	}
	return nil
}

// lookUp returns the node that a version has in a slot with its row, or nil. A nil version is the live map.
func (t *nodeTable) lookUp(v *Version, slot int32) (n *node, row int32) {
	if v == nil {
		if t.has(slot) {
			n = t.at(slot)
		}
		return n, -1
	}
	if at, ok := slices.BinarySearch(v.Slots, slot); ok {
		return t.nodeIn(v, int32(at)), int32(at)
	}
	return nil, -1
}

// slotIn returns the slot that an id has in a version.
func (s *state) slotIn(v *Version, id string) (slot int32, ok bool) {
	if slot, ok = s.graph.Find(id); v == nil {
		return slot, ok
	}
	if ok && v.has(slot, s.nodes.at(slot).serial) {
		return slot, true
	}
	for _, n := range s.nodes.expired.byID.Get(id) {
		if v.has(n.slot, n.serial) {
			return n.slot, true
		}
	}
	return 0, false
}

// slotToday returns where the graph has the id that a version has in a slot.
func (s *state) slotToday(v *Version, slot int32) (int32, bool) {
	switch n, _ := s.nodes.lookUp(v, slot); {
	case n == nil:
		return 0, false
	case s.nodes.alive(slot, n.serial):
		return slot, true
	default:
		return s.graph.Find(n.id)
	}
}

// rememberExpired comes before some nodes are removed for their age.
func (s *Space) rememberExpired(slots []int32) {
	if len(slots) == 0 || !s.config.thirdRules() {
		return
	}
	if s.unsolved[0].bytes > leastUnsolved+expiredCost*s.graph.Nodes()+s.nodes.text {
		s.ageUnsolved()
		s.pending.journal.begin(opAgeUnsolved)
	}
	for _, slot := range slots {
		var last uint64
		if s.current != nil && s.current.has(slot, s.nodes.at(slot).serial) {
			last = s.meta.LastVersion
		}
		s.remember(slot, last)
		s.pending.journal.slot(opExpires, slot)
		s.pending.journal.w.Uint(last)
	}
}

func (v *Version) has(slot int32, serial uint64) bool {
	_, ok := v.Row(slot, serial)
	return ok
}

// remember notes that the node in a slot is about to expire.
func (c *contents) remember(slot int32, last uint64) {
	n := &expiredNode{node: *c.nodes.at(slot), slot: slot, last: last}
	n.rare = nil
	c.putExpired(n)
}

func (c *contents) putExpired(n *expiredNode) {
	if n.last == 0 {
		c.unsolved[0].put(n)
	} else {
		c.nodes.expired.put(n)
	}
}

func (c *contents) ageUnsolved() {
	c.erased = c.erased || c.unsolved[1].bytes > 0
	c.unsolved = unsolved{1: c.unsolved[0]}
}

// forgetUnsolved reports whether there were any.
func (s *Space) forgetUnsolved() bool {
	had := s.unsolved.bytes() > 0
	for s.unsolved.bytes() > 0 {
		s.ageUnsolved()
		s.pending.journal.begin(opAgeUnsolved)
	}
	return had
}

// adoptExpired keeps for a new version those of its nodes that expired during its re-solve.
func (s *Space) adoptExpired(v *Version) {
	for row, serial := range v.Serials {
		if s.nodes.alive(v.Slots[row], serial) {
			continue
		}
		if n := cmp.Or(s.nodes.expired.bySerial.Get(serial), s.unsolved[0].bySerial.Get(serial), s.unsolved[1].bySerial.Get(serial)); n != nil {
			n = &expiredNode{node: n.node, slot: n.slot, last: v.Number}
			s.putExpired(n)
			s.pending.journal.expired(n)
		}
	}
	s.forgetUnsolved()
}

// trimExpired forgets the nodes that no kept version has. That follows from the kept versions, and
// so is not in the journal.
func (c *contents) trimExpired() {
	all := c.nodes.expired.bySerial.View()
	for _, n := range all.All() {
		if len(c.meta.Kept) == 0 || n.last < c.meta.Kept[0].Version {
			c.nodes.expired.remove(n)
			c.erased = true
		}
	}
}

// deleteExpired takes an id out of the kept versions, and reports whether it had expired.
func (c *contents) deleteExpired(id string) (found bool) {
	for _, table := range []*expiredTable{&c.nodes.expired, &c.unsolved[0], &c.unsolved[1]} {
		for _, n := range table.byID.Get(id) {
			table.remove(n)
			found, c.erased = true, true
		}
	}
	return found
}
