package service

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/singleflight"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/store"
)

// cachedVersions is how many older snapshots stay decoded, of all spaces. A diff takes two.
const cachedVersions = 4

// versionCache holds the older snapshots that were read last. A space never uses a number again.
type versionCache struct {
	loads singleflight.Group

	mu     sync.Mutex
	recent []cachedVersion // the latest first
}

type cachedVersion struct {
	key string
	*layout.Version
}

func (c *versionCache) find(key string) *layout.Version {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, cached := range c.recent {
		if cached.key == key {
			return cached.Version
		}
	}
	return nil
}

func (c *versionCache) add(key string, v *layout.Version) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent = append([]cachedVersion{{key, v}}, c.recent[:min(cachedVersions-1, len(c.recent))]...)
}

// history reads the kept versions of a view for one query.
type history struct {
	*Service
	ctx  context.Context //nolint:containedctx // it lives for one call
	view *space.View
}

// Version implements query.History. Those who ask for the same one share its reading.
func (h history) Version(number uint64) (*layout.Version, error) {
	s, ctx, name := h.Service, h.ctx, h.view.Name()
	key := fmt.Sprint(name, "/", number)
	if v := s.versions.find(key); v != nil {
		return v, nil
	}
	loaded := s.versions.loads.DoChan(key, func() (_ any, err error) {
		defer s.survive(&err)
		v, err := s.loadVersion(name, number)
		if err == nil {
			s.versions.add(key, v)
		}
		return v, err
	})
	select {
	case result := <-loaded:
		v, _ := result.Val.(*layout.Version)
		return v, result.Err
	case <-ctx.Done():
		return nil, Overdue(ctx.Err(), "the version was not read in time")
	}
}

func (s *Service) loadVersion(name string, number uint64) (*layout.Version, error) {
	v, err := layout.LoadVersion(number,
		func(number uint64) ([]byte, error) { return s.Store.Body(name, number) },
		func(number uint64) *layout.Version { return s.versions.find(fmt.Sprint(name, "/", number)) })
	if errors.Is(err, store.ErrNoBody) {
		return nil, api.Errorf(api.UnknownVersion, "version %d is no longer kept", number)
	}
	return v, err
}

// lastDiff keeps what all pages of the last diff share, since each costs a pass over a whole version.
type lastDiff struct {
	compared atomic.Pointer[remembered[snapshot.Diff]]
	ids      atomic.Pointer[remembered[[]string]]
}

type remembered[T any] struct {
	key   string
	value T
}

// Compare implements query.History.
func (h history) Compare(from, to *layout.Version) snapshot.Diff {
	key := fmt.Sprint(h.view.Name(), "/", from.Number, "/", to.Number)
	last := h.lastDiff.compared.Load()
	if last == nil || last.key != key {
		last = &remembered[snapshot.Diff]{key, snapshot.Compare(from.Snapshot, to.Snapshot)}
		h.lastDiff.compared.Store(last)
	}
	return last.value
}

// IDs implements query.History. It reads the version's Parquet files, since a space forgets the ids of deleted nodes.
func (h history) IDs(v *layout.Version) (ids []string, err error) {
	key := fmt.Sprint(h.view.Name(), "/", v.Number)
	if last := h.lastDiff.ids.Load(); last != nil && last.key == key {
		return last.value, nil
	}
	for _, name := range h.view.EventOf(v).Objects {
		file, err := h.Snapshots.Get(h.ctx, name)
		if err == nil {
			ids, err = format.AppendSnapshotIDs(ids, file)
		}
		if err != nil {
			return nil, api.Errorf(api.Unavailable, "the ids of the nodes that were removed since version %d cannot be read: %v", v.Number, err)
		}
	}
	if len(ids) != len(v.Slots) {
		return nil, fmt.Errorf("the files of version %d have %d ids for %d nodes", v.Number, len(ids), len(v.Slots))
	}
	h.lastDiff.ids.Store(&remembered[[]string]{key, ids})
	return ids, nil
}
