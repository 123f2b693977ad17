package knn

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// Find returns the k nearest neighbours of some vectors by slot; nil is none. Pick it over Build
// where the vectors will not change: it needs no index, and is several times quicker.
//
// It compares all pairs within small overlapping groups (carve.go), and then the neighbours of each
// vector with each other (descent.go). Both are dense products of bytes (block.go). The result
// does not depend on the number of threads, and is exact up to exactUpTo vectors.
func Find(ctx context.Context, vectors [][]float32, k int, cosine bool, progress func(share float64)) (Lists, error) {
	if k <= mostFound && kernel.Name() != "go" { // plain Go is too slow for so many products
		if twins := findTwins(ctx, vectors); len(twins.firsts) > exactUpTo && len(vectors[twins.firsts[0]]) >= sketchFrom {
			return findInGroups(ctx, vectors, twins, k, cosine, progress)
		}
	}
	ix, err := Build(ctx, vectors, k, cosine, progress)
	if err != nil {
		return Lists{}, err
	}
	return ix.Lists(nil), nil
}

// findInGroups is Find for many long vectors.
func findInGroups(ctx context.Context, vectors [][]float32, twins twins, k int, cosine bool, progress func(share float64)) (Lists, error) {
	distinct := make([][]float32, len(twins.firsts))
	for i, slot := range twins.firsts {
		distinct[i] = vectors[slot]
	}
	near, err := findDistinct(ctx, distinct, k, cosine, progress)
	if err != nil {
		return Lists{}, err
	}
	return twins.expand(ctx, near, k), nil
}

// mostFound is the largest k for which the descent, whose cost grows as k², beats an index.
const mostFound = 64

// finder is the state of one Find. It numbers the vectors from 0.
type finder struct {
	*sketched
	// Each vector has a sorted list of width candidates. A list holds the best that it was offered,
	// and a pair always has the same distance, so the order of the offers does not matter.
	width  int
	lists  []Hit
	guards []guard
	// order has all vectors, with near ones mostly together. Work in this order finds them in the cache.
	order   []int32
	benches *sync.Pool // apart, since the runtime keeps a pool alive after its use
}

// guard protects one list.
type guard struct {
	sync.Mutex
	limit atomic.Uint32 // the bits of limitFor its last candidate; it may be read without the lock
}

// nobody fills the free places of a list.
var nobody = Hit{Slot: noSlot, Distance: float32(math.Inf(1))}

// findDistinct needs more vectors than fit two lists.
func findDistinct(ctx context.Context, vectors [][]float32, k int, cosine bool, progress func(share float64)) ([][]Hit, error) {
	// Spare candidates make up for the sketches' errors, and lead the descent further.
	width := max(k+k/4, 20)
	f := &finder{
		sketched: sketchAll(ctx, vectors, cosine),
		width:    width,
		lists:    slices.Repeat([]Hit{nobody}, len(vectors)*width),
		guards:   make([]guard, len(vectors)),
		benches:  new(sync.Pool),
	}
	for i := range f.guards {
		f.guards[i].limit.Store(math.Float32bits(nobody.Distance))
	}
	const sketchedAt, carvedAt = 0.1, 0.6
	progress(sketchedAt)
	f.carveAll(ctx, func(share float64) { progress(sketchedAt + share*(carvedAt-sketchedAt)) })
	f.descend(ctx, func(share float64) { progress(carvedAt + share*(1-carvedAt)) })
	near := make([][]Hit, len(vectors))
	f.inOrder(ctx, func(_ *bench, i int32) { near[i] = f.nearest(i, k) })
	progress(1)
	return near, ctx.Err()
}

func (f *finder) list(i int32) []Hit { return f.lists[int(i)*f.width:][:f.width] }

// inOrder runs a task for each vector on all threads, until the context ends.
func (f *finder) inOrder(ctx context.Context, task func(b *bench, i int32)) {
	par.Ranges(ctx, len(f.order), 512, func(lo, hi int) {
		if ctx.Err() != nil {
			return
		}
		b := f.borrowBench()
		defer f.benches.Put(b)
		for _, i := range f.order[lo:hi] {
			task(b, i)
		}
	})
}

// offer gives a vector a candidate, and returns its limit after that.
func (f *finder) offer(i int32, h Hit) float32 {
	g, list := &f.guards[i], f.list(i)
	g.Lock()
	if insert(list, h) {
		g.limit.Store(math.Float32bits(f.limitFor(i, list[len(list)-1].Distance)))
	}
	g.Unlock()
	return math.Float32frombits(g.limit.Load())
}

// key orders hits as before does, in one comparison. No distance is negative.
func (h Hit) key() uint64 { return uint64(math.Float32bits(h.Distance))<<32 | uint64(uint32(h.Slot)) }

// insert puts a hit into a sorted list in place of the last, unless it is there or too far.
func insert(list []Hit, h Hit) bool {
	key, at := h.key(), 0
	for size := len(list); size > 0; size /= 2 {
		half := (size + 1) / 2
		at += half * oneIf(list[at+half-1].key() < key)
	}
	if at == len(list) || list[at].Slot == h.Slot {
		return false
	}
	copy(list[at+1:], list[at:])
	list[at] = h
	return true
}

// nearest returns the best k of a full list, at distances that are good enough to order them.
func (f *finder) nearest(i int32, k int) []Hit {
	list, contenders := f.list(i), k
	for contenders < len(list) && list[contenders].Distance <= slack*list[k-1].Distance {
		contenders++
	}
	list = list[:contenders]
	for at, h := range list {
		if !f.orders(i, h) {
			list[at].Distance = f.distance(i, h.Slot)
		}
	}
	sortHits(list)
	return list[:k:k]
}
