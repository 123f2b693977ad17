package query

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/singleflight"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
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
	*space.Version
}

func (c *versionCache) find(key string) *space.Version {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, cached := range c.recent {
		if cached.key == key {
			return cached.Version
		}
	}
	return nil
}

func (c *versionCache) add(key string, v *space.Version) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent = append([]cachedVersion{{key, v}}, c.recent[:min(cachedVersions-1, len(c.recent))]...)
}

// version returns a snapshot that a view keeps. Those who ask for the same one share its reading.
func (s *Service) version(ctx context.Context, view *space.View, number uint64) (*space.Version, error) {
	if err := view.Keeps(number); err != nil {
		return nil, err
	}
	if number == view.Version() {
		return view.Current(), nil
	}
	name := view.Name()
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
		v, _ := result.Val.(*space.Version)
		return v, result.Err
	case <-ctx.Done():
		return nil, Overdue(ctx.Err(), "the version was not read in time")
	}
}

func (s *Service) loadVersion(name string, number uint64) (*space.Version, error) {
	body, err := s.Store.Body(name, number)
	if errors.Is(err, store.ErrNoBody) {
		return nil, api.Errorf(api.UnknownVersion, "version %d is no longer kept", number)
	} else if err != nil {
		return nil, err
	}
	return space.DecodeVersion(number, body)
}
