package engine

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

// maxObservers bounds the watchers of all spaces together.
const maxObservers = 256

// Change is what one commit did to a space's live map. Observers share it, and
// must not alter it.
type Change struct {
	Feed      *api.Placed
	Slots     []int32 // of the feed's nodes and deleted ones
	Emptied   bool    // by a drop
	Snapshots []api.Snapshot
}

type observer struct {
	space  string
	notify func(Change)
}

// Observe has notify called with each change of a space, until stop is. It is
// called while nothing can Read the space, so within Read an observer has been told
// of exactly what it sees. notify must not block.
func (e *Engine) Observe(name string, notify func(Change)) (stop func(), err error) {
	e.observing.Lock()
	defer e.observing.Unlock()
	if len(e.observers) == maxObservers {
		return nil, api.Errorf(api.Overloaded, "%d watchers are connected, which is the limit", maxObservers)
	}
	o := &observer{name, notify}
	e.observers = append(e.observers, o)
	return func() {
		e.observing.Lock()
		defer e.observing.Unlock()
		e.observers = slices.DeleteFunc(e.observers, func(other *observer) bool { return other == o })
	}, nil
}

func (e *Engine) notify(changes []Change) {
	e.observing.Lock()
	defer e.observing.Unlock()
	for _, change := range changes {
		for _, o := range e.observers {
			if o.space == change.Feed.Space {
				o.notify(change)
			}
		}
	}
}

// View is a space that cannot change meanwhile, with the version being read.
type View struct {
	*space.Space
	Kept  *space.Version // nil for the live map
	Reply api.Reply
}

// Read runs f on a kept version of a space, or for 0 on its live map. Events wait
// meanwhile, so f must only copy what it needs.
func (e *Engine) Read(name string, version uint64, f func(View)) error {
	if err := api.CheckSpace(name); err != nil {
		return err
	}
	v, err := e.version(name, version)
	if err != nil {
		return err
	}
	var at api.Reply
	return e.read(name, &at, v, func(en *entry) error {
		f(View{en.Space, v, at})
		return nil
	})
}

// Peek is Read of the live map for an observer, to whom a dropped space is empty.
func (e *Engine) Peek(name string, f func(View)) error {
	en := e.entry(name)
	if en == nil {
		return unknownSpace(name)
	}
	en.RLock()
	defer en.RUnlock()
	if en.Space == nil {
		return errStopping
	}
	f(View{Space: en.Space, Reply: api.Reply{Space: name, Version: en.Version(), Seq: e.applied.load()}})
	return nil
}
