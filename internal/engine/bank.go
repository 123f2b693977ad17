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

// bank shares out limits.memory. It knows what each space takes on this daemon, and the grants
// that the router has found in the log; space.Grant says why there are grants. Any daemon may
// decide on one. What it decides counts only through the log.
type bank struct {
	*shared

	mu        sync.Mutex
	accounts  map[string]*account
	total     int64 // of all accounts' reserved
	deposited wait.Change
}

type account struct {
	taken    int64         // by the space, with its budget
	grant    uint64        // the last that it has taken
	grants   []space.Grant // from the log, in order, until the space has committed them
	reserved int64         // taken, or what a grant is about to allow
}

// leaderFirst is how long a follower leaves a decision to the leader.
const leaderFirst = time.Second

func newBank(s *shared) *bank { return &bank{shared: s, accounts: map[string]*account{}} }

// update changes an account under the lock, and brings the total up to date.
func (b *bank) update(name string, change func(*account)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	a := b.accounts[name]
	if a == nil {
		a = &account{}
		b.accounts[name] = a
	}
	change(a)
	reserved, after := a.taken, a.grant
	for _, g := range a.grants {
		if g.After == after {
			reserved, after = max(reserved, g.Bytes), g.Seq
		}
	}
	b.total += reserved - a.reserved
	a.reserved = reserved
}

// account notes what a space takes after a message.
func (b *bank) account(name string, bytes int64, grant uint64) {
	b.update(name, func(a *account) { a.taken, a.grant = bytes, grant })
}

// deposit takes a grant from the log.
func (b *bank) deposit(name string, g space.Grant) {
	b.update(name, func(a *account) { a.grants = append(a.grants, g) })
	b.deposited.Announce()
}

// settle forgets the grants up to one that a space has committed.
func (b *bank) settle(name string, grant uint64) {
	b.update(name, func(a *account) {
		last := slices.IndexFunc(a.grants, func(g space.Grant) bool { return g.Seq == grant })
		a.grants = a.grants[last+1:]
	})
}

// close forgets an account that holds no memory, and no grant that its space may yet take.
func (b *bank) close(name string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	a := b.accounts[name]
	if a != nil && a.reserved == 0 && !slices.ContainsFunc(a.grants, func(g space.Grant) bool { return g.After == a.grant }) {
		delete(b.accounts, name)
	}
}

func (b *bank) find(name string, after uint64) (g space.Grant, found bool) {
	b.update(name, func(a *account) {
		if k := slices.IndexFunc(a.grants, func(g space.Grant) bool { return g.After == after }); k >= 0 {
			g, found = a.grants[k], true
		}
	})
	return g, found
}

// elsewhere returns what the other spaces have reserved.
func (b *bank) elsewhere(name string) (bytes int64) {
	b.update(name, func(a *account) { bytes = b.total - a.reserved })
	return bytes
}

// teller is the space.Grantor of one lane.
type teller struct {
	ctx  context.Context //nolint:containedctx // a space has none to pass
	bank *bank
	lane *lane
}

func (t teller) Elsewhere() int64 { return t.bank.elsewhere(t.lane.name) }

// Grant refuses everything once the engine stops. The lane then commits nothing.
func (t teller) Grant(after, seq uint64, need, limit int64) space.Grant {
	task := health.Task{Name: fmt.Sprintf("granting the space %q more memory", t.lane.name), Space: t.lane.name, Vital: true}
	granted := func() bool {
		_, found := t.bank.find(t.lane.name, after)
		return found
	}
	for !granted() {
		err := t.bank.Health.Retry(t.ctx, task, func() error {
			if err := t.awaitOthersDecision(granted); err != nil || granted() {
				return err
			}
			return t.append(t.decide(after, seq, need, limit))
		})
		if err != nil {
			return space.Grant{FinalUntil: math.MaxUint64}
		}
	}
	g, _ := t.bank.find(t.lane.name, after)
	return g
}

// awaitOthersDecision returns once the grant is found, or it is this daemon's turn to decide. The
// log may have it already, and the leader goes first.
func (t teller) awaitOthersDecision(granted func() bool) error {
	b := t.bank
	state, err := b.Bus.Log(t.ctx)
	if err != nil {
		return err
	}
	err = b.progress.routing.Until(t.ctx, func() bool {
		_, routed := b.progress.marks()
		return routed.Seq >= state.Last || granted()
	})
	if err == nil && !b.hooks.Leading() {
		patience, cancel := context.WithTimeout(t.ctx, leaderFirst)
		defer cancel()
		_ = b.deposited.Until(patience, granted) // the caller looks again
	}
	return err
}

// decide grants what is needed, with some slack, or else all that is left. Before it refuses
// anything it waits for the other spaces' earlier messages, which may free memory.
func (t teller) decide(after, seq uint64, need, limit int64) space.Grant {
	b, name := t.bank, t.lane.name
	g := space.Grant{After: after}
	for {
		others := b.progress.othersApplied(t.lane)
		b.update(name, func(a *account) {
			left := limit - (b.total - a.reserved)
			g.Bytes = min(need+space.Slack(need, limit), left)
			a.taken = max(a.taken, g.Bytes)
		})
		if g.Bytes >= need {
			return g
		}
		if others >= seq-1 || !wait.Pause(t.ctx, 5*time.Millisecond) {
			g.FinalUntil = max(others, seq)
			return g
		}
	}
}

func (t teller) append(g space.Grant) error {
	if err := t.ctx.Err(); err != nil {
		return err
	}
	data, err := json.Marshal(record{Grant: &g})
	if err != nil {
		return err
	}
	seq, err := t.bank.Bus.AppendControl(t.ctx, t.lane.name, "", data)
	if err != nil {
		return err
	}
	return t.bank.progress.awaitRouted(t.ctx, seq)
}
