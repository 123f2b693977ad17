package engine

import (
	"context"
	"encoding/json"
	"strconv"
	"sync"
	"time"

	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/store"
)

// floor stores the position that all spaces have reached, with the router's state there. A start
// reads the log from that position, and each space skips what it has already applied.
type floor struct {
	*shared

	mu      sync.Mutex
	changes []routerChange // beyond the stored position, in order

	saving sync.Mutex
	read   uint64 // the router's position at the last save
}

// routerChange is a new config, or else a space that comes or goes.
type routerChange struct {
	at     store.Mark
	config []byte
	name   string
	exists bool
}

const (
	// changesPerCommit keeps a commit within one transaction.
	changesPerCommit = 256
	// readNote has the last message that the router is known to have read, by which a log
	// that has lost its end is noticed even if no space had applied that.
	readNote = "read"
)

type readMark struct {
	Log string `json:"log"`
	store.Mark
}

func (f *floor) note(change routerChange) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.changes = append(f.changes, change)
}

// due returns the first changes up to a position, as many as a commit holds.
func (f *floor) due(upTo uint64) []routerChange {
	f.mu.Lock()
	defer f.mu.Unlock()
	count := 0
	for count < min(len(f.changes), changesPerCommit) && f.changes[count].at.Seq <= upTo {
		count++
	}
	return f.changes[:count]
}

// forget removes the first changes. They must be stored, since another save may follow one that fails.
func (f *floor) forget(count int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.changes = f.changes[count:]
}

func (f *floor) run(ctx context.Context) error {
	for wait.Pause(ctx, time.Second) {
		if !f.HasLastRoom(0) { // the log is trimmed by the stored position
			continue
		}
		if err := f.group.write(f.save); err != nil {
			return err
		}
	}
	return nil
}

func (f *floor) save() error {
	f.saving.Lock()
	defer f.saving.Unlock()
	target, routed := f.progress.marks()
	read, err := json.Marshal(readMark{Log: f.logID, Mark: routed})
	if err != nil {
		return err
	}
	for at := f.Store.Position(); at.Seq < target.Seq || f.read < routed.Seq; at = f.Store.Position() {
		c := store.Commit{Position: at, Notes: map[string][]byte{readNote: read}}
		changes, reached := f.due(target.Seq), target
		for _, change := range changes {
			if change.config != nil {
				c.Config = change.config
			} else {
				c.Notes[catalogNote(change.name)] = strconv.AppendBool(nil, change.exists)
			}
		}
		if len(changes) == changesPerCommit {
			reached = changes[len(changes)-1].at
		}
		c.Position.Seq, c.Position.Time = reached.Seq, reached.Time
		if err := f.Store.Commit(c); err != nil {
			return err
		}
		f.forget(len(changes))
		f.read = routed.Seq
	}
	return nil
}
