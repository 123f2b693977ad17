package space

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
)

// pair names an edge by its slots, the lower first.
type pair [2]int32

func pairOf(a, b int32) pair { return pair{min(a, b), max(a, b)} }

// additions holds, for the edges that were added to under a window, their weights in parts.
type additions struct {
	// A shard has the edges of some neighbouring slots. It is copied when it first changes after a view.
	shards  cow.Array[map[pair]*parts]
	buckets int
}

const slotsPerShard = 64

// parts is an edge's weight: base plus the buckets' amounts. Under a half-life, base is as of the
// edge's time, and each amount as of its bucket's latest.
type parts struct {
	base    float64
	buckets []bucket // by start; there is at least one
}

// bucket is what was added within a stretch of time.
type bucket struct {
	start, latest int64
	amount        float64
}

func (p *parts) find(start int64) (int, bool) {
	return slices.BinarySearchFunc(p.buckets, start, func(b bucket, start int64) int { return cmp.Compare(b.start, start) })
}

func (a *additions) view() additions { return additions{shards: a.shards.View(), buckets: a.buckets} }

// of returns the parts of an edge for reading, or nil.
func (a *additions) of(p pair) *parts {
	shard := p[0] / slotsPerShard
	if a.buckets == 0 || int(shard) >= a.shards.Len() {
		return nil
	}
	return (*a.shards.At(shard))[p]
}

func (a *additions) ownShard(p pair) map[pair]*parts {
	a.shards.Grow(int(p[0]/slotsPerShard) + 1)
	shard, shared := a.shards.Claim(p[0] / slotsPerShard)
	if shared || *shard == nil {
		copied := make(map[pair]*parts, len(*shard))
		for edge, old := range *shard {
			copied[edge] = &parts{base: old.base, buckets: slices.Clone(old.buckets)}
		}
		*shard = copied
	}
	return *shard
}

// set creates or replaces a bucket.
func (a *additions) set(p pair, base float64, b bucket) {
	shard := a.ownShard(p)
	weight := shard[p]
	if weight == nil {
		weight = &parts{}
		shard[p] = weight
	}
	at, found := weight.find(b.start)
	if !found {
		weight.buckets = slices.Insert(weight.buckets, at, b)
		a.buckets++
	}
	weight.base, weight.buckets[at] = base, b
}

// drop forgets an edge's oldest buckets.
func (a *additions) drop(p pair, count int) {
	old := a.of(p)
	if old == nil {
		return
	}
	count = min(count, len(old.buckets))
	a.buckets -= count
	shard := a.ownShard(p)
	if count == len(old.buckets) {
		delete(shard, p)
		return
	}
	left := slices.Delete(shard[p].buckets, 0, count)
	if len(left) < cap(left)/2 {
		left = slices.Clone(left)
	}
	shard[p].buckets = left
}

func (a *additions) forget(p pair) { a.drop(p, math.MaxInt) }
