package engine

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/stream"
)

const (
	// beat is the time between two renewals of the lease, and between two reports.
	beat = 500 * time.Millisecond
	// lagging is the time by which a daemon may be behind another, and still take queries.
	lagging = 2 * time.Second
)

// member is what a process reports to the others.
type member struct {
	api.Member
	// The leader adds these, by space.
	Solving map[string]*api.Progress `json:"solving,omitempty"`
	Notices map[string]string        `json:"notices,omitempty"`
}

// roster is what a daemon last heard of the others.
type roster struct {
	others map[string]member // by id
	leader string
	read   time.Time
}

// ahead returns how far the others that take queries have come, if there are any.
func (r *roster) ahead() (seq uint64, some bool) {
	for _, m := range r.others {
		if m.Serving {
			seq, some = max(seq, m.Seq), true
		}
	}
	return seq, some
}

func (r *roster) hasWorkers() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(r.others)), func(m member) bool { return m.Role == api.RoleWorker })
}

// Serving reports whether this daemon should take queries. One that is behind the others does not.
func (e *Engine) Serving() bool { return e.serving.Load() }

// meet reads the roster.
func (e *Engine) meet(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	reports, leader, err := e.team.Others(ctx)
	if err != nil {
		return err
	}
	r := &roster{map[string]member{}, leader, time.Now()}
	for id, data := range reports {
		var m member
		if json.Unmarshal(data, &m) == nil {
			r.others[id] = m
		}
	}
	e.roster.Store(r)
	return nil
}

func (e *Engine) self() api.Member {
	m := api.Member{Name: e.Name, Role: api.RoleFollower, Release: release.Version(), Seq: e.applied.load(), Serving: e.Serving()}
	if e.term.Load() != nil {
		m.Role = api.RoleLeader
	}
	return m
}

// memberLoop reports to the others, and decides whether to take queries. The daemon that is
// farthest always does.
func (e *Engine) memberLoop(ctx context.Context) error {
	defer farewell(ctx, e.team.Leave)
	for past := e.roster.Load(); ctx.Err() == nil; pause(ctx, beat) {
		_ = e.meet(ctx) // the last roster then stands
		now := e.roster.Load()
		seq, some := now.ahead()
		if time.Since(past.read) > lagging {
			if before, _ := past.ahead(); some && e.applied.load() < before && e.serving.Swap(false) {
				e.log.Warn().Uint64("seq", e.applied.load()).Uint64("others", seq).Msg("this daemon is behind, and takes no queries until it has caught up")
			}
			past = now
		}
		if !e.Serving() {
			soon, cancel := context.WithTimeout(ctx, beat)
			e.serving.Store(e.applied.await(soon, seq) == nil)
			cancel()
		}
		reportTo(ctx, e.team, e.ownReport())
	}
	return ctx.Err()
}

func (e *Engine) ownReport() member {
	m := member{e.self(), map[string]*api.Progress{}, map[string]string{}}
	for _, en := range e.entries() {
		solving, notice := en.solves.status()
		if solving != nil {
			m.Solving[en.name] = solving
		}
		if notice != "" && m.Role == api.RoleLeader {
			m.Notices[en.name] = notice[:min(len(notice), 500)]
		}
	}
	return m
}

func reportTo(ctx context.Context, team *stream.Team, m member) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if data, err := json.Marshal(m); err == nil {
		_ = team.Report(ctx, data) // the next one follows soon
	}
}

// farewell does one last thing, although ctx has ended.
func farewell(ctx context.Context, work func(context.Context)) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	work(ctx)
}

// describeTeam adds to a status what the other processes have reported. solvedAt is where the space's
// snapshot took effect.
func (e *Engine) describeTeam(reply *api.StatusReply, logEnd, solvedAt uint64) {
	r := e.roster.Load()
	if e.OwnsLog && len(r.others) == 0 {
		return
	}
	leads := e.term.Load() != nil
	if reply.Members = []api.Member{e.self()}; leads {
		reply.Leader = e.Name
	}
	for id, m := range r.others {
		if id == r.leader && !leads {
			if m.Role, reply.Leader = api.RoleLeader, m.Name; m.Seq >= solvedAt { // or else that re-solve has ended
				reply.Solving = m.Solving[reply.Space]
			}
			if notice, ok := m.Notices[reply.Space]; ok {
				reply.Notice = notice
			}
		} else if m.Role == api.RoleLeader {
			m.Role = api.RoleFollower
		}
		reply.Members = append(reply.Members, m.Member)
	}
	for k, m := range reply.Members {
		if m.Role != api.RoleWorker {
			reply.Members[k].Lag = max(logEnd, m.Seq) - m.Seq
		}
	}
	slices.SortFunc(reply.Members, func(a, b api.Member) int { return strings.Compare(a.Name, b.Name) })
}
