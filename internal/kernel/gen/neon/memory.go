package main

import "fmt"

// lanes is the number of float32 values in a vector, and step the number that every
// length is a multiple of: the Lanes of package kernel.
const lanes, step = 4, 8

// moves names the instruction that loads or stores so many float32 values.
var moves = map[int]string{1: "FMOVS", 2: "FMOVD", 4: "FMOVQ"}

// A place in memory lies some elements of 4 bytes after a pointer.
type place struct {
	base     integer
	elements int
}

func (p place) String() string  { return fmt.Sprintf("%d(%v)", 4*p.elements, p.base) }
func (p place) usedAt(line int) { p.base.usedAt(line) }

func at(base integer, elements int) place { return place{base, elements} }

// loadSome loads 1, 2 or 4 values, and sets the other lanes to zero.
func loadSome(p place, count int) vector {
	v := newVector()
	emit("%s %v, F%v", moves[count], p, v)
	return v
}

func storeSome(p place, count int, v vector) { emit("%s F%v, %v", moves[count], v, p) }

func load(p place) vector     { return loadSome(p, lanes) }
func store(p place, v vector) { storeSome(p, lanes, v) }

// broadcast loads one value into all lanes.
func broadcast(pointer integer) vector {
	v := newVector()
	emit("VLD1R (%v), [V%v.S4]", pointer, v)
	return v
}

// loadIndex loads an int32 that is not negative.
func loadIndex(p place) integer {
	i := newInteger()
	emit("MOVWU %v, %v", p, i)
	return i
}

func cloneInteger(from integer) integer {
	i := newInteger()
	emit("MOVD %v, %v", from, i)
	return i
}

// advance moves pointers on by a fixed number of elements.
func advance(elements int, pointers ...integer) {
	for _, p := range pointers {
		emit("ADD $%d, %v", 4*elements, p)
	}
}

// advanceBy moves pointers on by a number of elements that is known at run time.
func advanceBy(elements integer, pointers ...integer) {
	for _, p := range pointers {
		emit("ADD %v<<2, %v", elements, p)
	}
}

// after returns a new pointer, some elements after base.
func after(base, elements integer) integer {
	p := newInteger()
	emit("ADD %v<<2, %v, %v", elements, base, p)
	return p
}

// spaced returns count new pointers, from base on and stride elements apart.
func spaced(base, stride integer, count int) []integer {
	all := []integer{cloneInteger(base)}
	for len(all) < count {
		all = append(all, after(all[len(all)-1], stride))
	}
	return all
}

// walk counts n elements down, size at a time, and moves the pointers along. It calls
// body for the u-th vector of each round, which begins at element lanes·u.
func walk(n integer, size int, pointers []integer, body func(u int)) {
	loop(n, size, func() {
		for u := range size / lanes {
			body(u)
		}
		advance(size, pointers...)
	})
}

// unroll is the number of vectors in a long round. Each has a sum of its own, so that
// none waits for another.
const unroll = 4

// unrolled walks in long rounds, and then in a short one for the rest.
func unrolled(n integer, pointers []integer, body func(u int)) {
	walk(n, unroll*lanes, pointers, body)
	walk(n, step, pointers, body)
}
