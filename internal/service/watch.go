package service

import (
	"slices"
	"sync"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/layout"
)

// maxWatchers bounds those of all spaces together.
const maxWatchers = 256

// watchers are the functions to call with the commits of their spaces.
type watchers struct {
	mu  sync.Mutex
	all []*watcher // replaced, and never changed
}

type watcher struct {
	space  string
	notify func(*engine.Commit)
}

func (w *watchers) list() []*watcher {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.all
}

func (w *watchers) count() int { return len(w.list()) }

// Watch has notify called with each commit that changes a space's live map, until stop is. Such a
// commit is readable by then, and so may be part of a view that the watcher has read meanwhile.
// Watchers share it, and must neither change it nor keep its views. notify must not block.
func (s *Service) Watch(name string, notify func(*engine.Commit)) (stop func(), err error) {
	w, added := &s.watchers, &watcher{space: name, notify: notify}
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.all) == maxWatchers {
		return nil, api.Errorf(api.Overloaded, "%d watchers are connected, which is the limit", maxWatchers)
	}
	w.all = append(slices.Clone(w.all), added)
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.all = slices.DeleteFunc(slices.Clone(w.all), func(other *watcher) bool { return other == added })
	}, nil
}

// Committed passes a commit on to the watchers of its space and, on the leader, to the placed subject.
func (s *Service) Committed(c *engine.Commit) {
	if !c.After.Exists() {
		s.gate.spaces.Delete(c.After.Name())
	}
	if c.Feed == nil {
		return
	}
	for _, w := range s.watchers.list() {
		if w.space == c.Feed.Space {
			w.notify(c)
		}
	}
	if s.Team.Leading() {
		if err := s.publishFeed(*c.Feed); err != nil {
			s.Log.Debug().Err(err).Str("space", c.Feed.Space).Msg("placements were not sent")
		}
	}
}

// publishFeed sends a feed in as many messages as the payload limit needs. All but the first have
// their own seq as prev_seq.
func (s *Service) publishFeed(rest api.Placed) error {
	for {
		part := cutFeed(&rest, min(s.Bus.MaxPayload(), 1<<20)-512)
		data, err := jsonout.Marshal(part)
		if err == nil {
			err = s.Bus.PublishPlaced(part.Space, data)
		}
		if err != nil || len(rest.Nodes)+len(rest.Deleted) == 0 {
			return err
		}
	}
}

// cutFeed takes a part of at most some bytes from the start of a feed, but at least one entry.
func cutFeed(rest *api.Placed, budget int) api.Placed {
	deleted, nodes := 0, 0
	for ; deleted < len(rest.Deleted) && budget > 8+6*api.MaxIDBytes; deleted++ {
		budget -= 8 + 6*len(rest.Deleted[deleted])
	}
	for ; nodes < len(rest.Nodes); nodes++ {
		budget -= layout.NodeBytes(rest.Nodes[nodes])
		if budget < 0 && deleted+nodes > 0 {
			break
		}
	}
	part := *rest
	part.Deleted, rest.Deleted = rest.Deleted[:deleted], rest.Deleted[deleted:]
	part.Nodes, rest.Nodes = rest.Nodes[:nodes], rest.Nodes[nodes:]
	rest.PrevSeq, rest.Reset = rest.Seq, false
	return part
}
