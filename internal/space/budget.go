package space

import "cmp"

// limits.memory is for all spaces together, but whether an event fits must not depend on how far
// the other spaces have come. So each space has a budget, within which it grows without asking.
// For more it waits for a grant. That is a record in the log, and so the same on every replica.

// Grant is the answer to a space that has outgrown its budget.
type Grant struct {
	// After is the position of the space's last grant or config, or 0. Of several grants after one, the first counts.
	After uint64 `json:"after"`
	// Bytes is the new budget.
	Bytes int64 `json:"bytes"`
	// FinalUntil, if not 0, says that there is no more to be had for the messages up to that position.
	FinalUntil uint64 `json:"final_until,omitempty"`
	// Seq is the grant's own position in the log.
	Seq uint64 `json:"-"`
}

// Grantor knows about the memory of the other spaces.
type Grantor interface {
	// Grant returns the grant that follows the one at after, and waits for it if need be. The
	// message at seq needs a budget of some bytes, out of a limit.
	Grant(after, seq uint64, need, limit int64) Grant
	// Elsewhere returns what the other spaces take. Only the first rules use it.
	Elsewhere() int64
}

// budget is the last grant that a space has taken.
type budget struct {
	Bytes      int64  `json:"bytes,omitempty"`
	Seq        uint64 `json:"seq"`
	FinalUntil uint64 `json:"final_until,omitempty"`
}

// Slack returns how much a grant should add to what is needed, so that grants are rare.
func Slack(need, limit int64) int64 { return min(need/4, limit/64) }

// basicBudget is what any space may take without a grant. All together are a sixteenth of the limit.
func (l Limits) basicBudget() int64 { return l.Memory / 16 / int64(cmp.Or(l.Spaces, 1000)) }

// allowance returns the most memory that the space may take, having asked for what it needs.
func (s *Space) allowance(need int64) int64 {
	limits, b, m := s.config.Limits, &s.meta.Budget, &s.message
	switch {
	case m.grantor == nil:
		return limits.Memory
	case s.config.FirstRules():
		return limits.Memory - m.grantor.Elsewhere()
	case need <= limits.basicBudget():
		return need
	}
	for need > b.Bytes && m.seq > b.FinalUntil {
		g := m.grantor.Grant(b.Seq, m.seq, need, limits.Memory)
		*b = budget{Bytes: g.Bytes, Seq: g.Seq, FinalUntil: g.FinalUntil}
		s.pending.metaChanged = true
	}
	return b.Bytes
}

// shrinkBudget gives back what a space that has become smaller no longer needs.
func (s *Space) shrinkBudget() {
	b := &s.meta.Budget
	if b.Bytes == 0 || s.message.seq < b.FinalUntil {
		return
	}
	memory := s.Memory()
	if slack := Slack(memory, s.config.Limits.Memory); b.Bytes > memory+2*slack {
		b.Bytes, s.pending.metaChanged = memory+slack, true
	}
}

// Reserved returns the memory that the other spaces cannot have, and the position of the last
// grant that the space has taken.
func (s *Space) Reserved() (bytes int64, grant uint64) {
	return max(s.Memory(), s.meta.Budget.Bytes), s.meta.Budget.Seq
}
