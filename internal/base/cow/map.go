package cow

import (
	"hash/maphash"
	"iter"
)

// Map is a hash table. The zero value is empty and ready.
type Map[K comparable, V any] struct {
	chains Array[*entry[K, V]] // their number is a power of two
	count  int
}

// entry never changes, so views can share it.
type entry[K comparable, V any] struct {
	key   K
	value V
	next  *entry[K, V]
}

var mapSeed = maphash.MakeSeed()

func (m *Map[K, V]) chainOf(key K) int32 {
	return int32(maphash.Comparable(mapSeed, key) & uint64(m.chains.Len()-1))
}

// Len returns the number of keys.
func (m *Map[K, V]) Len() int { return m.count }

// Get returns the value of a key, or the zero value.
func (m *Map[K, V]) Get(key K) (value V) {
	if m.count == 0 {
		return value
	}
	for e := *m.chains.At(m.chainOf(key)); e != nil; e = e.next {
		if e.key == key {
			return e.value
		}
	}
	return value
}

// Set gives a key a value.
func (m *Map[K, V]) Set(key K, value V) {
	if m.count >= m.chains.Len() {
		m.resize(max(leafSize, 4*m.count))
	}
	chain := m.chains.Edit(m.chainOf(key))
	*chain = &entry[K, V]{key: key, value: value, next: m.without(*chain, key)}
	m.count++
}

// Delete removes a key, if it is there.
func (m *Map[K, V]) Delete(key K) {
	if m.count == 0 {
		return
	}
	chain := m.chains.Edit(m.chainOf(key))
	*chain = m.without(*chain, key)
	if size := m.chains.Len(); size > leafSize && m.count < size/16 {
		m.resize(max(leafSize, size/4))
	}
}

// without returns a chain that lacks a key, and counts the key out.
func (m *Map[K, V]) without(chain *entry[K, V], key K) *entry[K, V] {
	if chain == nil {
		return nil
	}
	if chain.key == key {
		m.count--
		return chain.next
	}
	rest := m.without(chain.next, key)
	if rest == chain.next {
		return chain
	}
	return &entry[K, V]{key: chain.key, value: chain.value, next: rest}
}

func (m *Map[K, V]) resize(chains int) {
	old := m.View()
	*m = Map[K, V]{}
	m.chains.Grow(chains)
	for key, value := range old.All() {
		m.Set(key, value)
	}
}

// All yields the keys with their values, in an order that differs between processes. The map must
// not change meanwhile.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for chain := range int32(m.chains.Len()) {
			for e := *m.chains.At(chain); e != nil; e = e.next {
				if !yield(e.key, e.value) {
					return
				}
			}
		}
	}
}

// View returns the map as it is now.
func (m *Map[K, V]) View() Map[K, V] { return Map[K, V]{chains: m.chains.View(), count: m.count} }
