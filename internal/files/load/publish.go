package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/mapping"
)

// Options say how files are published.
type Options struct {
	Add     bool    // add each row to the stored weight
	Replace bool    // delete what the files do not have
	Rate    float64 // rows per second, in their order; 0 is as fast as possible
	// Lasting keeps under a window the nodes that the files of nodes list.
	Lasting bool
	// Mapping, if not nil, makes the events of files that hold a source's messages.
	Mapping *mapping.Mapping
	// Progress is told how many events were sent, of how many; −1 is unknown.
	Progress func(sent, total int)
}

// Result says what became of the events.
type Result struct {
	Space    string `json:"space"`
	Events   int    `json:"events"`
	Seq      uint64 `json:"seq"`
	Rejected int    `json:"rejected"`
	Unfit    int    `json:"unfit,omitempty"` // messages of which a mapping could make no events
	Nodes    int    `json:"nodes"`           // in the space afterwards
	Edges    int    `json:"edges"`
	Applied  bool   `json:"applied"` // false if no daemon was there to apply them
}

// publisher turns rows into events. As a rule it sends each pair once, with its
// sum, after it has read everything: a file with a bad row then changes nothing,
// and nor does the same file again. With Add or Rate every row is an event.
type publisher struct {
	Options
	in  Input
	out *sender

	mu      sync.Mutex // a pipe's rows are also flushed by a timer
	tally   tally
	file    int // index of the source being read
	waiting []waiting
	again   map[[2]int32]bool // pairs that wait although they were sent before
	// loopTimes has the latest time of the self-loops that wait, by slot.
	loopTimes map[int32]int64
	flushed   bool
	sent      []bool // by slot: whether the daemon has the node with its attributes
	lastRow   time.Time
	rows      rowCount
	starts    *starts // nil without --init
}

// waiting is a pair that has yet to be sent.
type waiting struct {
	a, b   int32
	origin origin
}

// Publish sends the files to a space, and waits until the daemon has applied them.
func Publish(ctx context.Context, space client.Space, in Input, opt Options) (Result, error) {
	return publish(ctx, &sender{space: space, rate: opt.Rate, progress: opt.Progress}, in, opt)
}

func publish(ctx context.Context, out *sender, in Input, opt Options) (Result, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	in.Format.Messages = opt.Mapping != nil
	sources, err := in.sources(ctx)
	if err != nil {
		return Result{}, err
	}
	out.ctx, out.in, out.sources, out.total = ctx, in, sources, -1
	p := &publisher{Options: opt, in: in, out: out, tally: newTally(), again: map[[2]int32]bool{}, loopTimes: map[int32]int64{}}
	if p.starts, err = in.readStarts(ctx); err != nil {
		return Result{}, err
	}
	if p.starts != nil && !out.dry() {
		out.prepare = p.prepareForStarts
	}
	err = p.check(sources)
	for k := 0; k < len(sources) && err == nil; k++ {
		err = p.read(ctx, cancel, k, sources[k])
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil {
		err = p.rows.check(in, sources)
	}
	if err == nil {
		err = p.finish(ctx)
	} else if p.out.result.Events > 0 && !out.dry() {
		err = fmt.Errorf("%w; %d events had been published", err, p.out.result.Events)
	}
	return p.out.result, err
}

func (p *publisher) rowByRow() bool { return p.Add || p.Rate > 0 }

// check reads the files once without sending, where rows will be sent as they are read.
func (p *publisher) check(sources []source) error {
	if !p.rowByRow() {
		return nil
	}
	total := 0
	for _, s := range sources {
		if !s.rereadable() {
			total = math.MinInt
			continue
		}
		report, err := p.in.read(s, format.Discard{})
		if err != nil {
			return err
		}
		total += report.Taken
	}
	if p.Mapping == nil { // or else a row makes any number of events
		p.out.total = max(total, -1)
	}
	return nil
}

func (p *publisher) read(ctx context.Context, fail context.CancelCauseFunc, file int, s source) error {
	p.file, s.opt.Live = file, !s.rereadable() && !p.Replace && !s.opt.Nodes && !p.out.dry()
	reading, done := context.WithCancel(ctx)
	var flusher sync.WaitGroup
	if s.opt.Live {
		flusher.Go(func() { p.flushWhile(reading, fail) })
	}
	report, err := p.in.readUntil(ctx, s, p)
	done()
	if flusher.Wait(); err != nil {
		return err
	}
	if report.AllPairs {
		report.Notices = append(report.Notices, "the map is to scale only in a space with preserve: distances; otherwise each node is linked to its nearest")
	}
	p.in.tell(s, report)
	p.rows.add(p.out.sources, file, report)
	return nil
}

func (p *publisher) flushWhile(ctx context.Context, fail context.CancelCauseFunc) {
	for lastFlush := time.Now(); wait.Pause(ctx, 100*time.Millisecond); {
		if p.flushLive(fail, time.Since(lastFlush) > 2*time.Second) {
			lastFlush = time.Now()
		}
	}
}

// flushLive sends what a pipe has given, if it has paused or it is high time.
func (p *publisher) flushLive(fail context.CancelCauseFunc, overdue bool) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !overdue && time.Since(p.lastRow) < 100*time.Millisecond {
		return false
	}
	p.sendWaiting()
	if p.out.flush(); p.out.err == nil && len(p.out.unconfirmed) > 0 {
		p.out.confirm()
	}
	if p.out.err != nil {
		fail(p.out.err)
	}
	return true
}

