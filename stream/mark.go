package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
)

// markInterval is the time between two syncs of the mark.
const markInterval = time.Second

// logMark is a message that the log is known to have stored.
type logMark struct {
	Seq  uint64 `json:"seq"`
	Time int64  `json:"time"` // in Unix nanoseconds, no earlier than the message. It tells that from a later one at Seq.
	// First is where the log began at a clean stop. It is 0 if the log may have been trimmed since.
	First uint64 `json:"first,omitempty"`
	// Gone says that the message is known to be gone: it was trimmed, or its loss was accepted.
	Gone bool `json:"gone,omitempty"`
	// Lost describes a loss that nobody has accepted yet.
	Lost string `json:"lost,omitempty"`
}

// markBytes is the length of the mark's file. It is written in place, which needs no room on a full
// disk. It fits in one sector, so that a crash leaves either the old mark or the new.
const markBytes = 512

// endMarker finds out whether the embedded server has lost the end of the event log. The server
// cuts a damaged file short at its start, and then gives the same positions to new messages.
// So the end is marked in a file of its own: after each write of events, which outlasts kill -9, and
// every markInterval with a sync, which outlasts a power cut.
type endMarker struct {
	bus  *Bus // only for reading the log
	path string
	log  zerolog.Logger
	// stop marks a clean stop. Call it while the server still runs.
	stop func()

	mu          sync.Mutex
	file        *os.File // nil until the first write, and after a failure
	mark        logMark
	lastWritten uint64 // the position of the last events of this run
}

// startEndMarker fails with ErrBrokenLog if the log has lost its end, now or at an earlier start, unless
// the loss is accepted. Otherwise it keeps the mark up to date. It takes over the connection.
func startEndMarker(nc *nats.Conn, opt ServerOptions) (*endMarker, error) {
	prefix := names.Prefix(opt.Prefix)
	m := &endMarker{
		bus: &Bus{nc: nc, prefix: prefix}, path: filepath.Join(opt.Dir, prefix.Stream(names.Events)+".mark"),
		log: opt.Log.Sample(&zerolog.BurstSampler{Burst: 3, Period: time.Minute}),
	}
	text, err := os.ReadFile(m.path)
	if len(text) > 0 { // a crash may have come before the first write
		err = json.Unmarshal(text, &m.mark)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		m.log.Warn().Err(err).Str("file", m.path).Msg("the mark of the log's end is unreadable, so a lost end may go unnoticed at this start")
	}
	if m.bus.js, err = jetstream.New(nc); err == nil {
		err = m.check(context.Background(), opt.AcceptLoss)
	}
	if m.sync(); err != nil {
		m.close()
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var updating sync.WaitGroup
	updating.Go(func() {
		for synced := m.current(); wait.Pause(ctx, markInterval); {
			m.update(ctx, false)
			if mark := m.current(); mark != synced {
				m.sync()
				synced = mark
			}
		}
	})
	m.stop = sync.OnceFunc(func() {
		cancel()
		updating.Wait()
		wait.Farewell(ctx, func(ctx context.Context) { m.update(ctx, true) })
		m.sync()
		m.close()
	})
	return m, nil
}

func (m *endMarker) close() {
	m.bus.nc.Close()
	m.file.Close()
}

func (m *endMarker) check(ctx context.Context, acceptLoss bool) error {
	mark := m.mark
	if mark.Lost == "" && mark.Seq > 0 && !mark.Gone {
		from, err := m.firstLost(ctx)
		if err != nil {
			return fmt.Errorf("checking the end of the event log: %w", err)
		}
		if from <= mark.Seq {
			mark.Lost = fmt.Sprintf("messages %d to %d (the last from %s), and any after them", from, mark.Seq, time.Unix(0, mark.Time).UTC().Format(time.RFC3339))
		}
	}
	if mark.Lost != "" && !acceptLoss {
		m.save(mark)
		return fmt.Errorf("%w: the stream %s has lost its end: %s; its files were damaged, shortened or deleted; "+
			"restore a backup or a copy of the folder %s, or start once with --accept-loss to go on without them",
			ErrBrokenLog, m.bus.prefix.Stream(names.Events), mark.Lost, filepath.Dir(m.path))
	}
	if mark.Lost != "" {
		m.log.Error().Str("lost", mark.Lost).Msg("going on without the end of the event log, as --accept-loss allows")
		mark.Lost = ""
		mark.Gone = true
	}
	mark.First = 0
	m.save(mark)
	return nil
}

// firstLost returns the first of the lost positions that end at the mark, or one beyond the mark.
func (m *endMarker) firstLost(ctx context.Context) (uint64, error) {
	state, err := m.bus.Log(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return max(m.mark.First, 1), nil
	} else if err != nil {
		return 0, err
	}
	floor := state.First // what lies below was trimmed
	if m.mark.First > 0 {
		floor = m.mark.First
	}
	seq := min(m.mark.Seq, state.Last)
	for ; seq >= floor; seq-- {
		entry, found, err := m.bus.message(ctx, messageQuery{Seq: seq})
		if err != nil {
			return 0, err
		}
		if found && entry.Time.UnixNano() <= m.mark.Time {
			break
		}
	}
	return seq + 1, nil
}

func (m *endMarker) current() logMark {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.mark
}

// written moves the mark to a message that the log has just synced.
func (m *endMarker) written(seq uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lastWritten = seq
	m.save(logMark{Seq: seq, Time: time.Now().UnixNano()})
}

// update moves the mark to the log's end.
func (m *endMarker) update(ctx context.Context, stopping bool) {
	s, err := m.bus.events(ctx)
	if err != nil {
		return // the daemon has yet to create it, or reports the failure itself
	}
	state, before := s.CachedInfo().State, m.current()
	mark := logMark{Seq: state.LastSeq, Time: state.LastTime.UnixNano()}
	if stopping {
		mark.First = state.FirstSeq
	}
	if unchanged := mark.Seq == before.Seq && mark.Time == before.Time; mark.Seq == 0 || unchanged && !stopping {
		return
	}
	_, found, err := m.bus.message(ctx, messageQuery{Seq: mark.Seq})
	mark.Gone = !found
	m.mu.Lock()
	defer m.mu.Unlock()
	if err == nil && mark.Seq >= m.lastWritten {
		m.save(mark)
	}
}

// save needs the lock, once the marker runs. It never fails: a full disk must not keep the daemon from
// running, and making room.
func (m *endMarker) save(mark logMark) {
	if mark == m.mark {
		return
	}
	m.mark = mark
	text, err := json.Marshal(mark)
	if err == nil && m.file == nil {
		m.file, err = os.OpenFile(m.path, os.O_CREATE|os.O_WRONLY, 0o600)
	}
	if err == nil {
		_, err = m.file.WriteAt(fmt.Appendf(nil, "%-*s", markBytes, text), 0)
	}
	if err != nil {
		m.log.Warn().Err(err).Msg("the end of the event log could not be marked")
		m.file.Close()
		if m.file = nil; mark.Lost == "" {
			_ = os.Remove(m.path) // a stale mark could pass a trim off as a loss
		}
	}
}

// sync makes the mark durable. Writes of events do not wait for it.
func (m *endMarker) sync() {
	m.mu.Lock()
	file := m.file
	m.mu.Unlock()
	if file == nil {
		return
	}
	if err := file.Sync(); err != nil {
		m.log.Warn().Err(err).Msg("the mark of the event log's end could not be synced")
	}
	if folder, err := os.Open(filepath.Dir(m.path)); err == nil {
		_ = folder.Sync() // not every system can
		folder.Close()
	}
}
