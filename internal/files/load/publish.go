package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/mapping"
	"github.com/embedd/embedd/internal/num/par"
)

// Options say how files are published.
type Options struct {
	Add     bool    // add each row to the stored weight
	Replace bool    // delete what the files do not have
	Rate    float64 // rows per second, in their order; 0 is as fast as possible
	// Lasting keeps under a window the nodes that the files of nodes list.
	Lasting bool
	// Like, if not nil, is the map that the space takes over.
	Like *Like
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
	// Unencoded counts the texts that an outside encoder has refused.
	Unencoded int  `json:"unencoded,omitempty"`
	Nodes     int  `json:"nodes"` // in the space afterwards
	Edges     int  `json:"edges"`
	Applied   bool `json:"applied"` // false if no daemon was there to apply them
}

// publisher turns rows into events. As a rule it sends each pair once, with its
// sum, after it has read everything: a file with a bad row then changes nothing,
// and nor does the same file again. With Add or Rate every row is an event.
type publisher struct {
	Options
	in  Input
	out *sender

	mu    sync.Mutex // a pipe's rows are also flushed by a timer
	tally tally
	file  int // index of the source being read
	// merged says that the tally has a row for each pair, into which any later one is folded at once. Until then
	// it only gathers rows, which is far quicker.
	merged  bool
	pairs   int            // of different nodes
	firsts  []int32        // the row of each pair that merging has found, until rowOf is needed
	rowOf   map[pair]int32 // see find
	waiting []int32        // the rows that have yet to be sent
	waits   []bool         // by row
	sent    []bool         // by slot: whether the daemon has the node with its attributes
	lastRow time.Time
	rows    rowCount
	starts  *starts // nil without --init or --like

	firstTimes []int64 // see sendFirstTimes
	hasEvents  bool    // whether the input has any of its own
	target     target
	attrs      []string       // those of the reports so far
	onlyTexts  *format.Report // one that asks for --text, or nil
	shortened  int            // see shortenTexts
}

// Publish sends the files to a space, and waits until the daemon has applied them.
func Publish(ctx context.Context, space client.Space, in Input, opt Options) (Result, error) {
	return publish(ctx, &sender{space: space, rate: opt.Rate, progress: opt.Progress}, in, opt)
}

func publish(ctx context.Context, out *sender, in Input, opt Options) (Result, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	in.Format.Messages = opt.Mapping != nil
	in.Numbered = in.Numbered || opt.Like != nil && slices.ContainsFunc(opt.Like.Nodes, func(n api.Node) bool { return n.ID == "0" })
	target := askTarget(ctx, out, &in)
	sources, err := in.sources(ctx)
	if err != nil {
		return Result{}, err
	}
	out.start(ctx, in, sources)
	p := &publisher{Options: opt, in: out.in, out: out, tally: newTally(), target: target}
	p.tally.keepOrigins = true
	if p.starts, err = in.readStarts(ctx); err != nil {
		return Result{}, err
	}
	if p.starts != nil && !out.dry {
		out.prepare = p.prepareForStarts
	}
	if opt.Like != nil {
		if err := p.beginLike(ctx); err != nil {
			return Result{}, err
		}
	}
	if next := out.prepare; !out.dry {
		out.prepare = func(ctx context.Context) error {
			if err := p.prepareForTexts(ctx); err != nil || next == nil {
				return err
			}
			return next(ctx)
		}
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
	} else if p.out.wait(); p.out.result.Events > 0 && !out.dry {
		err = fmt.Errorf("%w; %d events had been published", err, p.out.result.Events)
	}
	p.out.wait()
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
	p.file, s.opt.Live = file, !s.rereadable() && !p.Replace && p.Like == nil && !s.opt.Nodes && !p.out.dry
	if s.opt.Live || p.rowByRow() {
		p.merge(ctx)
	}
	s.opt.Trial = func(report format.Report) error {
		p.mu.Lock()
		defer p.mu.Unlock()
		return p.checkStart(ctx, report)
	}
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
	p.takeReport(report)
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
	switch {
	case p.out.drain() != nil || len(p.out.unconfirmed) == 0:
	case p.in.Format.Text != nil: // the next texts do not wait for the vectors of these
		p.out.countRefusals(api.Request{})
	default:
		p.out.confirm()
	}
	if err := p.out.err(); err != nil {
		fail(err)
	}
	return true
}