// Node implements format.Sink. The node is sent with its first edge, or at the end.
func (p *publisher) Node(n format.Node) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if slot := p.tally.addNode(n, p.file, p.out.sources[p.file].opt.Nodes); int(slot) < len(p.sent) && p.sent[slot] || p.out.sources[p.file].opt.Live {
		p.sendNode(slot, p.tally.latest, origin{p.file, n.Line})
	}
	return p.out.err
}

// Edge implements format.Sink.
func (p *publisher) Edge(e format.Edge) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lastRow = time.Now()
	a, b, fresh := p.tally.addEdge(e)
	key, from := [2]int32{min(a, b), max(a, b)}, origin{p.file, e.Line}
	switch edge := edgeOf(e); {
	case p.rowByRow():
		if sum, ok := p.tally.graph.Edge(a, b); ok && !p.Add {
			edge.Weight, edge.Distance = sum.Weight, sum.Distance
		}
		p.sendEdge(a, b, edge, from)
	case fresh:
		p.waiting = append(p.waiting, waiting{a, b, from})
	case a == b && edge.Time != untimed: // it keeps its node in a window
		p.sendLater(a, edge.Time, from)
	case p.flushed && a != b && !p.again[key]:
		p.again[key], p.waiting = true, append(p.waiting, waiting{a, b, from})
	}
	return p.out.err
}

// sendLater notes the latest time of a node's self-loops.
func (p *publisher) sendLater(slot int32, at int64, from origin) {
	if old, ok := p.loopTimes[slot]; !ok {
		p.waiting = append(p.waiting, waiting{slot, slot, from})
	} else {
		at = max(at, old)
	}
	p.loopTimes[slot] = at
}

// Event implements format.Sink.
func (p *publisher) Event(text json.RawMessage, line int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lastRow = time.Now(); p.Replace || p.Add {
		return fmt.Errorf("line %d: --add and --replace are for files of edges, and this is an event", line)
	}
	p.sendWaiting()
	if p.out.sources[p.file].opt.Messages {
		return p.sendMessage(text, origin{p.file, line})
	}
	p.out.sendJSON(text, origin{p.file, line})
	if p.starts != nil {
		p.sendStartsAfter(text, origin{p.file, line})
	}
	return p.out.err
}

