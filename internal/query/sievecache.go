package query

import (
	"crypto/sha256"
	"sync"
	"sync/atomic"

	"github.com/embedd/embedd/internal/query/where"
)

// These bound the number of sieves in a cache, and of those whose lack it keeps count of.
const (
	maxSieves = 64
	maxDebts  = 1024
)

type sieveID struct {
	lineup string
	index  where.IndexName
	filter [sha256.Size]byte // a hash, since a filter can be long
}

// sieveCache holds the sieves that were used last. Only readers touch it, and none holds its lock
// while it builds. The zero value is ready.
type sieveCache struct {
	building atomic.Bool

	mu     sync.Mutex
	recent []cachedSieve   // the latest first
	debts  map[sieveID]int // the work that searches have done for the lack of a good sieve
}

type cachedSieve struct {
	id sieveID
	*sieve
}

func (c *sieveCache) find(id sieveID) *sieve {
	c.mu.Lock()
	defer c.mu.Unlock()
	for k, cached := range c.recent {
		if cached.id == id {
			copy(c.recent[1:], c.recent[:k])
			c.recent[0] = cached
			return cached.sieve
		}
	}
	return nil
}

// charge adds to a debt and returns it.
func (c *sieveCache) charge(id sieveID, work int) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.debts == nil || len(c.debts) > maxDebts {
		c.debts = map[sieveID]int{}
	}
	c.debts[id] += work
	return c.debts[id]
}

// build adds a sieve, unless another is being built, and drops the oldest that exceed maxBytes.
func (c *sieveCache) build(id sieveID, maxBytes int, work func() *sieve) {
	if !c.building.CompareAndSwap(false, true) {
		return
	}
	defer c.building.Store(false)
	built := cachedSieve{id, work()}

	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.debts, id)
	kept, bytes := []cachedSieve{built}, built.bytes()
	for _, cached := range c.recent {
		if cached.id != id && len(kept) < maxSieves && bytes+cached.bytes() <= maxBytes {
			kept = append(kept, cached)
			bytes += cached.bytes()
		}
	}
	c.recent = kept
}
