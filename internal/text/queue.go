package text

import (
	"iter"
	"math"

	"github.com/embedd/embedd/internal/base/cow"
)

// Queue has the slots of the nodes whose texts wait for a vector, in the order of the messages that brought
// those. One goroutine changes it, and others read its views. The zero value is empty.
type Queue struct {
	entries cow.Array[entry]
	places  cow.Array[int32] // by slot, 1 more than the index of its entry, or 0. Other entries are void.
	head    int32            // the first entry that is not void
	count   int
}

type entry struct {
	slot int32
	seq  uint64
}

// View returns the queue as it is now, in constant time.
func (q *Queue) View() Queue {
	return Queue{entries: q.entries.View(), places: q.places.View(), head: q.head, count: q.count}
}

// Len returns how many wait.
func (q *Queue) Len() int { return q.count }

// Has reports whether a node waits.
func (q *Queue) Has(slot int32) bool { return int(slot) < q.places.Len() && *q.places.At(slot) > 0 }

// Oldest returns the message whose text has waited longest, or the greatest number if none waits.
func (q *Queue) Oldest() uint64 {
	if q.count == 0 {
		return math.MaxUint64
	}
	return q.entries.At(q.head).seq
}

// All yields each slot with its message, the oldest first. The queue must not change meanwhile.
func (q *Queue) All() iter.Seq2[int32, uint64] {
	return func(yield func(int32, uint64) bool) {
		for i := q.head; int(i) < q.entries.Len(); i++ {
			if e := q.entries.At(i); !q.void(i) && !yield(e.slot, e.seq) {
				return
			}
		}
	}
}

func (q *Queue) void(i int32) bool { return *q.places.At(q.entries.At(i).slot) != i+1 }

// Push puts a node at the end, also if it waits already.
func (q *Queue) Push(slot int32, seq uint64) {
	q.Remove(slot)
	q.places.Grow(int(slot) + 1)
	q.entries.Grow(q.entries.Len() + 1)
	end := int32(q.entries.Len())
	*q.entries.Edit(end - 1), *q.places.Edit(slot) = entry{slot, seq}, end
	q.count++
}

// Remove takes a node out, if it waits.
func (q *Queue) Remove(slot int32) {
	if !q.Has(slot) {
		return
	}
	*q.places.Edit(slot) = 0
	q.count--
	for int(q.head) < q.entries.Len() && q.void(q.head) {
		q.head++
	}
	if mostlyVoid := q.entries.Len() > 2*q.count+1024; mostlyVoid {
		q.compact()
	}
}

func (q *Queue) compact() {
	var kept []entry
	for slot, seq := range q.All() {
		kept = append(kept, entry{slot, seq})
	}
	q.entries, q.head = cow.Array[entry]{}, 0
	q.entries.Grow(len(kept))
	for i, e := range kept {
		*q.entries.Edit(int32(i)), *q.places.Edit(e.slot) = e, int32(i+1)
	}
}
