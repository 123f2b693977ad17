package httpapi

import (
	"sync"
	"time"

	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/service"
)

// changeLogLife is how long a change log lasts after a page has asked. A hidden tab may ask only once a minute.
const changeLogLife = 3 * time.Minute

// changeLog notes where in the log each node of a space last changed. All pages of the space share it,
// and count as one watcher.
type changeLog struct {
	asked time.Time // under the lock of changeLogs

	mu      sync.Mutex
	begun   uint64   // it knows nothing of changes up to here
	through uint64   // the last change that it has noted
	moved   uint64   // the last that moved every node
	changed []uint64 // by slot
}

func (t *changeLog) note(commit *engine.Commit) {
	t.mu.Lock()
	defer t.mu.Unlock()
	seq := commit.Feed.Seq
	t.through = max(t.through, seq)
	if commit.Feed.Reset {
		t.moved = seq
	}
	for _, slot := range commit.Slots {
		if missing := int(slot) + 1 - len(t.changed); missing > 0 {
			t.changed = append(t.changed, make([]uint64, missing)...)
		}
		t.changed[slot] = seq
	}
}

// changes are those between two positions in the log.
type changes struct {
	through uint64
	known   bool // whether the change log goes back far enough to tell the rest
	moved   bool
	slots   []int32
}

func (t *changeLog) since(seq uint64) changes {
	t.mu.Lock()
	defer t.mu.Unlock()
	c := changes{through: t.through, known: seq >= t.begun, moved: t.moved > seq}
	if !c.known || seq >= t.through {
		return c
	}
	for slot, at := range t.changed {
		if at > seq {
			c.slots = append(c.slots, int32(slot))
		}
	}
	return c
}

// changeLogs are those of the spaces that pages show.
type changeLogs struct {
	mu      sync.Mutex
	bySpace map[string]*changeLog
}

// of returns the change log of a space, which it begins if there is none.
func (all *changeLogs) of(s *service.Service, name string) (*changeLog, error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if t := all.bySpace[name]; t != nil {
		t.asked = time.Now()
		return t, nil
	}
	t := &changeLog{asked: time.Now()}
	t.mu.Lock()
	defer t.mu.Unlock()
	stop, err := s.Watch(name, t.note)
	if err != nil {
		return nil, err
	}
	t.begun = s.Engine.Read(name).Seq // afterwards, so that no change falls between
	t.through = t.begun
	if all.bySpace == nil {
		all.bySpace = map[string]*changeLog{}
	}
	all.bySpace[name] = t
	all.endWhenIdle(name, stop)
	return t, nil
}

func (all *changeLogs) endWhenIdle(name string, stop func()) {
	time.AfterFunc(changeLogLife, func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		if time.Since(all.bySpace[name].asked) < changeLogLife {
			all.endWhenIdle(name, stop)
			return
		}
		delete(all.bySpace, name)
		stop()
	})
}
