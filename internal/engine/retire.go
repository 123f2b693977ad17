package engine

import (
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
)

// dropped stands in for the lane of a dropped space, until a message creates that again. It never changes.
type dropped struct {
	space.Remains
	through store.Mark // a position up to which the space has applied its messages
}

// retireIfDropped lets go of a lane whose committed view is of no space, unless it has more to do. Under
// the first rules a lane stays, since a dropped space then followed each change of the config.
func (l *lane) retireIfDropped(view *space.View, config *space.Config) {
	if view.Exists() || config.FirstRules() {
		return
	}
	p := l.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	if l.committed.waiting > 0 {
		return
	}
	delete(p.lanes, l.name)
	p.dropped[l.name] = &dropped{Remains: view.Remains(), through: l.committed.through}
	l.quotas.close(l.name)
}

// find returns a space's lane, or else what remains of it, or neither.
func (p *progress) find(name string) (*lane, *dropped) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.lanes[name], p.dropped[name]
}