// Node implements format.Sink. The node is sent with its first edge, or at the end.
func (p *publisher) Node(n format.Node) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if slot := p.tally.addNode(n, p.file, p.out.sources[p.file].opt.Nodes); int(slot) < len(p.sent) && p.sent[slot] || p.out.sources[p.file].opt.Live {
		p.sendNode(slot, p.tally.latest, originOf(p.file, n.Line))
	}
	return p.out.err()
}

// Bulk implements format.BulkSink.
func (p *publisher) Bulk() func([]format.Edge) (take func()) {
	if p.merged {
		return nil
	}
	return func(run []format.Edge) func() {
		take := p.tally.prepare(run, p.file)
		return func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			take()
		}
	}
}

// Edge implements format.Sink.
func (p *publisher) Edge(e format.Edge) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.merged {
		p.tally.addEdge(&e, p.file)
		return nil
	}
	p.lastRow = time.Now()
	t, from := &p.tally, originOf(p.file, e.Line)
	a, b, edge := t.ids.Add(e.Source), t.ids.Add(e.Target), t.count(&e)
	row := p.addRow(a, b, edge, from)
	if !p.rowByRow() {
		p.queue(row, from)
		return p.out.err()
	}
	if sum := t.edges.at(row); !p.Add && a != b {
		edge.Weight, edge.Distance = sum.Weight, sum.Distance
	}
	p.sendEdge(a, b, edge, from)
	return p.out.err()
}

// merge sums up the rows that have come, and has their pairs wait in the order in which they are to be sent.
func (p *publisher) merge(ctx context.Context) {
	if p.merged {
		return
	}
	p.tally.gather(ctx)
	edges := &p.tally.edges
	p.firstTimes = p.tally.earliest()
	arrange := edges.arranger(p.tally.ids.All())
	p.merged, p.firsts, p.waits = true, edges.merge(ctx, true), make([]bool, edges.len())
	par.Ranges(ctx, len(p.firsts), 64<<10, func(lo, hi int) {
		for _, row := range p.firsts[lo:hi] {
			p.waits[row] = true
		}
	})
	p.waiting = make([]int32, 0, len(p.firsts))
	for row, first := range p.waits {
		if !first {
			continue
		}
		if p.waits[row] = false; !edges.isLoop(int32(row)) {
			p.pairs++
		}
		p.queue(int32(row), edges.origins[row])
	}
	arrange(p.waiting)
}

// find returns the row of a pair, once the tally is merged.
func (p *publisher) find(a, b int32) (row int32, ok bool) {
	if p.rowOf == nil {
		p.rowOf = make(map[pair]int32, len(p.firsts))
		for _, row := range p.firsts {
			p.rowOf[p.tally.edges.pair(row)] = row
		}
		p.firsts = nil
	}
	row, ok = p.rowOf[pairOf(a, b)]
	return row, ok
}

// addRow folds an edge into the row of its pair, or starts that.
func (p *publisher) addRow(a, b int32, e graph.Edge, from origin) int32 {
	edges := &p.tally.edges
	row, ok := p.find(a, b)
	switch {
	case !ok:
		row = int32(edges.len())
		p.tally.push(edges, a, b, e, from)
		if p.rowOf[pairOf(a, b)], p.waits = row, append(p.waits, false); a != b {
			p.pairs++
		}
	case !p.waits[row]: // it is sent again as this row has it
		edges.A[row], edges.B[row] = a, b
		fallthrough
	default:
		edges.makeRoom(e)
		edges.fold(row, e)
	}
	return row
}

// queue has a row wait, unless it does. A self-loop is sent only for its time, which keeps its node in a window.
func (p *publisher) queue(row int32, from origin) {
	if edges := &p.tally.edges; !p.waits[row] && (!edges.isLoop(row) || edges.at(row).Time != untimed) {
		p.waiting, p.waits[row], edges.origins[row] = append(p.waiting, row), true, from
	}
}

