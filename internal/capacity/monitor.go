package capacity

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/stream"
)

// The times between two measurements of the disk, and of NATS.
const (
	diskEvery = 50 * time.Millisecond
	NATSEvery = 250 * time.Millisecond
)

// Volume is the file system with the data folder.
type Volume interface {
	// Room returns the free bytes, and how many should stay free.
	Room() (free, floor int64)
	// Reserve sets some bytes aside, or gives them up.
	Reserve(bool)
}

// Bus is a *stream.Bus.
type Bus interface {
	Connected() bool
	Room(context.Context) (stream.Room, error)
	CloseLog(ctx context.Context, reason string) error
	OpenLog(context.Context) error
	SetBallast(ctx context.Context, bytes int64) (fits bool, err error)
	AnswerPublishers(ctx context.Context, admit func(data []byte) error) error
}

// Peers tells of the other daemons, as NATSSeen describes.
type Peers interface {
	Starved() bool
	OthersFit() bool
}

// Monitor drives a daemon's State. Any goroutine may use it, but Look and Run only one.
type Monitor struct {
	Volume Volume
	Bus    Bus
	// OwnsLog says that the log lies on the volume too.
	OwnsLog bool
	// OnlyFrees reports whether a message has nothing but deletions.
	OnlyFrees func(data []byte) bool
	// Collect frees what the store's deleted records take.
	Collect func() error
	// Gate, if not nil, is given the rule for admitting messages, whenever the log's state has been read.
	// Without one, the monitor answers the publishers of a closed log.
	Gate   func(admit func(data []byte) error)
	Log    zerolog.Logger
	Health *health.Board
	// Peers and Applied, the position that all spaces have reached, must be set before Look or Run.
	Peers   Peers
	Applied func() uint64

	mu      sync.Mutex
	state   State
	changed wait.Change
}

// State returns a copy of it.
func (m *Monitor) State() *State {
	m.mu.Lock()
	defer m.mu.Unlock()
	return new(m.state)
}

// Observe steps the state.
func (m *Monitor) Observe(o Observation) Actions {
	defer m.changed.Announce()
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.state.Step(time.Now(), o)
}

func (m *Monitor) disk() (d Disk) {
	d.Free, d.Floor = m.Volume.Room()
	return d
}

// DiskShort is that of State.
func (m *Monitor) DiskShort() bool { return m.State().DiskShort() }

// Closed is that of State.
func (m *Monitor) Closed() bool { return m.State().Closed() }

// HasRoom is Disk.Fits, now.
func (m *Monitor) HasRoom(bytes int64) bool { return m.disk().Fits(bytes) }

// HasLastRoom is Disk.FitsLast, now.
func (m *Monitor) HasLastRoom(bytes int64) bool { return m.disk().FitsLast(bytes) }

// CheckObject returns a Reason unless the disk has room for an object of some bytes in NATS.
func (m *Monitor) CheckObject(bytes int64) error {
	if m.OwnsLog && bytes > 0 && !m.HasRoom(bytes) {
		return LogDisk
	}
	return nil
}

// CheckSolve returns a Reason unless a re-solve may run, and put some bytes in NATS.
func (m *Monitor) CheckSolve(bytes int64) error {
	if reason := m.State().Shortage(); reason != "" {
		return reason
	}
	return m.CheckObject(bytes)
}

// CheckpointRoom measures the bytes that a checkpoint may take.
func (m *Monitor) CheckpointRoom(ctx context.Context) (int64, error) {
	room, err := m.Bus.Room(ctx)
	return m.State().checkpointRoom(room, m.disk()), err
}

// Notice has the texts of State.Notices.
func (m *Monitor) Notice() string {
	var texts []string
	for _, reason := range m.State().Notices(time.Now()) {
		texts = append(texts, reason.Error())
	}
	return strings.Join(texts, "; ")
}

// admit returns a Reason unless the log takes a message.
func (m *Monitor) admit(data []byte) error {
	reason := m.State().Refusal()
	if reason == "" || (!m.OwnsLog || m.disk().Free-int64(len(data)) >= roomToLog) && m.OnlyFrees(data) {
		return nil
	}
	return reason
}

