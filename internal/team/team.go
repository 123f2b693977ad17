// Package team is a daemon's part among the processes of its deployment: who is there, who
// leads, and whether this daemon is far enough to take queries.
package team

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/stream"
)

const (
	// Beat is the time between two renewals of the lease, and between two reports.
	Beat = 500 * time.Millisecond
	// lagging is the time by which a daemon may be behind another, and still take queries.
	lagging = 2 * time.Second
)

// Progress is how far the log is applied in all spaces. An engine has it.
type Progress interface {
	Floor() uint64
	AwaitFloor(ctx context.Context, seq uint64) error
}

// Options describe the daemon.
type Options struct {
	Bucket   ports.Team
	Progress Progress
	Log      zerolog.Logger
	Health   *health.Board
	// Name is what the other processes call this one.
	Name string
	// Embedded says that the NATS server is the daemon's own, so that it is usually alone.
	Embedded bool
	// Unfit reports whether another daemon should rather lead, if there is one.
	Unfit func() bool
}

// Team is that part.
type Team struct {
	Options
	roster  atomic.Pointer[roster]
	serving atomic.Bool
	term    atomic.Pointer[term]      // nil unless this daemon leads
	refused atomic.Pointer[time.Time] // when a write last found no room
	tried   chan struct{}             // closed after the first attempt to lead
}

// Join reads who is there.
func Join(ctx context.Context, opt Options) (*Team, error) {
	t := &Team{Options: opt, tried: make(chan struct{})}
	if err := t.meet(ctx); err != nil {
		return nil, err
	}
	ahead, _ := t.roster.Load().ahead()
	t.serving.Store(t.Progress.Floor() >= ahead)
	return t, nil
}

// Serving reports whether this daemon should take queries. One that is behind the others does not.
func (t *Team) Serving() bool { return t.serving.Load() }

// OthersFit reports whether some other daemon is not unfit.
func (t *Team) OthersFit() bool { return t.roster.Load().hasFitDaemon(false) }

// NoRoomToLead reports whether nobody held the lease at the last look, and NATS has no room for it.
func (t *Team) NoRoomToLead() bool { return t.Starved() && t.roster.Load().leader == "" }

// Starved reports whether NATS has lately had no room for the lease or a report. An entry that
// expires makes room for one more, so a single success does not end that.
func (t *Team) Starved() bool {
	refused := t.refused.Load()
	return refused != nil && time.Since(*refused) < 3*Beat
}

func (t *Team) noteWrite(err error) {
	if stream.NoRoom(err) {
		t.refused.Store(new(time.Now()))
	}
}

// HasWorkers reports whether the deployment has any.
func (t *Team) HasWorkers() bool {
	for _, m := range t.roster.Load().others {
		if m.Role == api.RoleWorker {
			return true
		}
	}
	return false
}

// meet reads the roster.
func (t *Team) meet(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	reports, leader, err := t.Bucket.Others(ctx)
	if err != nil {
		return err
	}
	r := &roster{others: map[string]Member{}, leader: leader, read: time.Now()}
	for id, data := range reports {
		var m Member
		if json.Unmarshal(data, &m) == nil {
			r.others[id] = m
		}
	}
	t.roster.Store(r)
	return nil
}

func (t *Team) self() api.Member {
	m := api.Member{Name: t.Name, Role: api.RoleFollower, Release: release.Version(), Seq: t.Progress.Floor(), Serving: t.Serving()}
	if t.Leading() {
		m.Role = api.RoleLeader
	}
	return m
}

// Attend reports to the others until ctx ends, and decides whether to take queries. The daemon
// that is farthest always does. solves describes the re-solves that this daemon runs.
func (t *Team) Attend(ctx context.Context, solves func() Solves) {
	defer wait.Farewell(ctx, t.Bucket.Leave)
	for past := t.roster.Load(); ctx.Err() == nil; wait.Pause(ctx, Beat) {
		failure := t.meet(ctx) // after one, the last roster stands
		now := t.roster.Load()
		ahead, others := now.ahead()
		if time.Since(past.read) > lagging {
			before, _ := past.ahead()
			if own := t.Progress.Floor(); others && own < before && t.serving.Swap(false) {
				t.Log.Warn().Uint64("seq", own).Uint64("others", ahead).Msg("this daemon is behind, and takes no queries until it has caught up")
			}
			past = now
		}
		if !t.Serving() {
			soon, cancel := context.WithTimeout(ctx, Beat)
			t.serving.Store(t.Progress.AwaitFloor(soon, ahead) == nil)
			cancel()
		}
		own := Member{Member: t.self(), Solves: solves(), Unfit: t.Unfit()}
		err := own.Report(ctx, t.Bucket)
		t.noteWrite(err)
		t.Health.Report(Reporting, cmp.Or(failure, err))
	}
}

// EncoderFailure returns why the texts of a space wait, as another daemon that leads has reported it, or "".
func (t *Team) EncoderFailure(space string) string {
	r := t.roster.Load()
	return r.others[r.leader].Encoders[space]
}

// Reporting is the task of telling the other processes about this one.
var Reporting = health.Task{Name: "reporting to the other processes"}

// Describe adds to a status what the other processes have reported. solvedAt is where the space's
// snapshot took effect. It returns the leader's notice about the space, if that is another daemon.
func (t *Team) Describe(reply *api.StatusReply, logEnd, solvedAt uint64) (notice string) {
	r, leads := t.roster.Load(), t.Leading()
	if t.Embedded && len(r.others) == 0 {
		return ""
	}
	reply.Members = []api.Member{t.self()}
	if leads {
		reply.Leader = t.Name
	}
	for id, m := range r.others {
		switch {
		case id == r.leader && !leads:
			m.Role, reply.Leader, notice = api.RoleLeader, m.Name, m.Notices[reply.Space]
			if solving := m.Solving[reply.Space]; solving != nil && max(m.Seq, solving.Seq) >= solvedAt { // or else it has ended
				reply.Solving = solving
			}
		case m.Role == api.RoleLeader: // its report is out of date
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
	return notice
}