func (p *publisher) sendWaiting() {
	for _, w := range p.waiting {
		edge, _ := p.tally.graph.Edge(w.a, w.b)
		if w.a == w.b {
			edge.Time = p.loopTimes[w.a]
		}
		p.sendEdge(w.a, w.b, edge, w.origin)
		p.flushed = true
	}
	p.waiting = p.waiting[:0]
	clear(p.again)
	clear(p.loopTimes)
}

func timeOf(micros int64) time.Time {
	if micros == untimed {
		return time.Time{}
	}
	return time.UnixMicro(micros).UTC()
}

// markSent reports whether the node was not sent before.
func (p *publisher) markSent(slot int32) bool {
	p.sent = append(p.sent, make([]bool, max(0, int(slot)+1-len(p.sent)))...)
	first := !p.sent[slot]
	p.sent[slot] = true
	return first
}

func (p *publisher) isLasting(slot int32) bool { return p.Lasting && p.tally.described[slot] }

func (p *publisher) sendNode(slot int32, at int64, from origin) {
	p.markSent(slot)
	e := api.Event{Op: api.OpNode, ID: p.tally.graph.ID(slot), Attrs: p.tally.attrs[slot], Time: timeOf(at)}
	if p.isLasting(slot) {
		e.Expires = new(false)
	}
	e.Start = p.starts.take(e.ID)
	if v, ok := p.tally.vectors[slot]; ok {
		e.Vector, from = v.values, v.origin
		p.tally.vectors[slot] = vector{origin: v.origin} // a pipe may bring more than memory holds
	} else if p.Replace && len(p.tally.vectors) > 0 {
		e.Remove = []string{"vector"}
	}
	p.out.send(e, from)
}

func (p *publisher) sendEdge(a, b int32, edge graph.Edge, from origin) {
	e := api.Event{Op: api.OpEdge, Source: p.tally.graph.ID(a), Target: p.tally.graph.ID(b), Time: timeOf(edge.Time)}
	switch {
	case a == b:
	case p.Add:
		e.Add = &edge.Weight
	case p.tally.weighted || p.Replace || edge.Weight != 1:
		e.Weight = &edge.Weight
	}
	if !math.IsNaN(edge.Distance) {
		e.Distance = &edge.Distance
	} else if p.Replace {
		e.Remove = []string{"distance"}
	}
	p.out.send(e, from)
	for _, end := range [2]int32{a, b} {
		if p.markSent(end) && (p.tally.attrs[end] != nil || p.isLasting(end) || len(p.tally.vectors) > 0 || p.starts.has(p.tally.graph.ID(end))) {
			p.sendNode(end, edge.Time, from)
		}
	}
}

func (p *publisher) finish(ctx context.Context) error {
	if p.Replace && p.tally.graph.Nodes() == 0 {
		return errors.New("the input is empty, and --replace would delete everything; send a drop event if that is meant")
	}
	p.tally.tell(p.in)
	if err := p.matchStarts(); err != nil {
		return err
	}
	if p.in.Format.Standardize && !p.out.dry() {
		p.in.Tell("notice: the scale is that of these files alone; vectors that are added later must be given the same")
	}
	if p.out.total < 0 && len(p.waiting)+len(p.tally.vectors) > 0 {
		p.out.total = p.out.result.Events + len(p.waiting) + max(len(p.tally.attrs), len(p.tally.vectors))
	}
	p.sendWaiting()
	// These take the time of the files, since the present would empty a window.
	for slot := range p.tally.graph.All() {
		if p.markSent(slot) {
			p.sendNode(slot, p.tally.latest, origin{})
		}
	}
	if p.out.dry() {
		return p.out.err
	}
	if p.out.flush(); p.Replace && p.out.err == nil {
		p.out.err = p.prune(ctx)
		p.out.flush()
	}
	if p.out.err == nil {
		p.out.confirm()
	}
	return p.out.err
}
