// Package queue is a priority queue that, unlike container/heap, neither boxes
// its items nor calls through an interface.
package queue

import "cmp"

// Min is a binary heap that yields the lowest key first. The zero value is empty.
type Min[K cmp.Ordered, V any] struct{ items []item[K, V] }

type item[K, V any] struct {
	key   K
	value V
}

// Len returns the number of items.
func (q *Min[K, V]) Len() int { return len(q.items) }

// Reset empties the queue and keeps its memory.
func (q *Min[K, V]) Reset() { q.items = q.items[:0] }

// Lowest returns the lowest key of a queue that is not empty.
func (q *Min[K, V]) Lowest() K { return q.items[0].key }

// Push adds an item.
func (q *Min[K, V]) Push(key K, value V) {
	i := len(q.items)
	q.items = append(q.items, item[K, V]{})
	for ; i > 0 && key < q.items[(i-1)/2].key; i = (i - 1) / 2 {
		q.items[i] = q.items[(i-1)/2]
	}
	q.items[i] = item[K, V]{key, value}
}

// Pop removes and returns an item with the lowest key.
func (q *Min[K, V]) Pop() (K, V) {
	n := len(q.items) - 1
	items, top, last := q.items, q.items[0], q.items[n]
	i := 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && items[child+1].key < items[child].key {
			child++
		}
		if last.key <= items[child].key {
			break
		}
		items[i] = items[child]
	}
	items[i], q.items = last, items[:n]
	return top.key, top.value
}

// CountUpTo returns how many items have a key of at most the given one, but no more than
// limit. It takes time in proportion to the result.
func (q *Min[K, V]) CountUpTo(key K, limit int) int { return q.countBelow(0, key, limit) }

func (q *Min[K, V]) countBelow(i int, key K, limit int) int {
	if limit == 0 || i >= len(q.items) || q.items[i].key > key {
		return 0
	}
	count := 1 + q.countBelow(2*i+1, key, limit-1)
	return count + q.countBelow(2*i+2, key, limit-count)
}
