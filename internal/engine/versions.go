package engine

import (
	"errors"
	"slices"
	"sync"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
)

// versionCache holds the older snapshots that were read last. Two serve a diff.
type versionCache struct {
	mu     sync.Mutex
	recent []*space.Version
}

// version returns a kept snapshot; for the number 0, nil. It reads the store
// without the space's lock, so check under the lock that it is still kept.
func (e *Engine) version(name string, number uint64) (v *space.Version, err error) {
	if number == 0 {
		return nil, nil //nolint:nilnil // nil stands for the live map
	}
	var en *entry
	err = e.read(name, new(api.Reply), nil, func(locked *entry) error {
		if en = locked; en.Version() == number {
			v = en.Current()
		}
		return en.Keeps(number)
	})
	if err != nil || v != nil {
		return v, err
	}
	c := &en.versions
	c.mu.Lock()
	defer c.mu.Unlock()
	if k := slices.IndexFunc(c.recent, func(v *space.Version) bool { return v.Number == number }); k >= 0 {
		return c.recent[k], nil
	}
	body, err := e.store.Body(name, number)
	if errors.Is(err, store.ErrNoBody) {
		return nil, api.Errorf(api.UnknownVersion, "version %d is no longer kept", number)
	}
	if err == nil {
		v, err = space.DecodeVersion(number, body)
	}
	if err != nil {
		return nil, err
	}
	c.recent = append([]*space.Version{v}, c.recent[:min(1, len(c.recent))]...)
	return v, nil
}
