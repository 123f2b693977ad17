package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/space"
)

// quotas share out limits.memory. They know what each space takes on this daemon, and the grants
// that the router has found in the log; space.Grant says why there are grants. Any daemon may
// decide on one. What it decides counts only through the log.
type quotas struct {
	*shared

	mu       sync.Mutex
	accounts map[string]*account
	total    int64 // of all accounts' reserved
	granted  wait.Change
}

type account struct {
	taken    int64         // by the space, with its budget
	grant    uint64        // the last that it has taken
	grants   []space.Grant // from the log, in order, until the space has committed them
	reserved int64         // taken, or what a grant is about to allow
}

// leaderFirst is how long a follower leaves a decision to the leader.
const leaderFirst = time.Second

func newQuotas(s *shared) *quotas { return &quotas{shared: s, accounts: map[string]*account{}} }

// update changes an account under the lock, and brings the total up to date.
func (q *quotas) update(name string, change func(*account)) {
	q.mu.Lock()
	defer q.mu.Unlock()
	a := q.accounts[name]
	if a == nil {
		a = &account{}
		q.accounts[name] = a
	}
	change(a)
	reserved, after := a.taken, a.grant
	for _, g := range a.grants {
		if g.After == after {
			reserved, after = max(reserved, g.Bytes), g.Seq
		}
	}
	q.total += reserved - a.reserved
	a.reserved = reserved
}

// account notes what a space takes after a message.
func (q *quotas) account(name string, bytes int64, grant uint64) {
	q.update(name, func(a *account) { a.taken, a.grant = bytes, grant })
}

// receive takes a grant from the log.
func (q *quotas) receive(name string, g space.Grant) {
	q.update(name, func(a *account) { a.grants = append(a.grants, g) })
	q.granted.Announce()
}

// forgetGrants forgets the grants up to one that a space has committed.
func (q *quotas) forgetGrants(name string, grant uint64) {
	q.update(name, func(a *account) {
		last := slices.IndexFunc(a.grants, func(g space.Grant) bool { return g.Seq == grant })
		a.grants = a.grants[last+1:]
	})
}

// close forgets an account that holds no memory, and no grant that its space may yet take.
func (q *quotas) close(name string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	a := q.accounts[name]
	if a != nil && a.reserved == 0 && !slices.ContainsFunc(a.grants, func(g space.Grant) bool { return g.After == a.grant }) {
		delete(q.accounts, name)
	}
}

func (q *quotas) find(name string, after uint64) (g space.Grant, found bool) {
	q.update(name, func(a *account) {
		if k := slices.IndexFunc(a.grants, func(g space.Grant) bool { return g.After == after }); k >= 0 {
			g, found = a.grants[k], true
		}
	})
	return g, found
}

// elsewhere returns what the other spaces have reserved.
func (q *quotas) elsewhere(name string) (bytes int64) {
	q.update(name, func(a *account) { bytes = q.total - a.reserved })
	return bytes
}

// grantor is the space.Grantor of one lane.
type grantor struct {
	ctx    context.Context //nolint:containedctx // a space has none to pass
	quotas *quotas
	lane   *lane
}

func (r grantor) Elsewhere() int64 { return r.quotas.elsewhere(r.lane.name) }

// Grant refuses everything once the engine stops. The lane then commits nothing.
func (r grantor) Grant(after, seq uint64, need, limit int64) space.Grant {
	task := health.Task{Name: fmt.Sprintf("granting the space %q more memory", r.lane.name), Space: r.lane.name, Vital: true}
	granted := func() bool {
		_, found := r.quotas.find(r.lane.name, after)
		return found
	}
	for !granted() {
		err := r.quotas.Health.Retry(r.ctx, task, func() error {
			if err := r.awaitOthersDecision(granted); err != nil || granted() {
				return err
			}
			return r.append(r.decide(after, seq, need, limit))
		})
		if err != nil {
			return space.Grant{FinalUntil: math.MaxUint64}
		}
	}
	g, _ := r.quotas.find(r.lane.name, after)
	return g
}

// awaitOthersDecision returns once the grant is found, or it is this daemon's turn to decide. The
// log may have it already, and the leader goes first.
func (r grantor) awaitOthersDecision(granted func() bool) error {
	q := r.quotas
	state, err := q.Bus.Log(r.ctx)
	if err != nil {
		return err
	}
	err = q.progress.routing.Until(r.ctx, func() bool {
		_, routed := q.progress.marks()
		return routed.Seq >= state.Last || granted()
	})
	if err == nil && !q.hooks.Leading() {
		patience, cancel := context.WithTimeout(r.ctx, leaderFirst)
		defer cancel()
		_ = q.granted.Until(patience, granted) // the caller looks again
	}
	return err
}

// decide grants what is needed, with some slack, or else all that is left. Before it refuses
// anything it waits for the other spaces' earlier messages, which may free memory.
func (r grantor) decide(after, seq uint64, need, limit int64) space.Grant {
	q, name := r.quotas, r.lane.name
	g := space.Grant{After: after}
	for {
		others := q.progress.othersApplied(r.lane)
		q.update(name, func(a *account) {
			left := limit - (q.total - a.reserved)
			g.Bytes = min(need+space.Slack(need, limit), left)
			a.taken = max(a.taken, g.Bytes)
		})
		if g.Bytes >= need {
			return g
		}
		if others >= seq-1 || !wait.Pause(r.ctx, 5*time.Millisecond) {
			g.FinalUntil = max(others, seq)
			return g
		}
	}
}

func (r grantor) append(g space.Grant) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	data, err := json.Marshal(record{Grant: &g})
	if err != nil {
		return err
	}
	seq, err := r.quotas.Bus.AppendControl(r.ctx, r.lane.name, "", data)
	if err != nil {
		return err
	}
	return r.quotas.progress.awaitRouted(r.ctx, seq)
}