// Run watches until ctx ends.
func (m *Monitor) Run(ctx context.Context) {
	var parts sync.WaitGroup
	defer parts.Wait()
	if m.Gate == nil {
		parts.Go(func() { m.answerPublishers(ctx) })
	}
	parts.Go(func() { m.collectGarbage(ctx) })
	for looked := time.Now(); wait.Pause(ctx, diskEvery); {
		if changed := m.lookAtDisk(); changed || time.Since(looked) > NATSEvery {
			m.lookAtNATS(ctx)
			looked = time.Now()
		}
	}
}

// Look measures the room once, and closes or opens the log.
func (m *Monitor) Look(ctx context.Context) {
	m.lookAtDisk()
	m.lookAtNATS(ctx)
}

// lookAtDisk reports whether the disk has become short, or ceased to be.
func (m *Monitor) lookAtDisk() (changed bool) {
	disk, wasShort := m.disk(), m.DiskShort()
	if todo := m.Observe(DiskSeen{Disk: disk, Applied: m.Applied(), OwnsLog: m.OwnsLog}); todo.Reserve || todo.Release {
		m.Volume.Reserve(todo.Reserve)
	}
	if changed = m.DiskShort() != wasShort; changed {
		m.Log.Warn().Bool("short", !wasShort).Int64("free", disk.Free).Int64("min_free", disk.Floor).Msg("the room on the disk has changed")
	}
	return changed
}

func (m *Monitor) lookAtNATS(ctx context.Context) {
	if !m.Bus.Connected() {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	before := m.State().closedFor
	m.Health.Report(health.Task{Name: "closing or opening the log for the room that is left"}, m.setLog(ctx))
	switch after := m.State().closedFor; after {
	case before:
	case "":
		m.Log.Info().Msg("there is room again, and the log takes events")
	default:
		m.Log.Error().Msg(after.Error())
	}
}

// setLog brings the log in line with the room.
func (m *Monitor) setLog(ctx context.Context) (err error) {
	seen := NATSSeen{Starved: m.Peers.Starved(), OthersFit: m.Peers.OthersFit()}
	if seen.Room, err = m.Bus.Room(ctx); err != nil {
		return err
	}
	todo := m.Observe(seen)
	if m.Gate != nil {
		m.Gate(m.admit)
	}
	if todo.Probe > 0 {
		if seen.Fitted, err = m.Bus.SetBallast(ctx, todo.Probe); seen.Fitted && err == nil {
			_, err = m.Bus.SetBallast(ctx, todo.Ballast)
		}
		if err != nil {
			return err
		}
		seen.Probed = true
		todo = m.Observe(seen)
	}
	if todo.Open {
		err = m.Bus.OpenLog(ctx)
	} else if todo.Close != "" {
		err = m.Bus.CloseLog(ctx, string(todo.Close))
	}
	if err != nil {
		return err
	}
	if m.Observe(LogSet{}); todo.DropBallast {
		_, err = m.Bus.SetBallast(ctx, 0)
	}
	return err
}

// answerPublishers stands in for the log whenever that is closed.
func (m *Monitor) answerPublishers(ctx context.Context) {
	task := health.Task{Name: "answering publishers while the log is closed"}
	for m.changed.Until(ctx, m.Closed) == nil && ctx.Err() == nil {
		m.Health.Report(task, m.Bus.AnswerPublishers(ctx, m.admit))
		wait.Pause(ctx, 20*time.Millisecond)
		if !m.Closed() {
			m.Health.Report(task, nil)
		}
	}
}

var errNoRoomToCollect = errors.New("that needs 21 MB, so deleting data makes no room; free some of the disk")

// collectGarbage frees what deleted records take, while the disk is short.
func (m *Monitor) collectGarbage(ctx context.Context) {
	task := health.Task{Name: "collecting the store's garbage"}
	var collected time.Time
	var position uint64
	for pause := time.Second; wait.Pause(ctx, pause); {
		switch {
		case !m.DiskShort():
			m.Health.Report(task, nil)
		case m.disk().Free < roomToCollect:
			m.Health.Report(task, errNoRoomToCollect)
		case m.Applied() != position || time.Since(collected) > 5*time.Second:
			position, collected = m.Applied(), time.Now()
			m.Health.Report(task, m.Collect())
			pause = max(time.Second, 4*time.Since(collected))
		}
	}
}