// Event implements format.Sink.
func (p *publisher) Event(text json.RawMessage, line int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lastRow = time.Now(); p.Replace || p.Add {
		return fmt.Errorf("line %d: --add and --replace are for files of edges, and this is an event", line)
	}
	p.hasEvents = true
	p.merge(p.out.ctx)
	p.sendWaiting()
	if p.out.sources[p.file].opt.Messages {
		return p.sendMessage(text, originOf(p.file, line))
	}
	p.out.sendJSON(text, originOf(p.file, line))
	if p.starts != nil {
		p.sendStartsAfter(text, originOf(p.file, line))
	}
	return p.out.err()
}

func (p *publisher) sendWaiting() {
	edges := &p.tally.edges
	for _, row := range p.waiting {
		p.sendEdge(edges.A[row], edges.B[row], edges.at(row), edges.origins[row])
		p.waits[row] = false
	}
	p.waiting = p.waiting[:0]
}

func timeOf(micros int64) time.Time {
	if micros == untimed {
		return time.Time{}
	}
	return time.UnixMicro(micros).UTC()
}

// markSent reports whether the node was not sent before.
func (p *publisher) markSent(slot int32) bool {
	if int(slot) >= len(p.sent) {
		p.sent = append(p.sent, make([]bool, p.tally.ids.Len()-len(p.sent))...)
	}
	first := !p.sent[slot]
	p.sent[slot] = true
	return first
}

func (p *publisher) isLasting(slot int32) bool { return p.Lasting && p.tally.node(slot).described }

func (p *publisher) sendNode(slot int32, at int64, from origin) {
	p.markSent(slot)
	n := p.tally.node(slot)
	// A later row may add attributes while these are encoded.
	e := api.Event{Op: api.OpNode, ID: p.tally.ids.ID(slot), Attrs: maps.Clone(n.attrs), Time: timeOf(n.timeOr(at))}
	if p.in.Format.Text != nil {
		p.shortenTexts(e.ID, e.Attrs)
	}
	if p.isLasting(slot) {
		e.Expires = new(false)
	}
	p.starts.give(&e)
	if n.hasVector {
		e.Vector, from = n.vector, n.origin
		p.tally.nodes.Edit(slot).vector = nil // a pipe may bring more than memory holds
	} else if p.Replace && p.tally.withVectors > 0 {
		e.Remove = []string{"vector"}
	}
	p.out.send(e, from)
}

func (p *publisher) sendEdge(a, b int32, edge graph.Edge, from origin) {
	e := api.Event{Op: api.OpEdge, Source: p.tally.ids.ID(a), Target: p.tally.ids.ID(b), Time: timeOf(edge.Time)}
	switch {
	case a == b:
		edge.Distance = blank.Distance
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
		if p.markSent(end) && (p.tally.node(end).attrs != nil || p.isLasting(end) || p.tally.withVectors > 0 || p.starts.has(p.tally.ids.ID(end))) {
			p.sendNode(end, edge.Time, from)
		}
	}
}

func (p *publisher) finish(ctx context.Context) error {
	if p.Replace && p.tally.ids.Len() == 0 {
		return errors.New("the input is empty, and --replace would delete everything; send a drop event if that is meant")
	}
	p.merge(ctx)
	if err := p.checkTexts(ctx, p.tally.ids.Len() > 0 && !p.hasEvents); err != nil {
		return err
	}
	p.tally.tell(ctx, p.in, p.pairs)
	if err := p.matchStarts(); err != nil {
		return err
	}
	if p.in.Format.Standardize && !p.out.dry {
		p.in.Tell("notice: the scale is that of these files alone; vectors that are added later must be given the same")
	}
	if p.out.total < 0 && len(p.waiting)+p.tally.withVectors+len(p.attrs) > 0 {
		p.out.total = p.out.queued + len(p.waiting) + max(p.tally.withAttrs, p.tally.withVectors)
	}
	p.sendWaiting()
	// These take the time of the files, since the present would empty a window.
	for _, slot := range p.tally.inOrderOfTime() {
		if p.markSent(slot) {
			p.sendNode(slot, p.tally.latest, p.tally.node(slot).origin)
		}
	}
	p.sendFirstTimes()
	if err := p.out.drain(); err != nil || p.out.dry {
		return err
	}
	if p.Replace {
		p.out.fail(p.prune(ctx))
	}
	if p.out.drain() == nil {
		p.out.confirm()
		p.out.fail(p.tellVectors(ctx))
	}
	return p.out.err()
}
