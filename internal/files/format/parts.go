package format

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/embedd/embedd/internal/num/par"
)

// BulkSink is a Sink that takes many edges at once, and does most of that work side by side.
type BulkSink interface {
	Sink
	// Bulk returns nil if the next file's edges must come one by one. Otherwise prepare is called with runs of
	// them, on any goroutine, and must not keep the slice. Calling its result, in order, is like Edge for each.
	Bulk() (prepare func([]Edge) (take func()))
}

// part is what one task makes of a stretch of a file. Tasks run side by side, so they may read only what no row
// changes. All else they leave as steps, which the reader takes in the file's order.
type part struct {
	reader  *reader
	steps   []func() error
	skipped map[string]int
	noticed []string
	edges   *[]Edge // those from open on are a run that is no step yet
	open    int
	rows    int // about how many the stretch has, if that is known
}

var edgeBuffers = sync.Pool{New: func() any { return new([]Edge) }}

// inParts has a task make a part of each item, and passes the parts on in order.
func inParts[T, R any](r *reader, items iter.Seq[T], task func(T) R) iter.Seq[R] {
	ctx := context.Background()
	if r.Live { // to draw items ahead would hold back the rows that have come
		ctx = par.Serial(ctx)
	}
	return par.Stream(ctx, items, task)
}

// takeParts reads each item into a part, and takes those.
func takeParts[T any](r *reader, items iter.Seq[T], read func(*part, T) error) error {
	for p := range inParts(r, items, func(item T) *part { return r.newPart(func(p *part) error { return read(p, item) }) }) {
		if err := p.take(); err != nil {
			return err
		}
	}
	return nil
}

// newPart returns the part that a function makes. Its error, if any, is the last step.
func (r *reader) newPart(read func(*part) error) *part {
	p := &part{reader: r, skipped: map[string]int{}, edges: edgeBuffers.Get().(*[]Edge)}
	err := read(p)
	p.then(func() error { return err })
	return p
}

// take takes the steps, until one fails.
func (p *part) take() error {
	for reason, count := range p.skipped {
		p.reader.Skipped[reason] += count
	}
	err := each(p.steps, func(step func() error) error { return step() })
	*p.edges = (*p.edges)[:0]
	edgeBuffers.Put(p.edges)
	return err
}

// then adds a step.
func (p *part) then(step func() error) {
	if run := (*p.edges)[p.open:]; len(run) > 0 {
		p.steps, p.open = append(p.steps, p.reader.runStep(run)), len(*p.edges)
	}
	p.steps = append(p.steps, step)
}

func (p *part) skip(reason string) { p.skipped[reason]++ }

// bad is the reader's.
func (p *part) bad(line int, cause error) {
	p.then(func() error { return p.reader.bad(line, cause) })
}

// notice is the reader's.
func (p *part) notice(text string) {
	if !slices.Contains(p.noticed, text) {
		p.noticed = append(p.noticed, text)
		p.then(func() error { p.reader.notice("%s", text); return nil })
	}
}

// edge is the reader's.
func (p *part) edge(e *Edge) {
	if p.reader.checkEdge(e) == nil {
		if cap(*p.edges) < p.rows {
			*p.edges = slices.Grow(*p.edges, p.rows+p.rows/8)
		}
		*p.edges = append(*p.edges, *e)
		return
	}
	faulty := *e
	p.then(func() error { return p.reader.edge(faulty) })
}

// runStep returns the step that is like reader.edge for each of some edges, which were checked.
func (r *reader) runStep(run []Edge) func() error {
	if r.bulk == nil || r.Nodes || r.unpacksBits() {
		return func() error { return each(run, r.edge) }
	}
	named, passKinds := r.runWithKinds(run)
	watch, take := r.numbering.watch(run), r.bulk(named)
	return func() error {
		if r.faults.first != nil { // the sink gets nothing more
			return each(run, r.edge)
		}
		if err := watch(); err != nil {
			return err
		}
		r.Taken += len(run)
		take()
		return passKinds()
	}
}

// parseLines reads the lines of the input side by side.
func (r *reader) parseLines(blocks iter.Seq[block], parse func(p *part, text string, line int)) error {
	return takeParts(r, blocks, func(p *part, b block) error {
		return b.eachLine(func(text string, line int) error { parse(p, text, line); return nil })
	})
}

// parseRows reads the rows of the input side by side. A task takes its block to start with a row. Where
// the block before it has ended within quotes, that is wrong, and the open row is read on from its start.
func (r *reader) parseRows(separator byte, parse func(*part, *row)) error {
	type scanned struct {
		text string // of the block
		part *part
		rest rowScanner // at the row that goes on in the next block, if any
	}
	scan := func(s rowScanner) scanned {
		text := s.text
		p := r.newPart(func(p *part) (end error) {
			p.rows = strings.Count(text, "\n")
			for end = s.next(); end == nil; end = s.next() {
				parse(p, &s.row)
			}
			return failure(end)
		})
		return scanned{text, p, s}
	}
	var open strings.Builder
	var line int // before the open row
	for b := range inParts(r, r.blocks(), func(b block) scanned {
		return scan(rowScanner{text: b.text(), end: b.end, separator: separator, line: b.lines})
	}) {
		if open.Len() > 0 {
			long := blockSize < open.Len() && open.Len() < maxLine
			if open.WriteString(b.text); long && errors.Is(b.rest.end, errMore) && !strings.Contains(b.text, `"`) {
				continue // a quote that is never closed must not cost a reading for each block
			}
			b = scan(rowScanner{text: open.String(), end: b.rest.end, separator: separator, line: line})
		}
		if err := b.part.take(); err != nil {
			return err
		}
		open.Reset()
		open.WriteString(b.rest.text)
		line = b.rest.line
	}
	return nil
}
