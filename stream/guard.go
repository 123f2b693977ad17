package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
)

// markInterval is the time between two marks of a log that grows.
const markInterval = time.Second

// logMark is a message that the log is known to have stored.
type logMark struct {
	Seq  uint64 `json:"seq"`
	Time int64  `json:"time"` // in Unix nanoseconds. It tells the message from a later one at Seq.
	// First is where the log began at a clean stop. It is 0 if the log may have been trimmed since.
	First uint64 `json:"first,omitempty"`
	// Gone says that the message is known to be gone: it was trimmed, or its loss was accepted.
	Gone bool `json:"gone,omitempty"`
	// Lost describes a loss that nobody has accepted yet.
	Lost string `json:"lost,omitempty"`
}

// logGuard finds out whether the embedded server has lost the end of the event log. The server
// cuts a damaged file short at its start, and then gives the same positions to new messages.
// So the guard keeps a mark in a file of its own.
type logGuard struct {
	prefix names.Prefix
	path   string
	log    zerolog.Logger
	mark   logMark
	// hasBlocks says that the stream's files have messages, whether or not the server recovers them.
	hasBlocks bool

	bus  *Bus // only for reading the log
	stop func()
}

// newLogGuard must be called before the server starts, and changes its files.
func newLogGuard(opt ServerOptions) *logGuard {
	g := &logGuard{prefix: names.Prefix(opt.Prefix), log: opt.Log}
	stream := g.prefix.Stream(names.Events)
	g.path = filepath.Join(opt.Dir, stream+".mark")
	text, err := os.ReadFile(g.path)
	if err == nil {
		err = json.Unmarshal(text, &g.mark)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		g.log.Warn().Err(err).Str("file", g.path).Msg("the mark of the log's end is unreadable, so a lost end may go unnoticed at this start")
	}
	last := lastRecord(opt.Dir, stream)
	g.hasBlocks = last.Seq > 0
	if last.Seq > g.mark.Seq && g.mark.Lost == "" {
		g.save(last)
	}
	return g
}

// start fails with ErrBrokenLog if the log has lost its end, now or at an earlier start, unless the
// loss is accepted. Otherwise it keeps the mark up to date until close. It takes over the connection.
func (g *logGuard) start(nc *nats.Conn, acceptLoss bool) error {
	js, err := jetstream.New(nc)
	if err == nil {
		g.bus = &Bus{nc: nc, js: js, prefix: g.prefix}
		err = g.check(context.Background(), acceptLoss)
	}
	if err != nil {
		nc.Close()
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		for wait.Pause(ctx, markInterval) {
			g.update(ctx, false)
		}
	}()
	g.stop = func() {
		cancel()
		<-done
		wait.Farewell(ctx, func(ctx context.Context) { g.update(ctx, true) })
		nc.Close()
	}
	return nil
}

// close marks a clean stop. Call it while the server still runs.
func (g *logGuard) close() {
	if g.stop != nil {
		g.stop()
	}
	g.stop = nil
}

func (g *logGuard) check(ctx context.Context, acceptLoss bool) error {
	mark := g.mark
	if mark.Lost == "" && mark.Seq > 0 && !mark.Gone {
		from, err := g.firstLost(ctx)
		if err != nil {
			return fmt.Errorf("checking the end of the event log: %w", err)
		}
		if from <= mark.Seq {
			mark.Lost = fmt.Sprintf("messages %d to %d (the last from %s), and any after them", from, mark.Seq, time.Unix(0, mark.Time).UTC().Format(time.RFC3339))
		}
	}
	if mark.Lost != "" && !acceptLoss {
		g.save(mark)
		return fmt.Errorf("%w: the stream %s has lost its end: %s; its files were damaged, shortened or deleted; "+
			"restore a backup or a copy of the folder %s, or start once with --accept-loss to go on without them",
			ErrBrokenLog, g.prefix.Stream(names.Events), mark.Lost, filepath.Dir(g.path))
	}
	if mark.Lost != "" {
		g.log.Error().Str("lost", mark.Lost).Msg("going on without the end of the event log, as --accept-loss allows")
		mark.Lost = ""
		mark.Gone = true
	}
	mark.First = 0
	g.save(mark)
	return nil
}

// firstLost returns the first of the lost positions that end at the mark, or one beyond the mark.
func (g *logGuard) firstLost(ctx context.Context) (uint64, error) {
	state, err := g.bus.Log(ctx)
	switch missing := errors.Is(err, jetstream.ErrStreamNotFound); {
	case missing && g.hasBlocks: // only its description is damaged, which CheckLog reports
		return g.mark.Seq + 1, nil
	case missing:
		return max(g.mark.First, 1), nil
	case err != nil:
		return 0, err
	}
	floor := state.First // what lies below was trimmed
	if g.mark.First > 0 {
		floor = g.mark.First
	}
	seq := min(g.mark.Seq, state.Last)
	for ; seq >= floor; seq-- {
		entry, found, err := g.bus.message(ctx, messageQuery{Seq: seq})
		if err != nil {
			return 0, err
		}
		if found && entry.Time.UnixNano() <= g.mark.Time {
			break
		}
	}
	return seq + 1, nil
}

// update moves the mark to the log's end.
func (g *logGuard) update(ctx context.Context, stopping bool) {
	s, err := g.bus.events(ctx)
	if err != nil {
		return // the daemon has yet to create it, or reports the failure itself
	}
	state := s.CachedInfo().State
	mark := logMark{Seq: state.LastSeq, Time: state.LastTime.UnixNano()}
	if stopping {
		mark.First = state.FirstSeq
	}
	if unchanged := mark.Seq == g.mark.Seq && mark.Time == g.mark.Time; mark.Seq == 0 || unchanged && !stopping {
		return
	}
	_, found, err := g.bus.message(ctx, messageQuery{Seq: mark.Seq})
	if err != nil {
		return
	}
	mark.Gone = !found
	g.save(mark)
}

// save never fails: a full disk must not keep the daemon from running, and making room.
func (g *logGuard) save(mark logMark) {
	if mark == g.mark {
		return
	}
	text, err := json.Marshal(mark)
	if err == nil {
		err = replaceFile(g.path, text)
	}
	if err != nil {
		g.log.Warn().Err(err).Msg("the end of the event log could not be marked")
		if mark.Lost == "" {
			_ = os.Remove(g.path) // a stale mark could pass a trim off as a loss
		}
	}
	g.mark = mark
}

// replaceFile leaves either the old or the new content, also after a crash.
func replaceFile(path string, content []byte) error {
	f, err := os.Create(path + ".part")
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // not every system can
		return folder.Close()
	}
	return nil
}
